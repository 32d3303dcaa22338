// Package measure turns the nodes' reports into samples, a summary and a
// verdict, in memory that does not grow with the length of the run.
//
// Links are summed as they are reported (link.go). A datagram waits in its
// flow's ring until its fate is known (join.go, fate.go), is then counted, in
// the order of sending, into the row of the interval that it was sent in
// (rows.go) and into the flow's tally (tally.go). Whatever is counted goes to
// one of two phases, the warm-up or the measured time.
//
// At the end the verdict weighs how the machine kept up (verdict.go), and the
// audit checks the summary against what is true of any network (audit.go).
package measure

import (
	"cmp"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
)

// A phase indexes the two sets of totals.
type phase int

const (
	warmup phase = iota
	measured
)

func phaseOf(i figures.Interval) phase {
	if i.Warmup {
		return warmup
	}
	return measured
}

// A timeline is how far a run has come.
type timeline struct {
	plan *plan.Plan
	// now is the end of the last reports.
	now time.Duration
	// known is the time before which all packet records are in. It trails now
	// by two reports, as a host's records may come late.
	known, previous time.Duration
	// end is the end of the measured time.
	end time.Duration
}

// A Collector measures one run. It is not safe for concurrent use.
type Collector struct {
	timeline
	simulated, cut bool
	flows          []flow
	links          []link
	health         health
	series         series
	live           figures.Live
	// openRows is the interval that the links' rows cover so far.
	openRows figures.Interval
}

// New returns a Collector for a run of p, in virtual time if simulated.
func New(p *plan.Plan, simulated bool) *Collector {
	c := &Collector{
		timeline:  timeline{plan: p, end: p.Duration},
		simulated: simulated,
		flows:     make([]flow, len(p.Flows)),
		links:     make([]link, len(p.Links)),
		health:    health{nodes: make([]nodeHealth, len(p.Nodes))},
	}
	for i := range c.links {
		c.links[i].init(&p.Links[i], p.MTU)
	}
	for i := range c.flows {
		c.flows[i].init(&c.timeline, &p.Flows[i], c.links)
	}
	return c
}

// Add takes the reports of all nodes for the next tick, and returns the
// samples that are now settled. It keeps no reference to the reports.
func (c *Collector) Add(tick []*telemetry.Report) figures.Samples {
	start := c.now
	c.known, c.previous = c.previous, c.now
	for _, r := range tick {
		c.now = max(c.now, r.End)
	}
	interval := figures.Interval{Time: c.now, Length: c.now - start, Warmup: start < c.plan.Warmup}
	counted := start < c.end && interval.Length > 0
	beat := c.now%c.plan.Beat() == 0 || c.now == c.plan.Warmup || c.now >= c.end

	var out figures.Samples
	for _, r := range tick {
		c.health.add(r, phaseOf(interval))
		c.addSent(r.Sent)
		c.addTotals(r, interval)
		c.addTransfers(r)
		c.addRoundTrips(r)
		if counted {
			c.addTCP(r, start)
		}
	}
	arrived := c.addReceived(tick)
	if counted {
		c.updateLive(tick, interval, arrived)
	}
	if c.addLinks(tick, interval, counted); c.rowsAreDue() {
		out.Queue, out.Gauges = c.closeLinkRows()
	}
	for i := range c.flows {
		f := &c.flows[i]
		if counted && f.activeIn(start, c.now) {
			f.rowAt(start)
		}
		if counted && beat {
			f.beat(phaseOf(interval))
		}
		f.advanceSweep(c.links, c.health.stall)
		f.settle(running)
		out.Flow = f.emit(out.Flow, min(f.settledUntil(), c.end-1))
	}
	return c.series.add(sorted(out))
}

// Cut makes at the end of the measured time, for a run whose traffic was
// stopped early. Reports of the drain may follow. If the run had not left its
// warm-up, the summary is that of the warm-up.
func (c *Collector) Cut(at time.Duration) {
	c.cut = true
	c.end = min(c.end, max(at, c.now))
}

// Finish settles the remaining datagrams. It returns their samples, and a
// summary that lacks only the run's identity, admissions, video scores and [Collector.Audit].
func (c *Collector) Finish() (figures.Samples, *figures.Summary, figures.Distributions) {
	if c.now < c.end {
		c.Cut(c.now)
	}
	stage := drained
	if c.cut && !c.settled() {
		stage = abandoned
	}
	var out figures.Samples
	out.Queue, out.Gauges = c.closeLinkRows()
	for i := range c.flows {
		f := &c.flows[i]
		f.retryEarly(true)
		f.settle(stage)
		out.Flow = f.emit(out.Flow, forever)
	}
	s, d := c.summarize()
	s.Fidelity = c.judge(s)
	return c.series.add(sorted(out)), s, d
}

func (c *Collector) addSent(sent []telemetry.Sent) {
	for i := range sent {
		c.flows[sent[i].Flow].send(&sent[i])
	}
}

// addReceived follows addSent for the whole tick, so that few arrivals have to
// wait for their sender's record. It returns the bytes that arrived.
func (c *Collector) addReceived(tick []*telemetry.Report) (bytes int64) {
	for i := range c.flows {
		c.flows[i].retryEarly(false)
	}
	for _, r := range tick {
		for i := range r.Received {
			got := &r.Received[i]
			c.flows[got.Flow].receive(arrival{got.Seq, got.At})
			bytes += int64(got.Size)
		}
	}
	return bytes
}

func (c *Collector) addTCP(r *telemetry.Report, start time.Duration) {
	for _, t := range r.TCP {
		c.flows[t.Flow].addTCP(t, start)
	}
	for _, g := range r.Goodput {
		f := &c.flows[g.Flow]
		f.rowAt(start).bytes += g.Bytes
		switch {
		case g.Bytes == 0:
		case c.simulated:
			f.noteStream(g.Last)
		default:
			f.noteStream(max(min(cmp.Or(g.Last, forever), c.now-1), start))
		}
	}
}

// addTotals takes what has no place in the samples.
func (c *Collector) addTotals(r *telemetry.Report, interval figures.Interval) {
	for _, s := range r.Sources {
		t := &c.flows[s.Flow].tallies[phaseOf(interval)]
		t.shed += s.Shed
		t.missed += s.Missed
	}
	for _, o := range r.Output {
		if o.Exited {
			c.flows[o.Flow].exitStatus = new(o.Status)
		}
	}
	for _, h := range r.Hops {
		c.flows[h.Flow].hops = append(c.flows[h.Flow].hops, h)
	}
	for _, s := range r.Stranded {
		left := &c.flows[s.Flow].stranded
		left.Waiting, left.Travelling = left.Waiting+s.Waiting, left.Travelling+s.Travelling
	}
	for i := range r.Paths {
		p := &r.Paths[i]
		c.flows[p.Flow].model.Merge(&p.Model)
		c.flows[p.Flow].queueing.Merge(&p.Queueing)
		c.flows[p.Flow].marked += p.Marked
	}
}

func ratio[A, B int | int64 | float64 | time.Duration](a A, b B) float64 {
	if b <= 0 {
		return 0
	}
	return float64(a) / float64(b)
}

// bitRate rounds only once, so that a full link shows its rate to the last digit.
func bitRate(bytes int64, over time.Duration) float64 { return ratio(8e9*float64(bytes), over) }

func ms(d time.Duration) float64 { return float64(d) / 1e6 }
