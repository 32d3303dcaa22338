package measure

import (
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
			s := c.links[link].fastest()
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

// scales are the times that matter on a link. Packet and drain are zero if it is not shaped.
type scales struct {
	// packet is the time to send the largest packet, and drain a full buffer.
	packet, drain time.Duration
	delay         time.Duration
}

// fastest returns the link's scales at the highest rate to which it is ever shaped.
func (l *link) fastest() scales {
	s := scales{delay: l.timeline.At(0).Delay}
	if rate := l.extremes.PeakShapedRate; rate > 0 {
		at := plan.Extremes{LeastRate: rate}
		packet, buffer := l.bytes()
		s.packet, s.drain = at.Sending(packet), at.Sending(buffer)
	}
	return s
}

// isBottleneck looks for signs of a queue. A link that loses packets on the
// wire, or while it is down, need not have one.
func isBottleneck(l *figures.Link) bool {
	return l.Utilization >= bottleneckUtilization || l.QueueDelayMaxMs > 0 && l.Marks+figures.Total(l.Drops) > 0
}
