package congestion

import (
	"math"
	"time"
)

// Cubic is RFC 8312 with HyStart. After a loss the window returns along a cubic
// curve, which is flat where the loss came. As in Linux, windows are whole packets.
type Cubic struct {
	reduction reduction
	climb     climb
	start     hyStart

	// peak is the window to return to, or zero before the first loss.
	peak float64
	// The curve began at epoch, and is flat at the window plateau, flatAfter seconds later.
	onCurve            bool
	epoch              time.Duration
	plateau, flatAfter float64
	// reno is the window that Reno would have, and renoCredit the deliveries toward its next packet.
	reno, renoCredit int

	// every is the deliveries for one more packet, as planned at plannedAt for the window plannedFor.
	every, plannedFor int
	plannedAt         time.Duration

	leastRTT, lastAck time.Duration
}

const (
	cubicBeta = 717.0 / 1024
	cubicC    = 0.4
	// renoEighths is 8(1+β)/(3(1-β)): the eighths of a window to deliver for
	// each packet of growth, if the mean rate is to be Reno's.
	renoEighths = 15
	replanAfter = time.Second / 32
)

// Acked implements [Controller].
func (c *Cubic) Acked(s *State, a *Ack) {
	c.lastAck = a.Now
	// Round trips right after a loss still show the queue that caused it.
	if a.RTT > 0 && (!c.onCurve || a.Now-c.epoch >= time.Second) {
		if c.leastRTT == 0 || a.RTT < c.leastRTT {
			c.leastRTT = a.RTT
		}
		if s.SlowStart() && c.start.pathIsFull(s, a, c.leastRTT) {
			s.Threshold = s.Window
		}
	}
	if c.reduction.step(s, a) || !a.Limited {
		return
	}
	left := slowStart(s, a.Delivered)
	if left == 0 {
		return
	}
	c.renoCredit += left
	if window := int(s.Window); !c.onCurve || window != c.plannedFor || a.Now-c.plannedAt > replanAfter {
		if !c.onCurve {
			c.beginCurve(window, left, a.Now)
		}
		c.every, c.plannedFor, c.plannedAt = c.plan(window, a.Now), window, a.Now
	}
	c.climb.add(s, left, c.every)
}

func (c *Cubic) beginCurve(window, delivered int, now time.Duration) {
	c.onCurve, c.epoch = true, now
	c.reno, c.renoCredit = window, delivered
	c.plateau = max(c.peak, float64(window))
	c.flatAfter = math.Cbrt((c.plateau - float64(window)) / cubicC)
}

// plan returns the deliveries for each packet of growth that reach the curve, or Reno, in a round trip.
func (c *Cubic) plan(window int, now time.Duration) int {
	t := (now - c.epoch + c.leastRTT).Seconds() - c.flatAfter
	every := 100 * window
	if target := int(c.plateau) + int(cubicC*t*t*t); target > window {
		every = window / (target - window)
	}
	if c.peak == 0 {
		every = min(every, 20) // with no loss yet, at least 5% each round trip
	}
	if step := window * renoEighths / 8; c.renoCredit > step {
		grown := (c.renoCredit - 1) / step
		c.reno, c.renoCredit = c.reno+grown, c.renoCredit-grown*step
	}
	if c.reno > window {
		every = min(every, window/(c.reno-window))
	}
	return max(every, 2)
}

// Signal implements [Controller].
func (c *Cubic) Signal(s *State, e Event, now time.Duration) {
	if c.reduction.signal(s, e, s.Window*cubicBeta) {
		window := c.reduction.window
		if window < c.peak { // fast convergence: leave room for a newcomer
			window = math.Floor(window * (1 + cubicBeta) / 2)
		}
		c.peak, c.onCurve, c.climb = window, false, climb{}
	}
	switch {
	case e == Timeout:
		*c = Cubic{reduction: c.reduction}
	case e == Resume && c.onCurve: // the curve stands still while the sender does
		c.epoch = min(c.epoch+now-c.lastAck, now)
		c.lastAck = now
	}
}

// hyStart ends slow start before it overflows the buffer (Ha and Rhee, Computer Networks 55, 2011).
type hyStart struct {
	done bool
	// The round began at began, and ends when the packet last is acknowledged.
	last             int64
	began, trainEnd  time.Duration
	samples          int
	leastRTTInARound time.Duration
}

// pathIsFull looks for two signs: a train of close acknowledgements half a round trip long, or a longer round trip.
func (h *hyStart) pathIsFull(s *State, a *Ack, leastRTT time.Duration) bool {
	const (
		leastWindow, samples = 16, 8
		trainGap, ackDelay   = 2 * time.Millisecond, time.Millisecond
	)
	if h.done {
		return false
	}
	if a.Oldest > h.last {
		*h = hyStart{last: a.Next, began: a.Now, trainEnd: a.Now, leastRTTInARound: a.RTT}
	}
	if s.Window < leastWindow {
		return false
	}
	if a.Now-h.trainEnd <= trainGap {
		h.trainEnd = a.Now
		enough := leastRTT + ackDelay
		if !s.Capped { // pacing spreads a train out
			enough /= 2
		}
		h.done = a.Now-h.began > enough
	}
	h.leastRTTInARound = min(h.leastRTTInARound, a.RTT)
	rise := min(max(leastRTT/8, 4*time.Millisecond), 16*time.Millisecond)
	if h.samples++; h.samples > samples && h.leastRTTInARound > leastRTT+rise {
		h.done = true
	}
	return h.done
}
