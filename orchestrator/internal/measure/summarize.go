package measure

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/node/hist"
	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/sources/kinds"
)

// window returns the phase that the summary covers, and when it began.
func (t *timeline) window() (phase, time.Duration) {
	if t.end <= t.plan.Warmup {
		return warmup, 0
	}
	return measured, t.plan.Warmup
}

func (c *Collector) summarize() (*figures.Summary, figures.Distributions) {
	ph, from := c.window()
	s := &figures.Summary{
		Version: figures.Version, Name: c.plan.Name, Seed: c.plan.Seed,
		DurationS: c.end.Seconds(), WarmupS: from.Seconds(),
		Flows: make([]figures.Flow, len(c.flows)), Links: make([]figures.Link, len(c.links)),
	}
	d := figures.Distributions{}
	var goodputs []float64
	for i := range c.flows {
		f := &c.flows[i]
		f.beatStream() // a run can be cut between two beats
		var spread figures.FlowDistributions
		if s.Flows[i] = f.summary(&spread); spread.Delay != nil || spread.QueueDelay != nil {
			d[f.spec.Name] = spread
		}
		if f.endless() && f.activeTime() > 0 {
			goodputs = append(goodputs, s.Flows[i].ThroughputBps)
		}
	}
	for i := range c.links {
		s.Links[i] = c.links[i].summary(ph)
	}
	s.Groups = c.groupSummaries(s.Flows)
	s.TCPFairness = jain(goodputs)
	s.Notes = append(c.notes(), c.transferNotes()...)
	if c.simulated {
		s.Notes = append(s.Notes, modelNotes(c.plan, s)...)
	}
	return s, d
}

func (c *Collector) notes() []string {
	var notes []string
	if ph, _ := c.window(); ph == warmup && c.plan.Warmup > 0 {
		notes = append(notes, "The run ended within its warm-up, so the figures are those of the warm-up.")
	}
	var late int64
	for i := range c.flows {
		late += c.flows[i].givenUp()
	}
	if late > 0 {
		notes = append(notes, fmt.Sprintf("%d datagrams count as lost although they arrived in the end, long after they were given up.", late))
	}
	return notes
}

// endless reports whether the flow is one TCP stream that always has data.
func (f *flow) endless() bool {
	return f.spec.Kind.Transport() == plan.OverTCP && !f.spec.Transfers.Finite()
}

func (f *flow) summary(d *figures.FlowDistributions) figures.Flow {
	ph, _ := f.window()
	t, active := &f.tallies[ph], f.activeTime()
	s := figures.Flow{
		Name: f.spec.Name, Group: f.spec.Group, Kind: string(f.spec.Kind), Path: f.spec.Path,
		ThroughputBps: bitRate(t.bytes, f.carryingTime()), Bytes: t.bytes,
		ModelDelayMs: delayOf(&f.model), QueueDelayMs: delayOf(&f.queueing),
		Hops: f.hopSummaries(), ExitStatus: f.exitStatus,
	}
	if d.QueueDelay = quantiles(&f.queueing); f.spec.ECN && f.model.Count > 0 {
		s.Marked = new(f.marked)
	}
	if f.spec.Kind.Datagram() {
		t.fillDatagrams(&s, active)
		s.CC, d.Delay = f.spec.Datagrams.CC, quantiles(&t.delay)
		if kinds.Of(f.spec.Kind).Echoed {
			f.fillRoundTrips(&s, d)
		}
		if f.spec.Shaper.Rate > 0 || t.shed > 0 {
			s.Shed = new(t.shed)
		}
	} else {
		d.Delay = quantiles(&f.model)
	}
	if f.spec.Transfers.Finite() {
		f.fillTransfers(&s, d)
	}
	if f.spec.Kind.Transport() == plan.OverTCP {
		s.CC, s.Retransmissions = f.spec.TCP.CC, new(t.retransmissions)
		if t.tcpRows > 0 {
			s.RTTMs, s.CwndMean = new(ratio(t.rttSum, t.tcpRows)), new(ratio(t.cwndSum, t.tcpRows))
		}
	}
	if active > 0 {
		s.Quality = quality(f.spec, &s)
	}
	return s
}

// hopSummaries follows the route, so it leaves out the way of acknowledgements.
func (f *flow) hopSummaries() []figures.Hop {
	var hops []figures.Hop
	for _, link := range f.spec.Route {
		i := slices.IndexFunc(f.hops, func(h telemetry.Hop) bool { return h.Link == link })
		if i < 0 {
			continue
		}
		h := f.hops[i]
		s := figures.Hop{
			Link: f.plan.Links[link].Name, Arrivals: h.Arrivals, Drops: h.Drops,
			ULP: ratio(h.Drops, h.Arrivals), CLP: ratio(h.Pairs, h.Drops),
		}
		if passed := h.Arrivals - h.Drops; f.spec.Kind.Datagram() && passed > 0 {
			s.PathULP = new(ratio(h.Missing, h.Missing+passed))
			s.PathCLP = new(ratio(max(h.Missing-h.Gaps, 0), h.Missing))
		}
		hops = append(hops, s)
	}
	return hops
}

func delayOf(h *hist.H) *figures.Delay {
	if h.Count == 0 {
		return nil
	}
	return &figures.Delay{
		Min: ms(h.Min), Mean: ms(h.Mean()), P50: ms(h.Quantile(0.5)), P99: ms(h.Quantile(0.99)), Max: ms(h.Max),
	}
}

// quantiles returns the minimum, every percentile, three points of the tail and the maximum.
func quantiles(h *hist.H) []figures.Quantile {
	if h.Count == 0 {
		return nil
	}
	points := []figures.Quantile{{P: 0, Ms: ms(h.Min)}}
	for percent := 1; percent < 100; percent++ {
		points = append(points, figures.Quantile{P: float64(percent) / 100})
	}
	points = append(points, figures.Quantile{P: 0.995}, figures.Quantile{P: 0.999}, figures.Quantile{P: 0.9999})
	next, seen := 1, int64(0)
	for value, n := range h.Buckets() {
		seen += n
		for ; next < len(points) && float64(seen) >= math.Ceil(points[next].P*float64(h.Count)); next++ {
			points[next].Ms = ms(value)
		}
	}
	return append(points, figures.Quantile{P: 1, Ms: ms(h.Max)})
}

// jain returns Jain's fairness index, or nil if nothing was shared out.
func jain(rates []float64) *float64 {
	var sum, squares float64
	for _, r := range rates {
		sum, squares = sum+r, squares+r*r
	}
	if squares == 0 {
		return nil
	}
	return new(min(sum*sum/(float64(len(rates))*squares), 1))
}
