package plan

import (
	"iter"
	"math"
	"slices"
	"sort"
	"time"
)

// Forever is later than any time of a run, and small enough to add to.
const Forever = time.Duration(1 << 59)

// A Timeline says what a link is at every time. It starts from the link's
// settings, its trace and its changes, and `queuelab set` adds to it.
// Only [Timeline.Add] writes.
type Timeline struct {
	changes []Change
	// marks[i] holds the settings after i*markEvery changes. Many links can
	// share one long list of changes, so the settings are not kept after each.
	marks []settings
}

const markEvery = 32

// Timeline returns a new timeline of the link as planned.
func (l *Link) Timeline() *Timeline {
	t := &Timeline{changes: l.Changes, marks: []settings{firstSettings(l)}}
	t.mark()
	return t
}

// Timelines returns a new timeline for each link.
func (p *Plan) Timelines() []*Timeline {
	all := make([]*Timeline, len(p.Links))
	for i := range all {
		all[i] = p.Links[i].Timeline()
	}
	return all
}

func (t *Timeline) mark() {
	t.marks = t.marks[:1]
	s := t.marks[0]
	for i := range t.changes {
		if s.apply(&t.changes[i]); (i+1)%markEvery == 0 {
			t.marks = append(t.marks, s)
		}
	}
}

// Add puts a change in its place, after any others at the same time. Later changes still happen.
func (t *Timeline) Add(c Change) {
	t.changes = slices.Insert(slices.Clone(t.changes), t.upTo(c.At), c)
	t.mark()
}

// Later returns the changes after a time.
func (t *Timeline) Later(at time.Duration) []Change { return t.changes[t.upTo(at):] }

// Steady reports whether the link is the same at all times.
func (t *Timeline) Steady() bool { return len(t.changes) == 0 && t.marks[0].Trace == nil }

// upTo counts the changes up to and including a time.
func (t *Timeline) upTo(at time.Duration) int {
	return sort.Search(len(t.changes), func(i int) bool { return t.changes[i].At > at })
}

// after returns the settings after the first n changes, and the time of the next one.
func (t *Timeline) after(n int) (s settings, until time.Duration) {
	s = t.marks[n/markEvery]
	for i := n - n%markEvery; i < n; i++ {
		s.apply(&t.changes[i])
	}
	if n < len(t.changes) {
		return s, t.changes[n].At
	}
	return s, Forever
}

// At returns what the link is at a time, the changes at that very time included.
func (t *Timeline) At(at time.Duration) State {
	s, _ := t.Holding(at)
	return s
}

// Holding is [Timeline.At] with the time of the next change or step, or [Forever].
func (t *Timeline) Holding(at time.Duration) (state State, until time.Duration) {
	at = max(at, 0)
	s, until := t.after(t.upTo(at))
	if trace := s.Trace; trace != nil && len(trace.Steps) > 0 {
		i, repeat := trace.stepAt(at - s.TraceStart)
		step := &trace.Steps[i]
		s.Rate, until = step.Rate, min(until, s.TraceStart+repeat+trace.StepEnd(i))
		if s.tracedDelay {
			s.Delay = step.Delay
		}
		if s.tracedLoss {
			s.Loss = Loss{Good: step.Loss}
		}
	}
	s.Jitter = min(s.Jitter, s.Delay)
	return s.State, until
}

// A phase is a time in which nothing changes but by the trace.
type phase struct {
	settings
	from, to time.Duration
}

// phases yields at least one phase, even if no time passes.
func (t *Timeline) phases(from, to time.Duration) iter.Seq[*phase] {
	return func(yield func(*phase) bool) {
		p := phase{from: max(from, 0)}
		to = max(to, p.from)
		n := t.upTo(p.from)
		p.settings, _ = t.after(n)
		for ; n < len(t.changes) && t.changes[n].At < to; n++ {
			if p.to = t.changes[n].At; p.to > p.from && !yield(&p) {
				return
			}
			p.apply(&t.changes[n])
			p.from = p.to
		}
		p.to = to
		yield(&p)
	}
}

// capacity returns the bytes that the link can carry from the start of the phase to a time in it.
func (p *phase) capacity(to time.Duration) float64 {
	switch {
	case p.Down:
		return 0
	case p.Trace != nil:
		return p.Trace.carried(to-p.TraceStart) - p.Trace.carried(p.from-p.TraceStart)
	case math.IsInf(p.Rate, 1):
		return p.Rate
	}
	return p.Rate / 8 * (to - p.from).Seconds()
}

// Capacity returns the bytes, overhead included, that the link can carry after
// from and up to to. It is +Inf if the link is not shaped at some time in between.
func (t *Timeline) Capacity(from, to time.Duration) (bytes float64) {
	for p := range t.phases(from, to) {
		bytes += p.capacity(p.to)
	}
	return bytes
}

// Finish returns when a link that starts at from can have carried that many bytes, or [Forever].
func (t *Timeline) Finish(from time.Duration, bytes float64) time.Duration {
	for p := range t.phases(from, Forever) {
		if all := p.capacity(p.to); all < bytes {
			bytes -= all
			continue
		}
		early, late := p.from-1, p.to
		for late-early > 1 {
			if middle := early + (late-early)/2; p.capacity(middle) < bytes {
				early = middle
			} else {
				late = middle
			}
		}
		return late
	}
	return Forever
}
