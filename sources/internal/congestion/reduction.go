package congestion

import "math"

// A reduction is how Reno and CUBIC give way: they name a new threshold, and
// the window comes down to it over a round trip, by the proportional rate
// reduction of RFC 6937. It also remembers enough to take a mistake back.
type reduction struct {
	// window, threshold and sent are as the reduction found them.
	window, threshold float64
	sent              int64
	delivered         int
}

// signal handles an event for a controller that would now reduce to target.
// It reports whether a new reduction has begun.
func (r *reduction) signal(s *State, e Event, target float64) (begun bool) {
	switch e {
	case Loss, Echo, Timeout:
		if begun = s.Phase == Open; begun {
			*r = reduction{window: math.Floor(s.Window), threshold: s.SafeThreshold(), sent: s.Sent}
			s.Threshold = max(math.Floor(target), 2)
		}
		if e == Timeout {
			s.Window = float64(s.InFlight + 1)
		}
	case Recovered:
		if s.Phase != TimedOut {
			s.Window = s.Threshold
		}
	case Undo:
		s.Window, s.Threshold = max(s.Window, r.window), max(s.Threshold, r.threshold)
	case Resume:
	}
	return begun
}

// step sets the window if a reduction is under way, and reports whether one is.
func (r *reduction) step(s *State, a *Ack) bool {
	if s.Phase != Echoed && s.Phase != Repairing {
		return false
	}
	if a.Delivered == 0 {
		return true
	}
	r.delivered += a.Delivered
	sent := int(s.Sent - r.sent)
	var allowed int
	if room := int(s.Threshold) - s.InFlight; room < 0 {
		allowed = int(math.Ceil(s.Threshold*float64(r.delivered)/r.window)) - sent
	} else {
		allowed = max(r.delivered-sent, a.Delivered)
		if a.Advanced && a.Lost == 0 {
			allowed++
		}
		allowed = min(allowed, room)
	}
	if sent == 0 {
		allowed = max(allowed, 1) // the first repair never waits
	}
	s.Window = float64(s.InFlight + max(allowed, 0))
	return true
}

// SafeThreshold returns the threshold to go back to after a pause or a mistake:
// at least three quarters of the window that has just worked (RFC 2861).
func (s *State) SafeThreshold() float64 { return max(s.Threshold, math.Floor(s.Window*3/4)) }

// slowStart grows the window by the packets delivered, up to the threshold, and returns those left over.
func slowStart(s *State, delivered int) int {
	if !s.SlowStart() {
		return delivered
	}
	used := min(float64(delivered), math.Ceil(s.Threshold-s.Window))
	s.Window += used
	return delivered - int(used)
}

// A climb raises a window by whole packets, one for every so many delivered.
type climb struct{ credit int }

func (c *climb) add(s *State, delivered, every int) {
	if c.credit >= every { // earned at a slower climb, so worth one packet only
		c.credit = 0
		s.Window++
	}
	c.credit += delivered
	if c.credit >= every {
		s.Window += float64(c.credit / every)
		c.credit %= every
	}
}
