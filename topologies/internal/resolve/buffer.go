package resolve

import (
	"math"
	"time"

	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/plan/units"
	"github.com/queuelab/queuelab/router/queue"
	"github.com/queuelab/queuelab/topologies/internal/doc"
	"github.com/queuelab/queuelab/topologies/internal/grammar"
)

// buffers gives each link its buffer and manager. It follows the flows, whose
// round trips size a buffer that is given in bandwidth-delay products.
func (r *resolver) buffers(*doc.Node) error {
	type setup struct {
		queue    *doc.Node
		limit    queue.Limit
		rate     float64
		overhead int
	}
	tried := map[setup]queue.Spec{}
	r.roundTrips()
	for i, n := range r.settings {
		l := &r.plan.Links[i]
		var err error
		if l.Buffer, err = r.limit(n.Get("buffer"), l, l.Rate); err != nil {
			return err
		}
		s := setup{n.Get("queue"), l.Buffer, l.Rate, l.Overhead}
		spec, ok := tried[s]
		if !ok {
			spec = grammar.Spec(s.queue)
			if err := r.tryManager(spec, l, l.Buffer, l.Rate); err != nil {
				return s.queue.Errorf("the queue on %s: %v", l.Name, err)
			}
			tried[s] = spec
		}
		l.Queue = spec
		if err := r.changeManagers(i, l, n.List("changes")); err != nil {
			return err
		}
	}
	return nil
}

// limit sizes a buffer for a link at a rate.
func (r *resolver) limit(at *doc.Node, l *plan.Link, rate float64) (queue.Limit, error) {
	b := grammar.Buffer(at)
	if b.BDP != 0 {
		if math.IsInf(rate, 1) || rate == 0 {
			has := map[bool]string{false: "has no limit on its rate", true: "stands still"}[rate == 0]
			return queue.Limit{}, at.Errorf("%s %s, so it has no bandwidth-delay product: give the buffer in packets or bytes", l.Name, has)
		}
		b.Bytes = max(r.plan.MTU, int(min(math.Round(b.BDP*rate/8*l.RoundTrip.Seconds()), 1<<40)))
		if !r.sized[at] {
			r.sized[at] = true
			r.note("a buffer of %s is %s on %s, for a round trip of %s", at.Value, units.FormatSize(b.Bytes), l.Name, units.FormatDuration(l.RoundTrip))
		}
	}
	if b.Packets == 0 && b.Bytes < r.plan.MTU {
		return queue.Limit{}, at.Errorf("a buffer of %s cannot hold one packet of the MTU, %dB: enlarge it, or count packets, as in %dpkt", at.Value, r.plan.MTU, b.Bytes)
	}
	return queue.Limit{Bytes: b.Bytes, Packets: b.Packets}, nil
}

// tryManager builds a manager once, since only it knows which combinations make no sense.
func (r *resolver) tryManager(spec queue.Spec, l *plan.Link, limit queue.Limit, rate float64) error {
	_, err := queue.New(spec, queue.Env{
		Limit: limit, MTU: r.plan.MTU, Overhead: l.Overhead,
		Rate: func() float64 { return rate },
		Rand: plan.Rand(r.plan.Seed, "queue", l.Name),
		Drop: func(*queue.Packet, queue.Reason) {},
	})
	return err
}

// roundTrips gives each link the longest round-trip
// propagation of a path or flow across it or, with none, its own.
func (r *resolver) roundTrips() {
	links := r.plan.Links
	trips := make([]time.Duration, len(links)/2)
	for i, l := range links {
		trips[i/2] += l.Delay
	}
	for _, p := range r.paths {
		r.route(p.src, p.dst)
	}
	for _, route := range r.routes {
		var trip time.Duration
		for _, link := range route {
			trip += links[link].Delay + links[link^1].Delay
		}
		for _, link := range route {
			trips[link/2] = max(trips[link/2], trip)
		}
	}
	for i := range links {
		links[i].RoundTrip = trips[i/2]
	}
}

// slowest returns the slowest access link of a route or its slowest trunk, or nil.
func (r *resolver) slowest(route []int, access bool) *plan.Link {
	var slowest *plan.Link
	for _, link := range route {
		if l := &r.plan.Links[link]; l.Access == access && (slowest == nil || l.Rate < slowest.Rate) {
			slowest = l
		}
	}
	return slowest
}

func (r *resolver) noteSlowAccess() {
	var routes [][]int
	for _, f := range r.plan.Flows {
		routes = append(routes, f.Route)
	}
	if len(routes) == 0 && len(r.paths) > 0 {
		routes = append(routes, r.route(r.paths[0].src, r.paths[0].dst))
	}
	for _, route := range routes {
		if access, trunk := r.slowest(route, true), r.slowest(route, false); trunk != nil && access.Rate < trunk.Rate {
			r.note("the access link %s (%s) is slower than the trunk %s (%s), so the queue builds there and not under the trunk's manager",
				access.Name, roughRate(access.Rate), trunk.Name, roughRate(trunk.Rate))
			return
		}
	}
}
