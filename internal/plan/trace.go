package plan

import (
	"slices"
	"sort"
	"time"
)

// The accounting of a trace of opportunities, as Mahimahi does it.
const (
	TraceBytes    = 1504 // what one opportunity carries
	TraceOverhead = 4    // what a packet costs beyond its IP length
)

// A Trace drives a link from a recording, again and again. It has either
// Opportunities or Steps, and never changes once it is made.
type Trace struct {
	// Name is that of its file.
	Name   string
	Period time.Duration
	// Opportunities are the sorted times at which [TraceBytes] may leave.
	Opportunities []time.Duration
	// Steps are sorted by time, and the first is at zero.
	Steps []Step
	// HasDelay and HasLoss say that the steps give these too.
	HasDelay, HasLoss bool

	// Mean is the mean rate, which is above zero. Each opportunity counts as one full packet.
	Mean float64
	// Lag is the most that the trace ever falls behind its mean.
	Lag                              time.Duration
	LeastDelay, MeanDelay, MostDelay time.Duration
}

// A Step holds from its time to that of the next one.
type Step struct {
	At    time.Duration
	Rate  float64
	Delay time.Duration
	Loss  float64
	// Before is the bytes that the earlier steps carry. [StepTrace] fills it in.
	Before float64
}

// OpportunityTrace makes a trace whose period is the last of the times, which is above zero.
func OpportunityTrace(times []time.Duration) *Trace {
	t := &Trace{Period: times[len(times)-1], Opportunities: times}
	t.Mean = float64(len(times)) * (TraceBytes - TraceOverhead) * 8e9 / float64(t.Period)
	each := float64(t.Period) / float64(len(times))
	var ahead, behind float64
	for i, at := range times {
		behind, ahead = max(behind, float64(at)-float64(i)*each), max(ahead, float64(i+1)*each-float64(at))
	}
	t.Lag = time.Duration(ahead + behind)
	return t
}

// StepTrace completes a trace that has its Period and Steps, of which one has a rate above zero.
func StepTrace(t Trace) *Trace {
	var bytes, delay float64
	t.LeastDelay = t.Steps[0].Delay
	for i := range t.Steps {
		s := &t.Steps[i]
		s.Before = bytes
		bytes += s.Rate / 8 * (t.StepEnd(i) - s.At).Seconds()
		delay += float64(s.Delay) * (t.StepEnd(i) - s.At).Seconds()
		t.LeastDelay, t.MostDelay = min(t.LeastDelay, s.Delay), max(t.MostDelay, s.Delay)
	}
	t.Mean, t.MeanDelay = 8*bytes/t.Period.Seconds(), time.Duration(delay/t.Period.Seconds()).Round(time.Microsecond)
	var ahead, behind float64
	for _, s := range t.Steps {
		late := float64(s.At) - s.Before*8e9/t.Mean
		behind, ahead = max(behind, late), max(ahead, -late)
	}
	t.Lag = time.Duration(ahead + behind)
	return &t
}

// StepEnd returns the time within the period at which a step ends.
func (t *Trace) StepEnd(i int) time.Duration {
	if i+1 < len(t.Steps) {
		return t.Steps[i+1].At
	}
	return t.Period
}

// Outline replaces the link's traces, which can be large, by small ones with the
// same means and extremes. That is enough for a node that does not run the link.
func (l *Link) Outline() {
	l.Replay, l.Trace, l.Changes = l.Replay.outline(), nil, slices.Clone(l.Changes)
	for i := range l.Changes {
		l.Changes[i].Trace = l.Changes[i].Trace.outline()
	}
}

func (t *Trace) outline() *Trace {
	if t == nil {
		return nil
	}
	outline := *t
	outline.Opportunities, outline.Steps = nil, []Step{{Rate: t.Mean, Delay: t.LeastDelay}}
	return &outline
}

// Opportunity returns the time of an opportunity, numbered from zero over all repeats.
func (t *Trace) Opportunity(i int64) time.Duration {
	n := int64(len(t.Opportunities))
	return time.Duration(i/n)*t.Period + t.Opportunities[i%n]
}

// OpportunitiesBefore counts those earlier than at, over all repeats.
func (t *Trace) OpportunitiesBefore(at time.Duration) int64 {
	if at <= 0 {
		return 0
	}
	repeats := (at - 1) / t.Period
	within := sort.Search(len(t.Opportunities), func(i int) bool { return t.Opportunities[i] >= at-repeats*t.Period })
	return int64(repeats)*int64(len(t.Opportunities)) + int64(within)
}

// stepAt returns the step that holds at a time since the trace began, and when its repeat began.
func (t *Trace) stepAt(at time.Duration) (step int, repeat time.Duration) {
	within := at % t.Period
	return sort.Search(len(t.Steps), func(i int) bool { return t.Steps[i].At > within }) - 1, at - within
}

// carried returns the bytes that the trace offers from its beginning up to and including at.
func (t *Trace) carried(at time.Duration) float64 {
	if at <= 0 {
		return 0
	}
	if len(t.Steps) == 0 {
		return float64(t.OpportunitiesBefore(at+1)) * TraceBytes
	}
	i, repeat := t.stepAt(at)
	s := &t.Steps[i]
	return t.Mean/8*repeat.Seconds() + s.Before + s.Rate/8*(at-repeat-s.At).Seconds()
}
