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
	cross := oncePerLink(func(link int) crossing {
		line := timelines[link]
		e := line.Extremes(0, plan.Forever)
		full := float64(e.MostBuffer.Bytes + (e.MostBuffer.Packets+1)*(p.MTU+p.Links[link].Overhead))
		queueing := min(e.Sending(full), mostQueueing)
		// A link may also be down until after the end.
		if end := line.Finish(p.Duration, full); end != plan.Forever {
			queueing = max(queueing, end-p.Duration)
		}
		return crossing{queueing, e.MostDelay + e.MostJitter}
	})
	var slowest time.Duration
	for i := range p.Flows {
		var route crossing
		for _, link := range p.Flows[i].Route {
			c := cross(link)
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
	sending := oncePerLink(func(link int) time.Duration {
		e := timelines[link].Extremes(p.Duration, plan.Forever)
		return min(e.Sending(float64(p.MTU+p.Links[link].Overhead)), mostSending)
	})
	var slowest time.Duration
	for i := range p.Flows {
		var route time.Duration
		for _, link := range p.Flows[i].Route {
			route += sending(link) + sending(link^1)
		}
		slowest = max(slowest, min(route, mostSending))
	}
	return max(p.Duration+time.Minute, drainLimit(p, timelines)) + slowest
}

// oncePerLink remembers what f gives, as thousands of flows may share a link with a long trace.
func oncePerLink[T any](f func(link int) T) func(link int) T {
	known := map[int]T{}
	return func(link int) T {
		if _, ok := known[link]; !ok {
			known[link] = f(link)
		}
		return known[link]
	}
}
