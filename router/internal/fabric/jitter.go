package fabric

import (
	"math"
	"math/rand/v2"
	"time"
)

// A wander is a delay's offset from its mean, as a function of time. It sweeps
// from one end of the jitter's range to the other and back, at a speed that is
// drawn anew again and again. So it spends equal time everywhere in the range,
// and as it falls more slowly than time passes, packets keep their order.
type wander struct {
	random *rand.Rand
	// phase goes from 0 to 4, and the offset with it from +1 to -1 and back.
	phase, speed float64
	// at is the time of phase, and speed holds for another left, in jitters.
	at    time.Duration
	left  float64
	begun bool
}

const (
	// At topSpeed the gaps between packets are halved, or half as long again.
	topSpeed = 0.5
	// A speed holds for speedLasts jitters.
	speedLasts = 2
	// After forgetAfter jitters with no packet the phase is as good as random.
	forgetAfter = 32
)

// offset returns a value from -jitter to +jitter. The time never decreases.
func (w *wander) offset(at, jitter time.Duration) time.Duration {
	passed := float64(at-w.at) / float64(jitter)
	if w.at = at; !w.begun || passed > forgetAfter {
		w.phase, w.left, w.begun, passed = 4*w.random.Float64(), 0, true, 0
	}
	for passed > w.left {
		w.phase += w.speed * w.left
		passed -= w.left
		w.speed, w.left = topSpeed*w.random.Float64(), speedLasts
	}
	w.left -= passed
	w.phase = math.Mod(w.phase+w.speed*passed, 4)
	return time.Duration((math.Abs(w.phase-2) - 1) * float64(jitter))
}
