package congestion

import "time"

// Reno is RFC 5681: one more packet each round trip, and half as many after a loss.
type Reno struct {
	reduction reduction
	climb     climb
}

// Acked implements [Controller].
func (r *Reno) Acked(s *State, a *Ack) {
	if r.reduction.step(s, a) || !a.Limited {
		return
	}
	if left := slowStart(s, a.Delivered); left > 0 {
		r.climb.add(s, left, int(s.Window))
	}
}

// Signal implements [Controller].
func (r *Reno) Signal(s *State, e Event, _ time.Duration) {
	if r.reduction.signal(s, e, s.Window/2) {
		r.climb = climb{}
	}
}
