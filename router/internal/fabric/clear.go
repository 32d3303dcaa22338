package fabric

import (
	"math"
	"time"

	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/router/internal/edge"
)

// isClear reports whether a link of a simulation will do nothing to any packet but count it,
// as the default access link does. Most hops are across such links.
func (l *link) isClear() bool {
	s := &l.state
	return l.spec.Access && !l.capture && l.changeAt == Never && !s.Down && math.IsInf(s.Rate, 1) && s.Trace == nil &&
		s.Delay == 0 && s.Jitter == 0 && s.Loss == (plan.Loss{}) && s.Queue.Kind == "droptail" && !edge.Conditions(l.manager)
}

// offer puts a packet on a link, or at once across it if it is clear.
func (n *Network) offer(l *link, p *Packet, at time.Duration) {
	if l.index >= len(n.clear) || !n.clear[l.index] {
		l.arrive(p, at)
		// What crosses in no time goes on at once here too, so the short cut changes no order of events.
		for l.spec.Access && n.clear != nil && l.line.due() == at {
			l.step()
		}
		return
	}
	l.counts.Arrivals++
	l.counts.Departures++
	l.counts.Bytes += int64(p.Size)
	if p.Due = at; l.toHost {
		n.deliver(l, p)
	} else {
		n.forward(l, p)
	}
}

// SkipClearLinks speeds up a network whose links will get no [Network.Change] and whose packets never come late.
func (n *Network) SkipClearLinks() {
	n.clear = make([]bool, len(n.links))
	for _, l := range n.owned {
		n.clear[l.index] = l.isClear()
	}
}
