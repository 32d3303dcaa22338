package congestion

import "time"

const (
	// pragueGain weighs the last round's share of marks in the average.
	pragueGain = 1.0 / 16
	// pragueRound is the least round trip that a flow acts as if it had, so that
	// a short path does not take more than its share.
	pragueRound = 25 * time.Millisecond
	// leastWindow is the smallest window of Prague and LEDBAT, but after a timeout.
	leastWindow = 2
)

// Prague is the scalable congestion control of L4S (RFC 9331, and the IRTF's draft
// "Prague Congestion Control"). It needs a receiver that counts marks. Once a round
// it gives way by half the average share of marked packets, where Reno would halve,
// so that a queue may mark often and stay short. It answers a loss as Reno does.
// It has no fall-back for a queue that marks in the classic way.
type Prague struct {
	started bool
	// alpha is the average share of marks, and the rest is the round that is being counted.
	alpha             float64
	round             lap
	delivered, marked int
	// calm is the round after a reduction, in which marks cause no other.
	calm lap
	// window and threshold are as the last loss found them.
	window, threshold float64
}

// A lap is a round: it lasts until the packets sent before it are accounted for, and at least for pragueRound.
type lap struct {
	sent  int64
	until time.Duration
}

func newLap(s *State, now time.Duration) lap { return lap{s.Sent, now + pragueRound} }

func (r lap) over(s *State, now time.Duration) bool {
	return s.Sent-int64(s.InFlight) >= r.sent && now >= r.until
}

// Acked implements [Controller].
func (p *Prague) Acked(s *State, a *Ack) {
	if !p.started {
		// The first marks end slow start, which has overshot by up to a half.
		p.started, p.alpha, p.round = true, 1, newLap(s, a.Now)
	}
	p.delivered, p.marked = p.delivered+a.Delivered, p.marked+a.Marked
	if p.round.over(s, a.Now) && p.delivered > 0 {
		// The rounds before the first mark say nothing of the queue.
		if p.marked > 0 || !s.SlowStart() {
			p.alpha += pragueGain * (float64(p.marked)/float64(p.delivered) - p.alpha)
		}
		p.round, p.delivered, p.marked = newLap(s, a.Now), 0, 0
	}
	if a.Marked > 0 && s.Phase == Open && p.calm.over(s, a.Now) {
		s.Window = max(s.Window*(1-p.alpha/2), leastWindow)
		s.Threshold, p.calm = s.Window, newLap(s, a.Now)
	}
	if unmarked := float64(a.Delivered - a.Marked); a.Limited && s.Phase != Repairing {
		if s.SlowStart() {
			s.Window = min(s.Window+unmarked, s.Threshold)
		} else {
			scale := 1.0
			if s.RTT > 0 {
				scale = min(float64(s.RTT)/float64(pragueRound), 1)
			}
			s.Window += unmarked * scale * scale / s.Window
		}
	}
	paceWindow(s, 1)
}

// Signal implements [Controller].
func (p *Prague) Signal(s *State, e Event, now time.Duration) {
	switch e {
	case Loss, Echo, Timeout:
		p.window, p.threshold, p.calm = s.Window, s.Threshold, newLap(s, now)
		halve(s, e)
	case Undo:
		s.Window, s.Threshold = max(s.Window, p.window), max(s.Threshold, p.threshold)
	case Recovered, Resume:
	}
	paceWindow(s, 1)
}

// halve is the answer to a loss of a sender that has nothing to repair, and so need not come down gradually.
func halve(s *State, e Event) {
	if s.Phase == Open {
		s.Threshold = max(s.Window/2, leastWindow)
		s.Window = min(s.Window, s.Threshold)
	}
	if e == Timeout {
		s.Window = 1
	}
}

// paceWindow spreads gain times the window over a round trip, or twice the window in slow start.
func paceWindow(s *State, gain float64) {
	if s.RTT == 0 {
		return
	}
	if s.Window < s.Threshold/2 {
		gain = 2
	}
	s.Pace = gain * s.Window * float64(s.Size) / s.RTT.Seconds()
}
