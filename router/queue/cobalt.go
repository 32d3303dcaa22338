package queue

import (
	"math"
	"time"
)

// flood is a drop by COBALT's BLUE part, which never marks.
const flood Reason = "flood"

// The steps of BLUE's probability.
const cobaltRise, cobaltFall = 1.0 / 256, 1.0 / 4096

// A cobaltLaw is CAKE's control law: CoDel for flows that respond to it, and
// BLUE for those that fill the buffer all the same.
type cobaltLaw struct {
	target, interval time.Duration
	// accepted is the longest wait that draws no signal.
	accepted time.Duration
}

// newCobaltLaw raises the target on a slow link, where one packet takes longer than it.
func newCobaltLaw(target, interval, packetTime time.Duration) cobaltLaw {
	raised := max(target, packetTime*3/2)
	return cobaltLaw{target: raised, interval: max(interval+raised-target, 2*raised), accepted: max(raised, 4*packetTime)}
}

// A cobaltState belongs to one flow. Unlike CoDel's, its count runs down again
// at the pace at which it rose.
type cobaltState struct {
	count    int
	dropping bool
	// signalAt is the time of the next signal, or of the next step down.
	signalAt time.Duration

	blue      float64
	blueMoved time.Duration
}

func (l *cobaltLaw) gap(count int) time.Duration {
	return time.Duration(float64(l.interval) / math.Sqrt(float64(max(count, 1))))
}

// judge returns why the departing packet p should be dropped, or nothing. It may mark p.
func (l *cobaltLaw) judge(s *cobaltState, p *Packet, env *Env, ecn bool, now time.Duration) (why Reason) {
	due, behind := s.count > 0 && now >= s.signalAt, now > s.signalAt
	late := now-p.enqueued > l.accepted
	if late && !s.dropping {
		s.signalAt, s.count = now+l.gap(s.count), max(s.count, 1)
	}
	s.dropping = late
	if due {
		if !late {
			l.runDown(s, now)
		} else {
			s.count++
			s.signalAt += l.gap(s.count)
			if !ecn || !p.Mark() {
				why = Early
			}
		}
		behind = now > s.signalAt
	}
	if why == "" && env.chance(s.blue) {
		why = flood
	}
	switch {
	case s.count == 0:
		// A flow that stays silent for longer, and then waits too long, is signalled at once.
		s.signalAt = now + l.interval
	case behind && why == "":
		s.signalAt = now
	}
	return why
}

func (l *cobaltLaw) runDown(s *cobaltState, now time.Duration) {
	for s.count > 0 && now >= s.signalAt {
		s.count--
		s.signalAt += l.gap(s.count)
	}
}

// overflowed is told that the flow lost a packet to a full buffer.
func (l *cobaltLaw) overflowed(s *cobaltState, now time.Duration) {
	if now-s.blueMoved > l.target {
		s.blue, s.blueMoved = min(1, s.blue+cobaltRise), now
	}
	s.dropping, s.signalAt, s.count = true, now, max(s.count, 1)
}

// rest is told that the flow's queue has been empty from since until now.
// BLUE falls by a step in each target's time.
func (l *cobaltLaw) rest(s *cobaltState, since, now time.Duration) {
	s.dropping = false
	l.runDown(s, now)
	if first := max(since, s.blueMoved+l.target); s.blue > 0 && now >= first {
		more := (now - first) / l.target
		s.blue, s.blueMoved = max(0, s.blue-float64(1+more)*cobaltFall), first+more*l.target
	}
}
