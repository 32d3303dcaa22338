package tcp

import (
	"math"
	"testing"
	"time"
)

// The counts are those of Linux 6.18, in a capture of the same path.
func TestEverySegmentIsAcknowledgedWhileTheBufferGrows(t *testing.T) {
	p := newPath(Config{Control: "cubic"}, 1)
	p.rate, p.delay, p.buffer = 30e6, 100*ms, 200*ms
	var acked []int // in segments
	var first uint32
	p.harm = func(fromReceiver bool, h *header, _ []byte) time.Duration {
		if fromReceiver && h.flags&flagSYN != 0 {
			first = h.ack
		} else if fromReceiver {
			acked = append(acked, int(h.ack-first)/1448)
		}
		return 0
	}
	p.transfer(2000 * 1448)
	for _, c := range []struct{ from, to, want int }{{0, 568, 522}, {1745, 1879, 67}} {
		got := 0
		for _, n := range acked {
			if n > c.from && n <= c.to {
				got++
			}
		}
		if math.Abs(float64(got-c.want)) > 0.05*float64(c.want) {
			t.Errorf("segments %d to %d got %d acknowledgements, and %d from Linux", c.from, c.to, got, c.want)
		}
	}
}
