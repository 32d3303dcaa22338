package tcp

import (
	"time"

	"github.com/queuelab/queuelab/sources/internal/congestion"
)

// news is what one acknowledgement has shown.
type news struct {
	now  time.Duration
	echo uint32
	// advanced: bytes were acknowledged in order. sacked: others were.
	advanced, sacked, congested bool
	// duplicate: the receiver got something twice. duplicateProbe: that was the loss probe.
	duplicate, duplicateProbe bool
	// original: a segment arrived that was sent before the recovery began, and only once. resent: one that was sent twice.
	original, resent bool
	// The round trips of the first and last segment that were sent only once, or zero.
	firstRTT, lastRTT time.Duration
	// newest is the segment that was sent last, of those delivered.
	newest *segment
}

// acknowledged takes an acknowledgement of the bytes before ack.
func (s *sender) acknowledged(h *header, ack int64, now time.Duration) {
	state, a := &s.state, &s.ack
	n := news{now: now, echo: h.echo, advanced: ack > s.acked, congested: s.ecn && h.flags&flagECE != 0}
	delivered, lost := state.Delivered, state.Lost
	a.InFlightBefore = s.board.inFlight()

	if n.advanced {
		s.takeAck(ack, &n)
	}
	if h.blocks > 0 {
		s.takeSACK(h, &n)
	}
	s.board.dropStale()
	state.InFlight = s.board.inFlight()
	s.takeRTT(&n)
	s.sampleRate(&n)
	if n.advanced {
		s.armRetransmitAfresh(now)
	}
	if s.probeEnd != 0 {
		s.judgeProbe(&n)
	}
	if state.Phase != congestion.Open || n.congested || n.duplicate || s.board.count[flying] != s.board.len() || s.rack.waiting {
		s.recover(&n)
	}
	if n.advanced && s.timer != reorderTimer {
		s.armProbe(now, true)
	}

	a.Now, a.RTT, a.Release = now, n.lastRTT, s.release
	a.Delivered, a.Lost = int(state.Delivered-delivered), int(state.Lost-lost)
	a.Oldest, a.Next, a.Advanced = s.board.first, s.board.next, n.advanced
	// Out of order, a delivery is a reason to grow only on a path that is known to reorder.
	a.Limited = (n.advanced || s.rack.reorders) && s.limited()
	s.control.Acked(state, a)
	s.show()
	s.transmit(now)
}

func (s *sender) takeAck(ack int64, n *news) {
	b := &s.board
	for ; b.len() > 0 && b.at(b.first).end <= ack; b.first++ {
		g := b.at(b.first)
		if g.fate != sacked {
			s.deliver(g, n)
		}
		b.count[g.fate]--
	}
	if n.resent { // the others may have waited for the repair
		n.firstRTT, n.lastRTT = 0, 0
	}
	s.acked, s.timeouts = ack, 0
}

// takeSACK reads the blocks of RFC 2018, of which the first may report a duplicate (RFC 2883).
func (s *sender) takeSACK(h *header, n *news) {
	b, sackedEnd := &s.board, s.rack.sackedEnd
	for k, block := range h.sack[:h.blocks] {
		from, to := s.own.offset(block[0], s.acked), s.own.offset(block[1], s.acked)
		if k == 0 && (int32(block[0]-h.ack) < 0 || h.blocks > 1 && int32(block[0]-h.sack[1][0]) >= 0 && int32(block[1]-h.sack[1][1]) <= 0) {
			s.takeDuplicate(to, n)
			continue
		}
		if to <= s.acked || to > s.next {
			continue
		}
		first := b.find(from, s.state.Size)
		i := first
		for i < b.next && b.at(i).end <= to {
			g := b.at(i)
			if g.fate == sacked {
				i = g.skipTo
				continue
			}
			s.deliver(g, n)
			b.set(i, sacked)
			i++
			g.skipTo, n.sacked = i, true
		}
		if i > first {
			b.at(first).skipTo = i
		}
		sackedEnd = max(sackedEnd, to)
	}
	s.rack.sackedEnd = sackedEnd
}

// deliver takes note of a segment that is newly known to have arrived.
func (s *sender) deliver(g *segment, n *news) {
	s.state.Delivered++
	if n.newest == nil || g.serial > n.newest.serial {
		n.newest = g
	}
	rtt := max(n.now-g.sentAt, 1)
	if g.resent {
		if n.resent = true; rtt < s.rtt.least {
			return // it was the earlier copy that arrived
		}
	} else {
		n.firstRTT = max(n.firstRTT, rtt)
		if n.lastRTT == 0 || rtt < n.lastRTT {
			n.lastRTT = rtt
		}
		n.original = n.original || g.end <= s.recoveryEnd
		s.rack.reorders = s.rack.reorders || g.end < s.rack.sackedEnd
	}
	if g.serial > s.rack.serial {
		s.rack.serial, s.rack.rtt = g.serial, rtt
	}
}

func (s *sender) takeRTT(n *news) {
	rtt := n.firstRTT
	if rtt != 0 {
		s.rtt.addLeast(n.lastRTT, n.now)
	} else if n.advanced {
		rtt = s.conn.age(n.echo, n.now)
	} else {
		return
	}
	s.measured(rtt)
}

// sampleRate follows draft-cheng-iccrg-delivery-rate-estimation.
func (s *sender) sampleRate(n *news) {
	state, g := &s.state, n.newest
	if state.Delivered > state.IdleUntil {
		state.IdleUntil = 0
	}
	if g == nil {
		s.ack.Rate = congestion.RateSample{}
		return
	}
	s.deliveredAt, s.firstSentAt = n.now, g.sentAt
	interval := max(g.sentAt-g.firstSentAt, n.now-g.deliveredAt)
	if interval < s.rtt.least {
		interval = 0
	}
	s.ack.Rate = congestion.RateSample{Packets: int(state.Delivered - g.delivered), Interval: interval, DeliveredBefore: g.delivered, Idle: g.idle}
}
