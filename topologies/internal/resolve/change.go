package resolve

import (
	"cmp"
	"slices"
	"time"

	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/plan/units"
	"github.com/queuelab/queuelab/topologies/internal/doc"
	"github.com/queuelab/queuelab/topologies/internal/grammar"
)

// configureChanges gives a link its changes, all but their buffers, which wait for the flows.
func (r *resolver) configureChanges(l *plan.Link, list *doc.Node) error {
	if list == nil {
		return nil
	}
	if _, done := r.changes[list]; !done {
		slices.SortStableFunc(list.Items, func(a, b *doc.Node) int { return cmp.Compare(a.Float("at"), b.Float("at")) })
		for _, n := range list.Items {
			if len(n.Entries) == 1 {
				return n.Errorf("this changes nothing: give rate, trace, delay, jitter, loss, buffer, queue or down")
			}
			c, err := r.change(n)
			if err != nil {
				return err
			}
			if c.At >= r.plan.Duration {
				r.note("a run of %s ends before some of the links' changes", units.FormatDuration(r.plan.Duration))
			}
			r.changes[list] = append(r.changes[list], c)
		}
	}
	l.Changes = r.changes[list]
	delay, jitter := l.Delay, l.Jitter
	for i := range l.Changes {
		delay, jitter = wireAfter(&l.Changes[i], delay, jitter)
		if err := checkJitter(list.Items[i], l.Name, delay, jitter); err != nil {
			return err
		}
	}
	return nil
}

func wireAfter(c *plan.Change, delay, jitter time.Duration) (newDelay, newJitter time.Duration) {
	if c.Trace != nil && c.Trace.HasDelay {
		delay = c.Trace.MeanDelay
	}
	return c.Delay.Or(delay), c.Jitter.Or(jitter)
}

func (r *resolver) change(n *doc.Node) (c plan.Change, err error) {
	c = plan.Change{
		At:     n.Duration("at"),
		Rate:   plan.Optional[float64]{Set: n.Has("rate"), Value: n.Float("rate")},
		Delay:  plan.Optional[time.Duration]{Set: n.Has("delay"), Value: n.Duration("delay")},
		Jitter: plan.Optional[time.Duration]{Set: n.Has("jitter"), Value: n.Duration("jitter")},
		Loss:   plan.Optional[plan.Loss]{Set: n.Has("loss"), Value: loss(n.Get("loss"))},
		Down:   plan.Optional[bool]{Set: n.Has("down"), Value: n.Bool("down")},
	}
	if n.Has("queue") {
		c.Queue = new(grammar.Spec(n.Get("queue")))
	}
	if n.Has("trace") {
		c.Trace, err = r.trace(n)
	}
	return c, err
}

func replacesManager(n *doc.Node) bool { return n.Has("buffer") || n.Has("queue") }

// changeManagers sizes the buffers of a link's first changes, which items
// describe, and tries every manager that the link will have.
func (r *resolver) changeManagers(link int, l *plan.Link, items []*doc.Node) error {
	first := slices.IndexFunc(items, replacesManager)
	if first < 0 {
		return nil
	}
	for i := range r.plan.Flows {
		if f := &r.plan.Flows[i]; f.Service != plan.BestEffort && f.Service != plan.Premium && slices.Contains(f.Route, link) {
			return items[first].Errorf("a new buffer or queue on %s would lose the reservation of the flow %q: give the link its buffer and queue from the start", l.Name, f.Name)
		}
	}
	line, changes := l.Timeline(), slices.Clone(l.Changes)
	rateAt := func(at time.Duration) float64 {
		s := line.At(at)
		return s.MeanRate()
	}
	buffer, spec := l.Buffer, &l.Queue
	for i := range changes {
		c, blame := &changes[i], items[min(i, len(items)-1)]
		if i < len(items) && blame.Has("buffer") {
			limit, err := r.limit(blame.Get("buffer"), l, rateAt(c.At))
			if err != nil {
				return err
			}
			c.Buffer = plan.Some(limit)
		}
		if buffer, spec = c.Buffer.Or(buffer), cmp.Or(c.Queue, spec); !c.Buffer.Set && c.Queue == nil {
			continue
		}
		if err := r.tryManager(*spec, l, buffer, cmp.Or(rateAt(c.At), defaultTrunkRate)); err != nil {
			return blame.Errorf("the queue on %s: %v", l.Name, err)
		}
	}
	l.Changes = changes
	return nil
}

// Change resolves a map of settings for a link, which p has as it is now, with the changes that are still to come.
func Change(p *plan.Plan, link int, n *doc.Node) (plan.Change, error) {
	if err := grammar.CheckChange(n); err != nil {
		return plan.Change{}, err
	}
	r := &resolver{plan: p, traces: map[traceKey]*plan.Trace{}, sized: map[*doc.Node]bool{}}
	c, err := r.change(n)
	if err != nil {
		return plan.Change{}, err
	}
	l := p.Links[link]
	l.Changes = append([]plan.Change{c}, l.Changes...)
	if err := r.changeManagers(link, &l, []*doc.Node{n}); err != nil {
		return plan.Change{}, err
	}
	delay, jitter := wireAfter(&c, l.Delay, l.Jitter)
	return l.Changes[0], checkJitter(n, l.Name, delay, jitter)
}
