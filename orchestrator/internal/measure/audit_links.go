package measure

import (
	"fmt"
	"math"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/plan"
)

// A holding is what a buffer holds at one moment: so many packets, which have waited age seconds together.
type holding struct {
	packets int64
	age     float64
}

// opening returns what a link held when a phase began.
func (l *link) opening(ph phase) holding {
	if ph == warmup {
		return holding{}
	}
	return l.totals[warmup].closing
}

func (a *audit) conservation() {
	for _, l := range a.s.Links {
		drops := figures.Total(l.Drops)
		a.require(l.BacklogStart+l.Arrivals == l.Departures+drops+l.BacklogEnd,
			"link %s held %d packets and took %d, but sent %d, dropped %d and was left with %d",
			l.Name, l.BacklogStart, l.Arrivals, l.Departures, drops, l.BacklogEnd)
		a.require(l.Marks <= l.Departures, "link %s marked %d of %d packets", l.Name, l.Marks, l.Departures)
	}
}

// little checks Little's law in its exact form: the area under the queue's length
// is the time that packets waited within the window, whatever became of them.
func (a *audit) little() {
	for i, l := range a.s.Links {
		books := &a.links[i]
		t := &books.totals[a.phase]
		area := l.QueuePacketsMean * a.seconds()
		waited := l.QueueDelayMeanMs/1000*float64(l.Departures) + t.dropWait + t.closing.age
		before := books.opening(a.phase).age
		a.require(agree(area+before, waited), "link %s held %.6g packets on average, but their waits come to %.6g",
			l.Name, l.QueuePacketsMean, (waited-before)/a.seconds())
		a.require(atMost(l.QueueDelayMeanMs, l.QueueDelayMaxMs), "at link %s the mean wait of %.6g ms is above the longest", l.Name, l.QueueDelayMeanMs)
	}
}

func (a *audit) capacity() {
	extremes := make([]plan.Extremes, len(a.links))
	for i := range a.links {
		extremes[i] = a.links[i].timeline.Extremes(0, a.through())
		a.linkCapacity(&a.links[i], &a.s.Links[i], &extremes[i])
	}
	ways := a.ways(extremes)
	a.sharedCapacity(ways)
	for i, f := range a.s.Flows {
		a.rate("flow "+f.Name, f.ThroughputBps, []int{i}, ways, extremes)
	}
	for i, g := range groupsOf(a.plan) {
		a.rate("group "+g.name, a.s.Groups[i].ThroughputBps, g.flows, ways, extremes)
	}
}

// through is the end of the measured time, whose last instant counts.
func (a *audit) through() time.Duration { return a.end + 1 }

// edge is the bytes by which a count over a window may differ from the link's
// work in it: a packet counts whole when it starts, and so does a trace's opportunity.
func (a *audit) edge(l *link) float64 {
	edge := float64(a.plan.MTU + l.Overhead)
	if !l.timeline.Steady() {
		edge += 2 * plan.TraceBytes
	}
	return edge
}

func (a *audit) linkCapacity(l *link, s *figures.Link, e *plan.Extremes) {
	carried := s.ThroughputBps/8*a.seconds() + float64(s.Departures*int64(l.Overhead))
	could := l.timeline.Capacity(a.from, a.through())
	a.require(a.fits(l, carried, could), "link %s carried %.0f bytes where it could carry %.0f", s.Name, carried, could)
	a.require(s.Utilization >= 0 && s.Utilization <= 1, "link %s has a utilization of %v", s.Name, s.Utilization)
	if !l.timeline.Steady() || math.IsInf(e.PeakRate, 1) {
		return
	}
	// A packet that the wire lost took its time too, and time is kept in nanoseconds.
	busy, margin := s.Utilization*could, a.edge(l)+2*e.PeakRate/8e9
	lost := float64(s.Drops[wireLoss]) * a.edge(l)
	a.require(atMost(carried, busy+margin) && atMost(busy, carried+lost+margin),
		"link %s was busy for the time of %.0f bytes, and carried %.0f", s.Name, busy, carried)
}

// A way is the rest of a flow's route, from the transmitter of one link to the sink.
type way struct {
	link int
	// spread is by how much the times over it can differ, and so how far it can
	// bunch what the link carried. No packet takes longer than longest.
	spread, longest time.Duration
}

// ways returns those of each flow.
func (a *audit) ways(extremes []plan.Extremes) [][]way {
	ways := make([][]way, len(a.flows))
	for i := range a.flows {
		var w way
		if !a.simulated {
			w.spread = a.health.stall + 2*a.clockError()
			if !a.flows[i].spec.Kind.Datagram() {
				w.spread += slack // a stream's bytes are counted when their sink gets round to it
			}
			w.longest = w.spread
		}
		route := a.flows[i].spec.Route
		for hop := len(route) - 1; hop >= 0; hop-- {
			l, e := &a.links[route[hop]], &extremes[route[hop]]
			w.link = route[hop]
			w.spread += e.MostDelay + e.MostJitter - e.LeastDelay
			w.longest += e.MostDelay + e.MostJitter
			ways[i] = append(ways[i], w)
			passing := max(l.totals[warmup].delayMax, l.totals[measured].delayMax) + e.Sending(a.edge(l))
			w.spread, w.longest = w.spread+passing, w.longest+passing
		}
	}
	return ways
}

// survey returns how often, up to a time, the link went down, and whether it had a trace.
// It may have to walk a long trace, so it is asked only where a check would fail without.
func (l *link) survey(until time.Duration) (outages float64, traced bool) {
	wasDown := false
	for at := time.Duration(0); at <= until; {
		var state plan.State
		if state, at = l.timeline.Holding(at); state.Down && !wasDown {
			outages++
		}
		wasDown, traced = state.Down, traced || state.Trace != nil
	}
	return outages, traced
}

// fits reports whether the link can have carried some bytes in a time whose capacity
// is given. A packet that it has begun when it goes down is sent to its end.
func (a *audit) fits(l *link, bytes, capacity float64) bool {
	if atMost(bytes, capacity+a.edge(l)) {
		return true
	}
	outages, _ := l.survey(a.end)
	return atMost(bytes, capacity+(1+outages)*a.edge(l))
}

// heldBack bounds the bytes that crossed a link in the warm-up and were delivered
// after it. A stream holds back all that follows a gap, for as long as the gap lasts.
func (a *audit) heldBack(link int, flows []int) float64 {
	var delivered int64
	streams := false
	for _, i := range flows {
		delivered += a.flows[i].tallies[warmup].bytes
		streams = streams || !a.flows[i].spec.Kind.Datagram()
	}
	if !streams || a.phase == warmup {
		return 0
	}
	return float64(max(a.links[link].totals[warmup].bytes-delivered, 0))
}

// sharedCapacity adds up the bytes of all the flows that cross each link.
func (a *audit) sharedCapacity(ways [][]way) {
	type load struct {
		flows   []int
		bytes   int64
		longest time.Duration
	}
	loads := make([]load, len(a.links))
	for i := range ways {
		for _, w := range ways[i] {
			l := &loads[w.link]
			*l = load{append(l.flows, i), l.bytes + a.s.Flows[i].Bytes, max(l.longest, w.longest)}
		}
	}
	for i, load := range loads {
		if load.bytes == 0 {
			continue
		}
		l := &a.links[i]
		could := l.timeline.Capacity(a.from-load.longest, a.through())
		a.require(a.fits(l, float64(load.bytes), could+a.heldBack(i, load.flows)),
			"the flows over link %s delivered %d bytes where it could carry %.0f", l.Name, load.bytes, could)
	}
}

// rate holds the throughput of some flows against each link that they cross.
// Their bytes and their throughput tell over what time it was taken.
func (a *audit) rate(name string, throughput float64, flows []int, ways [][]way, extremes []plan.Extremes) {
	type share struct {
		flows  []int
		bytes  float64
		spread time.Duration
	}
	var bytes float64
	var order []int
	shares := map[int]share{}
	for _, i := range flows {
		bytes += float64(a.s.Flows[i].Bytes)
		for _, w := range ways[i] {
			s, seen := shares[w.link]
			if !seen {
				order = append(order, w.link)
			}
			shares[w.link] = share{append(s.flows, i), s.bytes + float64(a.s.Flows[i].Bytes), max(s.spread, w.spread)}
		}
	}
	if bytes == 0 {
		a.require(throughput == 0, "%s has a throughput, but no bytes", name)
		return
	}
	seconds := 8 * bytes / throughput
	a.require(atMost(seconds, a.seconds()), "%s delivered %.0f bytes in %.6g s, but shows only %.6g bit/s", name, bytes, a.seconds(), throughput)
	// A flow's time is in one piece for each span.
	pieces := 1.0
	if len(flows) == 1 {
		pieces = float64(len(a.flows[flows[0]].spec.Spans))
	}
	for _, link := range order {
		l, s := &a.links[link], shares[link]
		peak, held := extremes[link].PeakRate, a.heldBack(link, s.flows)
		plainly := peak/8*seconds + pieces*float64(a.plan.MTU+l.Overhead)
		if atMost(s.bytes, plainly) {
			continue
		}
		if _, traced := l.survey(a.end); traced {
			continue // a trace exceeds its mean rate at times
		}
		excess := fmt.Sprintf("%s shows %.6g bit/s, and link %s carries %.6g", name, throughput, l.Name, peak)
		a.require(atMost(s.bytes, plainly+peak/8*pieces*s.spread.Seconds()+held), "%s", excess)
		if held > 0 && a.doubt == "" {
			a.doubt = excess + ": it includes bytes that crossed the link in the warm-up and were delivered later; run for longer, or lengthen the warm-up"
		}
	}
}
