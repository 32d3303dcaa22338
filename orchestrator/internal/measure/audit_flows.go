package measure

import (
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/plan"
)

func (a *audit) propagation() {
	least := make([]time.Duration, len(a.links))
	for i := range a.links {
		least[i] = a.links[i].timeline.Extremes(0, plan.Forever).LeastDelay
	}
	over := func(route []int) (sum time.Duration) {
		for _, link := range route {
			sum += least[link]
		}
		return sum
	}
	routing := plan.NewRouting(a.plan)
	for i := range a.s.Flows {
		f, spec := &a.s.Flows[i], a.flows[i].spec
		oneWay := over(spec.Route)
		a.delay(f.Name, "delay_ms", f.DelayMs, oneWay-a.clockError())
		a.delay(f.Name, "model_delay_ms", f.ModelDelayMs, oneWay)
		a.delay(f.Name, "queue_delay_ms", f.QueueDelayMs, 0)
		a.delay(f.Name, "completion_ms", f.CompletionMs, oneWay-a.clockError())
		if f.ModelDelayMs != nil && f.QueueDelayMs != nil {
			// Each mean is cut to the nanosecond.
			rest := f.ModelDelayMs.Mean - f.QueueDelayMs.Mean
			a.require(atMost(ms(oneWay-2), rest), "%s spent %.6g ms outside the buffers, and its route takes %.6g ms", f.Name, rest, ms(oneWay))
		}
		if f.RTTMs == nil && f.RoundTripMs == nil {
			continue
		}
		roundTrip := oneWay + over(routing.Route(spec.Dst, spec.Src)) - a.clockError()
		a.delay(f.Name, "round_trip_ms", f.RoundTripMs, roundTrip)
		if f.RTTMs != nil {
			a.require(*f.RTTMs >= ms(roundTrip-rttError), "%s has an rtt_ms of %.6g, and its route takes %.6g ms", f.Name, *f.RTTMs, ms(roundTrip))
		}
	}
}

func (a *audit) delay(flow, key string, d *figures.Delay, least time.Duration) {
	if d == nil {
		return
	}
	a.require(atMost(ms(least), d.Min), "%s has a %s of %.6g, and its route takes %.6g ms", flow, key, d.Min, ms(least))
	const nanosecond = 1e-6
	a.require(d.Min <= d.P50 && d.P50 <= d.P99 && d.P99 <= d.Max && atMost(d.Min, d.Mean+nanosecond) && atMost(d.Mean, d.Max),
		"the %s of %s is out of order: %+v", key, flow, *d)
}

// losses holds what the sources and sinks saw against what the links counted.
func (a *audit) losses() {
	var unexplained int64
	for i := range a.s.Flows {
		if s := &a.s.Flows[i]; s.Sent != nil {
			a.datagrams(&a.flows[i], s)
			if a.hopsAreWhole() {
				unexplained += a.drops(&a.flows[i], s)
			}
		}
	}
	reported := a.s.Fidelity.UnaccountedPackets
	a.require(unexplained <= reported, "%d lost packets are no counted drop, and only %d are reported as unaccounted", unexplained, reported)

	byLink := map[string]int64{}
	for i, f := range a.s.Flows {
		for _, h := range f.Hops {
			byLink[h.Link] += h.Drops
		}
		if late := a.flows[i].givenUp(); late > 0 && a.health.stall < slack {
			a.require(false, "%d packets of %s count as lost although they arrived", late, f.Name)
		}
	}
	for i := range a.links {
		l := &a.links[i]
		a.require(byLink[l.Name] <= l.everDropped+int64(l.backlog)+one(l.sending),
			"the flows lost %d packets at link %s, which dropped %d", byLink[l.Name], l.Name, l.everDropped)
	}
}

// datagrams checks that a flow's figures of loss tell one story.
func (a *audit) datagrams(f *flow, s *figures.Flow) {
	sent, lost := *s.Sent, valueOf(s.Lost)
	a.require(sent == valueOf(s.Received)+lost && agree(valueOf(s.Loss), ratio(lost, sent)),
		"%s sent %d packets, received %d and lost %d, at a loss of %.6g", s.Name, sent, valueOf(s.Received), lost, valueOf(s.Loss))
	var inBursts int64
	for _, b := range s.Bursts {
		inBursts += b.Length * b.Count
	}
	a.require(inBursts == lost, "%s lost %d packets, and its bursts hold %d", s.Name, lost, inBursts)
	// A run that was abandoned leaves out what may have been on its way.
	if recorded := f.recorded[a.phase]; a.phase == measured || a.plan.Warmup == 0 {
		a.require(sent == recorded || sent < recorded && a.cut, "the source of %s recorded %d packets, and %d count as sent", s.Name, recorded, sent)
	}
}

// drops returns how many of a flow's losses no link counted. In virtual time nothing else can lose one.
func (a *audit) drops(f *flow, s *figures.Flow) int64 {
	var dropped int64
	for _, h := range s.Hops {
		dropped += h.Drops
	}
	lost := valueOf(s.Lost)
	beyond, spare := lost-dropped-f.stranded.Travelling, int64(0)
	if !a.simulated {
		// A source and a router time the end of the warm-up each for itself.
		beyond, spare = beyond-f.tallies[measured].borderlineLost, f.tallies[warmup].lost+f.tallies[measured].borderlineLost
	}
	a.require(beyond+spare >= 0 && (beyond == 0 || !a.simulated), "%s lost %d packets, and the links dropped %d of them", s.Name, lost, dropped)
	if a.simulated {
		return 0
	}
	return max(beyond, 0)
}
