package tcp

import (
	"time"

	"github.com/queuelab/queuelab/sources/internal/congestion"
)

// timerSlack is added to the short timers, so that they do not fire just before an acknowledgement.
const timerSlack = 2 * time.Millisecond

// recovery is what a sender keeps to find losses, repair them, and see when it was wrong.
type recovery struct {
	// The present phase ends when the bytes before recoveryEnd are acknowledged.
	recoveryEnd int64
	rack        rack
	undo        undo
	frto        frto
	// probeEnd, if not zero, is where the bytes ended when a loss probe was sent.
	probeEnd    int64
	probeResent bool
}

// rack is RFC 8985: a segment is lost when one sent after it has arrived, and a little time has passed.
type rack struct {
	// serial is the latest transmission known to have arrived, and rtt its round trip.
	serial    int64
	rtt       time.Duration
	sackedEnd int64
	// reorders says that the path has reordered, and waiting that a segment is overtaken but not yet lost.
	reorders, waiting bool
	// The time allowed for reordering has widened by so many quarters of a
	// round trip, last at widenedAt deliveries, and stays so for some recoveries.
	widened, stays int
	widenedAt      int64
}

// undo finds a recovery needless: by a timestamp (RFC 3522), or as every repair arrived twice (RFC 3708).
type undo struct {
	// possible says that there is a recovery to undo, and restores that no ECN echo has justified it.
	possible, restores bool
	from               int64
	// stamp is that of the first repair, or zero. unconfirmed repairs have not been reported as duplicates.
	stamp       uint32
	unconfirmed int
	repaired    bool
}

// frto is RFC 5682: after a timeout, new data shows whether the old was only late.
type frto uint8

const (
	frtoOff frto = iota
	frtoWait
	frtoSendNew
)

// recover moves between the phases on an acknowledgement that is not plain progress.
func (s *sender) recover(n *news) {
	state := &s.state
	if n.congested {
		s.undo.restores = false
	}
	switch state.Phase {
	case congestion.Open:
	case congestion.Echoed:
		if s.acked > s.recoveryEnd { // one more, to know that the receiver has seen CWR
			s.reopen(congestion.Recovered, n.now)
		}
	case congestion.Repairing:
		if s.acked >= s.recoveryEnd {
			s.finishRecovery(n)
		} else if n.advanced && s.undo.possible && s.wasOnlyLate(n) {
			if s.rack.reorders = true; s.board.count[repairing] > 0 {
				return
			}
			s.board.forgive()
			s.takeBack(n.now)
		}
	case congestion.TimedOut:
		s.afterTimeout(n)
	}
	if state.Phase != congestion.TimedOut && s.undo.possible && s.undo.repaired && s.undo.unconfirmed == 0 {
		s.takeBack(n.now)
	}
	repairs := s.board.count[repairing]
	s.findLosses(n.now)
	if state.Phase == congestion.TimedOut && s.board.count[repairing] < repairs {
		state.Phase = congestion.Open // a lost repair is congestion anew
	}
	switch {
	case state.Phase >= congestion.Repairing:
	case s.board.count[lost]+s.board.count[repairing] > 0:
		s.beginRepair(n.congested, n.now)
	case n.congested && state.Phase == congestion.Open:
		s.undo.possible = false
		s.reduce(congestion.Echo, n.now)
		state.Phase = congestion.Echoed
	}
}

// reduce tells the controller of congestion, which it answers once for all that is now outstanding.
func (s *sender) reduce(e congestion.Event, now time.Duration) {
	s.recoveryEnd, s.probeEnd, s.announce = s.next, 0, s.ecn
	s.control.Signal(&s.state, e, now)
}

func (s *sender) reopen(e congestion.Event, now time.Duration) {
	s.control.Signal(&s.state, e, now)
	s.state.Phase, s.frto = congestion.Open, frtoOff
}

func (s *sender) beginRepair(congested bool, now time.Duration) {
	fresh := s.state.Phase == congestion.Open
	s.allowUndo(fresh && !congested)
	if fresh {
		s.reduce(congestion.Loss, now)
	}
	s.state.Phase, s.frto = congestion.Repairing, frtoOff
}

func (s *sender) allowUndo(restores bool) {
	b, stamp := &s.board, s.undo.stamp
	s.undo = undo{possible: true, restores: restores, from: s.acked, unconfirmed: b.count[repairing], repaired: b.count[repairing] > 0}
	// The acknowledgement of a repair from the last recovery must not pass for that of a late original.
	if s.undo.repaired || b.at(b.first).resent {
		s.undo.stamp = stamp
	}
}

func (s *sender) finishRecovery(n *news) {
	if s.undo.possible && s.wasOnlyLate(n) {
		s.takeBack(n.now)
		return
	}
	if s.rack.stays--; s.rack.stays <= 0 {
		s.rack.widened = 0
	}
	s.reopen(congestion.Recovered, n.now)
}

// wasOnlyLate reports whether the acknowledgement answers a segment from before the first repair.
func (s *sender) wasOnlyLate(n *news) bool {
	return s.undo.stamp == 0 || int32(n.echo-s.undo.stamp) < 0
}

func (s *sender) takeBack(now time.Duration) {
	if s.undo.possible = false; s.undo.restores {
		s.announce = false
		s.reopen(congestion.Undo, now)
	} else if s.state.Phase != congestion.Open {
		s.reopen(congestion.Recovered, now)
	}
	s.state.InFlight = s.board.inFlight()
}

// takeDuplicate takes the report that the bytes up to end arrived twice.
func (s *sender) takeDuplicate(end int64, n *news) {
	n.duplicate, n.duplicateProbe = true, end == s.probeEnd
	if s.undo.possible && end > s.undo.from && s.undo.unconfirmed > 0 {
		s.undo.unconfirmed--
	}
	// Once in a round trip at most.
	if r := &s.rack; r.reorders && !n.duplicateProbe && s.ack.Rate.DeliveredBefore >= r.widenedAt {
		r.widened, r.stays, r.widenedAt = min(r.widened+1, 254), 16, s.state.Delivered
	}
}

// findLosses marks the overtaken segments whose time is up, and sets the timer for the rest.
func (s *sender) findLosses(now time.Duration) {
	b, r := &s.board, &s.rack
	var allowed, wait time.Duration
	if r.reorders || s.state.Phase < congestion.Repairing && b.count[sacked] < 3 {
		allowed = min(s.rtt.least/4*time.Duration(1+r.widened), s.rtt.smoothed)
	}
	for i := b.sent.first; i < b.sent.next && b.sent.at(i).serial < r.serial; i++ {
		t := b.sent.at(i)
		if g := b.current(t); g == nil {
			continue
		} else if left := g.sentAt + r.rtt + allowed - now; left > 0 {
			wait = left
		} else {
			s.markLost(t.segment)
		}
	}
	b.dropStale()
	if r.waiting = wait > 0; r.waiting {
		s.timer, s.timerAt = reorderTimer, now+wait+timerSlack
	}
}

func (s *sender) markLost(i int64) {
	s.board.set(i, lost)
	s.state.Lost++
	s.state.InFlight = s.board.inFlight()
}

func (s *sender) repair(i int64, now time.Duration) {
	s.undo.unconfirmed++
	if s.undo.repaired = true; s.undo.stamp == 0 {
		s.undo.stamp = s.conn.stamp(now)
	}
	s.board.set(i, repairing)
	s.resend(i, now)
}

func (s *sender) resend(i int64, now time.Duration) {
	s.board.at(i).resent = true
	s.conn.flow.counts.Retransmissions++
	s.send(i, now)
}

func (s *sender) reorderTimeout(now time.Duration) {
	before := s.state.Lost
	s.findLosses(now)
	if s.state.Lost > before && s.state.Phase < congestion.Repairing {
		s.beginRepair(false, now)
		if s.state.Pace == 0 { // no acknowledgement is here to make room for the first repair
			s.state.Window = float64(s.state.InFlight + 1)
		}
	}
	if !s.rack.waiting {
		s.armRetransmit(now)
	}
	s.transmit(now)
}

// armRetransmitAfresh gives what is outstanding a whole timeout from now.
func (s *sender) armRetransmitAfresh(now time.Duration) {
	if s.timer, s.timerAt = retransmitTimer, now+s.timeout; s.board.len() == 0 {
		s.timerAt = Never
	}
}

// armRetransmit counts the timeout from the sending of the oldest segment.
func (s *sender) armRetransmit(now time.Duration) {
	if s.armRetransmitAfresh(now); s.board.len() > 0 {
		s.timerAt = max(s.board.at(s.board.first).sentAt+s.timeout, now+timerSlack)
	}
}

// armProbe puts a tail loss probe in place of the timeout, if nothing is known to be amiss.
func (s *sender) armProbe(now time.Duration, progress bool) {
	out, phase := s.board.len(), s.state.Phase
	if out == 0 || phase >= congestion.Repairing || phase == congestion.Open && s.board.count[sacked] > 0 {
		return
	}
	wait, timeout := 2*s.rtt.smoothed+timerSlack, s.timeout
	if out == 1 {
		wait += leastTimeout - timerSlack // its acknowledgement may be delayed
	}
	if !progress {
		timeout += s.board.at(s.board.first).sentAt - now
	}
	if timeout > 0 {
		wait = min(wait, timeout)
	}
	s.timer, s.timerAt = probeTimer, now+wait
}

// probe sends one segment beyond the window, whose acknowledgement will show a loss at the tail.
func (s *sender) probe(now time.Duration) {
	if last := s.board.next - 1; s.probeEnd == 0 {
		if length := s.unsent(); length > 0 {
			s.sendNew(length, now)
			s.probeEnd, s.probeResent = s.next, false
		} else if s.board.at(last).fate == flying {
			s.resend(last, now)
			s.probeEnd, s.probeResent = s.next, true
		}
	}
	s.armRetransmitAfresh(now)
}

// judgeProbe reduces the window if the probe itself repaired a loss.
func (s *sender) judgeProbe(n *news) {
	switch {
	case s.acked < s.probeEnd:
	case !s.probeResent || n.duplicateProbe || s.acked == s.probeEnd && !n.advanced && !n.sacked:
		s.probeEnd = 0
	case s.acked > s.probeEnd:
		s.undo.possible = false
		s.reduce(congestion.Loss, n.now)
		s.state.Phase = congestion.Repairing
		s.reopen(congestion.Recovered, n.now)
	}
}

func (s *sender) retransmitTimeout(now time.Duration) {
	b, state := &s.board, &s.state
	for i := b.first; i < b.next; i++ {
		if g := b.at(i); g.fate != sacked && g.fate != lost && (i == b.first || now-g.sentAt >= s.rack.rtt) {
			s.markLost(i)
		}
	}
	if s.frto = frtoOff; state.Phase < congestion.Repairing || s.timeouts > 0 {
		s.frto = frtoWait
	}
	if state.Phase == congestion.TimedOut && s.timeouts == 0 {
		state.Phase = congestion.Open // there was progress since the last timeout, so this is congestion anew
	}
	if state.Phase == congestion.Open {
		s.allowUndo(true)
	}
	s.reduce(congestion.Timeout, now)
	state.Phase, s.rack.waiting = congestion.TimedOut, false
	s.timeouts++
	s.timeout = min(2*s.timeout, mostTimeout)
	s.repair(b.nextLost(), now)
	s.armRetransmitAfresh(now)
}

func (s *sender) afterTimeout(n *news) {
	switch {
	case n.advanced && s.undo.possible && s.wasOnlyLate(n), s.frto != frtoOff && n.original:
		s.board.forgive()
		s.takeBack(n.now)
	case s.acked >= s.recoveryEnd:
		s.finishRecovery(n)
	case s.frto == frtoWait && n.advanced && s.unsent() > 0:
		s.frto = frtoSendNew
	case n.advanced || s.frto == frtoSendNew:
		s.frto = frtoOff
	}
}
