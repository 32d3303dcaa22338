package measure

import (
	"math"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/plan"
)

// tolerance returns the lateness that the scenario's time scales allow, and the
// link that sets it. It is zero if no flow crosses a shaped link.
func (c *Collector) tolerance(links []figures.Link) (least time.Duration, at string) {
	take := func(t time.Duration, link int) {
		if least == 0 || t < least {
			least, at = t, links[link].Name
		}
	}
	for i := range c.plan.Flows {
		var delay, packet time.Duration
		slowest, loaded := -1, false
		for _, link := range c.plan.Flows[i].Route {
			l := &c.plan.Links[link]
			s := scalesAt(l, fastestRate(l), c.plan.MTU)
			if delay += s.delay; s.packet == 0 {
				continue
			}
			if s.packet > packet {
				slowest, packet = link, s.packet
			}
			if isBottleneck(&links[link]) {
				loaded = true
				take(max(min((s.drain+s.delay)/toleratedPart, toleratedPackets*s.packet), s.packet, leastTolerance), link)
			}
		}
		// Where no queue forms, lateness can only add to the path's delay.
		if !loaded && slowest >= 0 {
			take(max(delay/toleratedPart, packet, leastIdleTolerance), slowest)
		}
	}
	return least, at
}

// fastestRate returns the highest rate to which the link is ever shaped, or zero.
func fastestRate(l *plan.Link) float64 {
	var fastest float64
	if !math.IsInf(l.Rate, 1) {
		fastest = l.Rate
	}
	for _, c := range l.Changes {
		if !math.IsInf(c.Rate.Value, 1) {
			fastest = max(fastest, c.Rate.Value)
		}
	}
	return fastest
}

// isBottleneck looks for signs of a queue. A link that loses packets on the
// wire, or while it is down, need not have one.
func isBottleneck(l *figures.Link) bool {
	return l.Utilization >= bottleneckUtilization || l.QueueDelayMaxMs > 0 && l.Marks+figures.Total(l.Drops) > 0
}
