package fabric

import (
	"time"

	"github.com/queuelab/queuelab/internal/node/telemetry"
)

// ages follows how long the packets in a buffer have waited, in whatever order its manager keeps them.
type ages struct {
	// arrivedSum adds up when they came.
	arrivedSum float64
	// older counts those of them that came before the time mark, whose turns are below markTurn.
	older         int
	markTurn      int64
	mark, cleared time.Duration
}

func (a *ages) enter(p *Packet) { a.arrivedSum += float64(p.Arrived) }

func (a *ages) leave(p *Packet) {
	if a.arrivedSum -= float64(p.Arrived); p.turn < a.markTurn {
		a.older--
	}
}

// collectAges describes what the link holds now.
func (l *link) collectAges(w *telemetry.Waits) {
	a, packets, now := &l.ages, l.packets, l.now
	if a.older == 0 {
		a.cleared, a.mark, a.markTurn, a.older = a.mark, now, l.turns, packets
	}
	if packets == 0 {
		a.arrivedSum = 0 // free of what rounding left
	}
	w.Cleared, w.Age = a.cleared, (float64(packets)*float64(now)-a.arrivedSum)*1e-9
	if l.sending != nil {
		w.Cleared = min(w.Cleared, l.sending.Arrived)
	}
}

// stranded counts, by flow, the measured packets that are still in the network.
func (n *Network) stranded() (all []telemetry.Stranded) {
	if n.Held() == 0 {
		return nil
	}
	free := make([]bool, len(n.pool.all))
	for _, p := range n.pool.free {
		free[p.ID] = true
	}
	sending := map[*Packet]bool{}
	for _, l := range n.owned {
		sending[l.sending] = true
	}
	byFlow := make([]telemetry.Stranded, len(n.plan.Flows))
	for _, p := range n.pool.all {
		switch {
		case free[p.ID] || p.PlanFlow < 0 || p.Entered < n.plan.Warmup:
		case p.buffer != nil || sending[p]:
			byFlow[p.PlanFlow].Waiting++
		default:
			byFlow[p.PlanFlow].Travelling++
		}
	}
	for flow, s := range byFlow {
		if s.Flow = flow; s.Waiting+s.Travelling > 0 {
			all = append(all, s)
		}
	}
	return all
}
