package freeze

import (
	"slices"
	"testing"
	"time"
)

func TestThresholdIsTheLongerOfBothRules(t *testing.T) {
	const ms = time.Millisecond
	for _, c := range []struct {
		interval, stay time.Duration
		frozen         bool
	}{
		// At 50 frames a second the margin decides: stay = (29·20 + stay)/30 + 150 at 175.2 ms.
		{20 * ms, 175 * ms, false}, {20 * ms, 176 * ms, true},
		// At 10 the factor does: stay = 3·(29·100 + stay)/30 at 322.2 ms.
		{100 * ms, 322 * ms, false}, {100 * ms, 323 * ms, true},
	} {
		var shown []Showing
		var at time.Duration
		for frame := range 100 {
			shown = append(shown, Showing{frame, at})
			if at += c.interval; frame == 50 {
				at += c.stay - c.interval
			}
		}
		var want []Freeze
		if c.frozen {
			want = []Freeze{{50, c.stay}}
		}
		if got := Find(shown, c.interval); !slices.Equal(got, want) {
			t.Errorf("%+v: %v", c, got)
		}
	}
}
