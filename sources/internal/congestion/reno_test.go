package congestion

import "testing"

// round acknowledges a window of packets one by one, and sends what the window then allows.
func round(c Controller, s *State) {
	for range s.InFlight {
		a := Ack{Delivered: 1, Limited: true, InFlightBefore: s.InFlight}
		s.InFlight--
		s.Delivered++
		c.Acked(s, &a)
		more := max(int(s.Window)-s.InFlight, 0)
		s.InFlight += more
		s.Sent += int64(more)
	}
}

func TestRenoDoublesHalvesAndClimbs(t *testing.T) {
	c, s := &Reno{}, NewState(10, 1448)
	s.InFlight = 10
	expect := func(when string, want int) {
		t.Helper()
		if s.InFlight != want {
			t.Fatalf("%s: %d packets in flight, want %d", when, s.InFlight, want)
		}
	}
	round(c, &s)
	round(c, &s)
	expect("after two rounds of slow start", 40)

	c.Signal(&s, Loss, 0)
	s.Phase = Repairing
	round(c, &s)
	expect("a round after a loss", 20)

	c.Signal(&s, Recovered, 0)
	s.Phase = Open
	for range 5 {
		round(c, &s)
	}
	expect("five rounds later", 25)

	s.InFlight = 0
	c.Signal(&s, Timeout, 0)
	s.Phase = TimedOut
	if s.Window != 1 || s.Threshold != 12 {
		t.Fatalf("after a timeout: window %v and threshold %v, want 1 and 12", s.Window, s.Threshold)
	}
	if c.Signal(&s, Undo, 0); s.Window != 25 || s.Threshold != 20 {
		t.Fatalf("after its undoing: window %v and threshold %v, want 25 and 20", s.Window, s.Threshold)
	}
}
