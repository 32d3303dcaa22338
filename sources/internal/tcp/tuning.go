package tcp

import "time"

const (
	// firstBuffer is a receiver's before it is tuned. Each packet takes packetOverhead of it beyond its payload.
	firstBuffer    = 128 << 10
	packetOverhead = 856
)

// A tuning follows how Linux fits a receiver's buffer to the path. It matters because the kernel
// acknowledges every segment while its window grows into new room, and HyStart counts acknowledgements.
// The model's sender is never held back by this window.
type tuning struct {
	// window grows toward room, and room toward most.
	window, room, most int64
	// The present round began at roundAt, with roundFrom bytes delivered. best is the most that a round has delivered.
	roundAt         time.Duration
	roundFrom, best int64
	// rtt is measured from the timestamps, once for each echo.
	rtt  time.Duration
	echo uint32
}

func newTuning(window, most, size int64) tuning {
	return tuning{window: window, most: most, room: min(firstBuffer*size/(size+packetOverhead), most), best: defaultInitialWindow * size}
}

// measure takes the round trip that an echo shows. The estimate falls at once, and rises slowly.
func (t *tuning) measure(echo uint32, rtt time.Duration) {
	if t.echo = echo; t.rtt == 0 || rtt < t.rtt {
		t.rtt = rtt
	} else {
		t.rtt += (rtt - t.rtt) / 8
	}
}

// grows takes a segment that has brought the bytes in order to a total, and reports whether the window grew by it.
func (t *tuning) grows(total, size int64, now time.Duration) bool {
	grew := t.window < t.room
	if grew {
		t.window = min(t.window+2*size, t.room)
	}
	if now-t.roundAt >= t.rtt {
		if round := total - t.roundFrom; round > t.best {
			// Room for two such rounds, and for the sender to go on speeding up as it did.
			need := 2 * float64(round) * (1 + 2*float64(round-t.best)/float64(t.best))
			t.room, t.best = max(t.room, int64(min(need, float64(t.most)))), round
		}
		t.roundAt, t.roundFrom = now, total
	}
	return grew
}
