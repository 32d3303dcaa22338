package orchestrator

import (
	"time"

	"github.com/queuelab/queuelab/internal/plan"
)

// drainLimit bounds the wait for the last packets after the traffic has stopped:
// twice what the slowest route takes with every buffer full. The part of that
// which is spent in buffers counts for a minute at most.
func drainLimit(p *plan.Plan, timelines []*plan.Timeline) time.Duration {
	const least, mostQueueing = time.Second, time.Minute
	type crossing struct{ queueing, delay time.Duration }
	known := map[int]crossing{}
	var slowest time.Duration
	for i := range p.Flows {
		var route crossing
		for _, link := range p.Flows[i].Route {
			c, ok := known[link]
			if !ok {
				line := timelines[link]
				e := line.Extremes(0, plan.Forever)
				c.delay = e.MostDelay + e.MostJitter
				full := float64(e.MostBuffer.Bytes + (e.MostBuffer.Packets+1)*(p.MTU+p.Links[link].Overhead))
				c.queueing = min(e.Sending(full), mostQueueing)
				// A link may also be down until after the end.
				if end := line.Finish(p.Duration, full); end != plan.Forever {
					c.queueing = max(c.queueing, end-p.Duration)
				}
				known[link] = c
			}
			route = crossing{min(route.queueing+c.queueing, mostQueueing), route.delay + c.delay}
		}
		slowest = max(slowest, min(2*route.queueing, mostQueueing)+2*route.delay)
	}
	return least + slowest
}

// drainPatience is how long a simulation waits for one more packet to leave the network. Waiting costs
// little there, so it adds the time to send a packet along the slowest route and back, up to ten minutes.
func drainPatience(p *plan.Plan) time.Duration {
	const mostSending = 10 * time.Minute
	timelines := p.Timelines()
	known := map[int]time.Duration{}
	var slowest time.Duration
	for i := range p.Flows {
		var route time.Duration
		for _, out := range p.Flows[i].Route {
			for _, link := range [2]int{out, out ^ 1} {
				if _, ok := known[link]; !ok {
					e := timelines[link].Extremes(p.Duration, plan.Forever)
					known[link] = min(e.Sending(float64(p.MTU+p.Links[link].Overhead)), mostSending)
				}
				route += known[link]
			}
		}
		slowest = max(slowest, min(route, mostSending))
	}
	return max(p.Duration+time.Minute, drainLimit(p, timelines)) + slowest
}
