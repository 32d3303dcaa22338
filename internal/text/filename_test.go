package text

import (
	"strings"
	"testing"
)

func TestFileNames(t *testing.T) {
	names := []string{"news", "NEWS", "../a b", "", "--", "-x", strings.Repeat("n", 300), "my_clip"}
	for i, want := range []string{"news", "NEWS.2", "___a_b.3", "_.4", "_.5", "x.6", strings.Repeat("n", 64) + ".7", "my_clip"} {
		if got := FileName(names, i); got != want {
			t.Errorf("%q becomes %q, want %q", names[i], got, want)
		}
	}
}
