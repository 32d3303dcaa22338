package measure

import (
	"math"
	"sort"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/plan"
)

// A stay is what became of one span of a flow.
type stay struct {
	// used is true if anything was sent in the span.
	used bool
	// The span's bytes arrived from first to last. inWarmup is the last arrival
	// of the warm-up. All are zero while there is none.
	first, inWarmup, last time.Duration
	// finished is when the span's only transfer was complete, if it was.
	finished *time.Duration
}

// stays follow a flow's spans.
type stays struct {
	bySpan []stay
	// recent spares most packets the search for their span.
	recent int
	// narrowest is the highest rate that the route ever has.
	narrowest float64
	// newSegments is true if a stream has sent since the last beat.
	newSegments bool
}

func newStays(p *plan.Plan, f *plan.Flow) stays {
	s := stays{bySpan: make([]stay, len(f.Spans)), narrowest: math.Inf(1)}
	for _, link := range f.Route {
		s.narrowest = min(s.narrowest, p.Links[link].PeakRate())
	}
	return s
}

// stayAt returns the stay of the last span that began by t.
func (f *flow) stayAt(t time.Duration) *stay {
	spans := f.spec.Spans
	if len(spans) == 0 {
		return &stay{}
	}
	if i := f.recent; t < spans[i].Start || i+1 < len(spans) && spans[i+1].Start <= t {
		f.recent = max(sort.Search(len(spans), func(i int) bool { return spans[i].Start > t })-1, 0)
	}
	return &f.bySpan[f.recent]
}

// noteDatagram takes an arrival. A span's first packet began to arrive one packet time earlier.
func (f *flow) noteDatagram(d *datagram) {
	s := f.stayAt(d.sent)
	if s.last == 0 {
		s.first = d.arrived - time.Duration(min(8e9*float64(d.size)/f.narrowest, float64(d.arrived-d.sent)))
	}
	if s.last = max(s.last, d.arrived); d.arrived < f.plan.Warmup {
		s.inWarmup = s.last
	}
}

// beatStream gives a stream's new segments to their span. It waits for the beat, so
// that the sampling interval cannot decide which of two short spans gets them.
func (f *flow) beatStream() {
	if f.newSegments {
		f.stayAt(f.now-1).used, f.newSegments = true, false
	}
}

// noteStream takes the time at which the latest of a stream's bytes arrived.
func (f *flow) noteStream(last time.Duration) {
	s := f.stayAt(last)
	s.used, s.last = true, max(s.last, last)
	if s.first = f.spec.Spans[f.recent].Start; s.first < f.plan.Warmup {
		s.inWarmup = f.plan.Warmup
	}
}

// spanAfter returns the first span that has not ended at t.
func (f *flow) spanAfter(t time.Duration) int {
	return sort.Search(len(f.spec.Spans), func(i int) bool { return f.spec.Spans[i].Stop > t })
}

func (f *flow) activeIn(from, to time.Duration) bool {
	i := f.spanAfter(from)
	return f.spec.Kind.Transport() != plan.ByProgram && i < len(f.spec.Spans) && f.spec.Spans[i].Start < to
}

// A stretch is the part of the summary's window in which bytes were sent, and
// the part in which they arrived. Either may be empty.
type stretch struct{ sending, arriving plan.Span }

func length(s plan.Span) time.Duration { return max(s.Stop-s.Start, 0) }

func hull(a, b plan.Span) plan.Span {
	switch {
	case length(a) == 0:
		return b
	case length(b) == 0:
		return a
	}
	return plan.Span{Start: min(a.Start, b.Start), Stop: max(a.Stop, b.Stop)}
}

// stretchOf returns a span's stretch. Where the flow needs admission, a span in
// which it sent nothing was refused.
func (f *flow) stretchOf(span int) (s stretch) {
	ph, from := f.window()
	st, planned := &f.bySpan[span], f.spec.Spans[span]
	if st.used || f.spec.Service == plan.BestEffort {
		s.sending = plan.Span{Start: max(planned.Start, from), Stop: min(planned.Stop, f.end)}
		if st.finished != nil {
			s.sending.Stop = min(s.sending.Stop, *st.finished)
		}
	}
	if st.last >= from && st.last > 0 {
		s.arriving = plan.Span{Start: st.first, Stop: min(st.last, f.end)}
		if ph == measured && st.inWarmup > 0 {
			s.arriving.Start = st.inWarmup
		} else if planned.Stop <= from {
			s.arriving.Start = min(st.first, planned.Start) // a lone straggler has no rate of its own
		}
	}
	return s
}

// time returns how long a stretch's bytes took. What a source leaves in the
// queues when it stops still arrives, so that time counts as well.
func (s stretch) time() time.Duration { return max(length(s.sending), length(s.arriving)) }

// activeTime returns the time for which the flow was sending.
func (f *flow) activeTime() (active time.Duration) {
	for i := range f.bySpan {
		active += length(f.stretchOf(i).sending)
	}
	return active
}

// carryingTime returns the time over which the flow's throughput is taken.
func (f *flow) carryingTime() (carrying time.Duration) {
	for i := range f.bySpan {
		carrying += f.stretchOf(i).time()
	}
	_, from := f.window()
	return min(carrying, f.end-from)
}

// A group is the flows that have one name in the scenario.
type group struct {
	name  string
	kind  plan.Kind
	flows []int
}

func groupsOf(p *plan.Plan) []group {
	var groups []group
	index := map[string]int{}
	for i := range p.Flows {
		f := &p.Flows[i]
		if _, seen := index[f.Group]; !seen {
			index[f.Group] = len(groups)
			groups = append(groups, group{name: f.Group, kind: f.Kind})
		}
		g := &groups[index[f.Group]]
		g.flows = append(g.flows, i)
	}
	return groups
}

// commonTime returns the one window of a group: from the start of its first span to the end of its last.
func (c *Collector) commonTime(g group) time.Duration {
	var all stretch
	for _, i := range g.flows {
		for span := range c.flows[i].bySpan {
			s := c.flows[i].stretchOf(span)
			all = stretch{hull(all.sending, s.sending), hull(all.arriving, s.arriving)}
		}
	}
	_, from := c.window()
	return min(all.time(), c.end-from)
}

func (c *Collector) groupSummaries(flows []figures.Flow) []figures.Group {
	var summaries []figures.Group
	for _, g := range groupsOf(c.plan) {
		var bytes int64
		for _, i := range g.flows {
			bytes += flows[i].Bytes
		}
		summaries = append(summaries, figures.Group{
			Name: g.name, Kind: string(g.kind), ThroughputBps: bitRate(bytes, c.commonTime(g)),
		})
	}
	return summaries
}
