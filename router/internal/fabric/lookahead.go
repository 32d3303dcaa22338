package fabric

import (
	"time"

	"github.com/queuelab/queuelab/internal/plan"
)

// NextOutput returns a time before which the network has no output, unless more
// packets come. A live router sleeps until then: the events on the way are inner
// ones, and it makes no difference when they are run.
func (n *Network) NextOutput() time.Duration {
	first := Never
	for _, t := range n.timers {
		if t.at < first {
			first = t.link.firstOutput(first)
		}
	}
	return first
}

// firstOutput returns the first time, if it is before limit, at which one of the
// link's packets can leave the network.
func (l *link) firstOutput(limit time.Duration) time.Duration {
	if l.packets > 0 || l.sending != nil {
		limit = min(limit, l.changeAt, l.handOnAt())
	}
	if l.packets > 0 && l.askAt != Never {
		limit = min(limit, l.askAt+l.lead(0))
	}
	for i := 0; i < l.line.len && (*l.line.at(i)).Due < limit; i++ {
		if i == followed {
			return (*l.line.at(i)).Due
		}
		limit = min(limit, l.outputAfter(*l.line.at(i), limit))
	}
	return limit
}

// followed is how many of a delay line's packets are followed along their
// routes. To follow them all would cost more than to wake once too often.
const followed = 8

// outputAfter returns a time before which neither a packet in the delay line nor
// an answer to it can leave the network. It looks no further than limit.
func (l *link) outputAfter(p *Packet, limit time.Duration) time.Duration {
	at := p.Due
	for ttl := p.Data[8]; at < limit && ttl > 1 && !l.toHost && !l.handsOn; ttl-- {
		l = l.net.next(l.spec.To, p)
		if l == nil || l.askAt != Never && l.packets > 0 && l.askAt > l.busyUntil {
			break // it may also make a waiting manager release another packet
		}
		// After a change the link may be faster.
		start := min(max(at, l.busyUntil), plan.Forever)
		at = max(at, min(start+l.lead(p.Size), l.changeAt, plan.Forever))
	}
	return at
}

// lead returns the least time from the start of a packet's transmission to its output.
func (l *link) lead(size int) time.Duration {
	if l.handsOn {
		return 0
	}
	lead := l.wire.delay - l.wire.jitter
	if l.tx.trace == nil && l.tx.rate >= 1 {
		lead += time.Duration(float64(size) * 8e9 / l.tx.rate)
	}
	return lead
}
