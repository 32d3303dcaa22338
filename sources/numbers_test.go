package sources

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/queuelab/queuelab/internal/node/telemetry"
)

func TestNumbersAreReadAndBadLinesCounted(t *testing.T) {
	c := &command{}
	c.readNumbers(strings.NewReader("load_ms 10\r\n\n load_ms=30\nload_ms 1,5\nload_ms NaN\nload_ms 1e999\n5 5\nload_ms 2 ms\n" +
		"load_ms " + strings.Repeat("0", 1000) + "7\nscore: -1e-3"))
	want := []telemetry.Number{{Name: "load_ms", Count: 2, Sum: 40, Min: 10, Max: 30}, {Name: "score", Count: 1, Sum: -1e-3, Min: -1e-3, Max: -1e-3}}
	if o := c.pending[0]; !slices.Equal(o.Numbers, want) || o.Unread != 6 || o.FirstUnread != "load_ms 1,5" {
		t.Errorf("got %+v", o)
	}
	for i := range 2 * mostNames {
		c.takeNumber(fmt.Sprintf("n%d 1", i))
	}
	if n := len(c.pending[0].Numbers); n != mostNames {
		t.Errorf("kept %d names", n)
	}
}
