package resolve

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/plan/units"
	"github.com/queuelab/queuelab/topologies/internal/doc"
	"github.com/queuelab/queuelab/topologies/internal/grammar"
	"github.com/queuelab/queuelab/topologies/internal/trace"
)

const defaultTrunkRate = 10e6

// configureLinks lays the settings over each other from the widest to the
// narrowest: trunk or access, path, link, direction.
func (r *resolver) configureLinks(t *doc.Node) error {
	for key, rate := range map[string]float64{"trunk": defaultTrunkRate, "access": math.Inf(1)} {
		if !t.Get(key).Has("trace") {
			t.Get(key).Default("rate", units.FormatRate(rate), rate)
		}
	}
	for _, key := range []string{"trunk", "access"} {
		if _, err := file(t.Get(key), "trace"); err != nil {
			return err
		}
	}
	for i, l := range r.plan.Links {
		base := t.Get("trunk")
		if l.Access {
			base = t.Get("access")
		}
		r.settings = append(r.settings, doc.NewMap(base.Pos))
		r.overlay(base, i)
	}
	for _, e := range t.Pairs("path_access") {
		p, err := r.findPath(doc.NewScalar(e.Pos, e.Key))
		if err != nil {
			return err
		}
		a, b := r.routing.Out(p.src)[0], r.routing.Out(p.dst)[0]
		r.overlay(e.Node, a, a^1, b, b^1)
	}
	for _, key := range []string{"between", "name"} {
		if err := r.overlayLinks(t.List("links"), key); err != nil {
			return err
		}
	}
	for i, n := range r.settings {
		if err := r.configure(&r.plan.Links[i], n); err != nil {
			return err
		}
	}
	return nil
}

func (r *resolver) overlay(layer *doc.Node, links ...int) {
	for _, link := range links {
		n := r.settings[link]
		if layer.Has("rate") {
			n.Delete("trace")
		}
		for _, e := range layer.Entries {
			n.Put(e.Key, e.Node)
		}
	}
}

// overlayLinks applies the entries that have the key.
func (r *resolver) overlayLinks(entries []*doc.Node, key string) error {
	seen := map[int]bool{}
	for _, n := range entries {
		if !n.Has("between") && !n.Has("name") {
			return n.Errorf("say which link this is: write between: [a, b] for both directions, or name: a-b for one")
		}
		if !n.Has(key) {
			continue
		}
		links, err := r.namedLinks(n)
		if err != nil {
			return err
		}
		for _, link := range links {
			if seen[link] {
				return n.Get(key).Errorf("the link %s is given twice: merge the two entries", r.plan.Links[link].Name)
			}
			seen[link] = true
		}
		r.overlay(n, links...)
	}
	return nil
}

func (r *resolver) namedLinks(n *doc.Node) ([]int, error) {
	at, name := n.Get("name"), n.Text("name")
	if n.Has("between") {
		a, b, err := r.between(n)
		if err != nil {
			return nil, err
		}
		if link, ok := r.link(a, b); ok {
			return []int{link, link ^ 1}, nil
		}
		at, name = n.Get("between"), r.plan.Nodes[a].Name+"-"+r.plan.Nodes[b].Name
	} else if link, ok := r.links[name]; ok {
		return []int{link}, nil
	}
	names := make([]string, len(r.plan.Links))
	for i, l := range r.plan.Links {
		names[i] = l.Name
	}
	return nil, at.Errorf("unknown link %q: %s", name, doc.Suggest(name, names))
}

// configure fills in all of a link but its buffer and manager, which wait for the flows.
func (r *resolver) configure(l *plan.Link, n *doc.Node) error {
	l.Rate, l.Overhead = n.Float("rate"), n.Int("overhead")
	l.Delay, l.Jitter, l.Reorder = n.Duration("delay"), n.Duration("jitter"), n.Bool("reorder")
	l.Loss = loss(n.Get("loss"))
	if n.Has("trace") {
		t, err := r.trace(n)
		if err != nil {
			return err
		}
		l.Replay, l.Trace, l.Rate = plan.OpportunityTrace(t), t, t.Rate()
	}
	if err := checkJitter(n, l.Name, l.Delay, l.Jitter); err != nil {
		return err
	}
	return r.configureChanges(l, n.Get("changes"))
}

// maxTraced bounds the times of all traces together, since they are held in memory.
const maxTraced = 20_000_000

func (r *resolver) trace(n *doc.Node) (trace.Trace, error) {
	path, err := file(n, "trace")
	if err != nil {
		return nil, err
	}
	if t, ok := r.traces[path]; ok {
		return t, nil
	}
	data, err := doc.ReadFile(path, trace.MaxBytes)
	if err != nil {
		return nil, n.Get("trace").Errorf("cannot read the trace %s: %v", path, err)
	}
	t, err := trace.Parse(path, data)
	if err != nil {
		return nil, err
	}
	r.traces[path] = t
	total := 0
	for _, t := range r.traces {
		total += len(t)
	}
	if total > maxTraced {
		return nil, n.Get("trace").Errorf("the traces together have more than the limit of %d times: cut them, since they repeat", maxTraced)
	}
	r.note("the trace %s has a mean rate of %s and a period of %s", path, roughRate(t.Rate()), units.FormatDuration(t.Period()))
	return t, nil
}

func loss(n *doc.Node) plan.Loss {
	if n != nil && n.Kind == doc.Scalar {
		return plan.Loss{Good: n.Number}
	}
	return plan.Loss{Good: n.Float("good"), Bad: n.Float("bad"), ToBad: n.Float("to_bad"), ToGood: n.Float("to_good")}
}

func checkJitter(n *doc.Node, link string, delay, jitter time.Duration) error {
	if jitter > delay {
		return n.At("jitter").Errorf("a jitter of %s on %s is more than its delay of %s, and a packet cannot arrive before it leaves: set both, with the jitter at most the delay",
			units.FormatDuration(jitter), link, units.FormatDuration(delay))
	}
	return nil
}

func (r *resolver) configureChanges(l *plan.Link, list *doc.Node) error {
	if list == nil {
		return nil
	}
	if _, done := r.changes[list]; !done {
		slices.SortStableFunc(list.Items, func(a, b *doc.Node) int { return cmp.Compare(a.Float("at"), b.Float("at")) })
		for _, n := range list.Items {
			c := change(n)
			if c == (plan.Change{At: c.At}) {
				return n.Errorf("this changes nothing: give rate, delay, jitter, loss or down")
			}
			if c.At >= r.plan.Duration {
				r.note("a run of %s ends before some of the links' changes", units.FormatDuration(r.plan.Duration))
			}
			r.changes[list] = append(r.changes[list], c)
		}
	}
	l.Changes = r.changes[list]
	delay, jitter := l.Delay, l.Jitter
	for i, c := range l.Changes {
		delay, jitter = after(c.Delay, delay), after(c.Jitter, jitter)
		if err := checkJitter(list.Items[i], l.Name, delay, jitter); err != nil {
			return err
		}
	}
	return nil
}

func after(change plan.Optional[time.Duration], before time.Duration) time.Duration {
	if change.Set {
		return change.Value
	}
	return before
}

func change(n *doc.Node) plan.Change {
	return plan.Change{
		At:     n.Duration("at"),
		Rate:   plan.Optional[float64]{Set: n.Has("rate"), Value: n.Float("rate")},
		Delay:  plan.Optional[time.Duration]{Set: n.Has("delay"), Value: n.Duration("delay")},
		Jitter: plan.Optional[time.Duration]{Set: n.Has("jitter"), Value: n.Duration("jitter")},
		Loss:   plan.Optional[plan.Loss]{Set: n.Has("loss"), Value: loss(n.Get("loss"))},
		Down:   plan.Optional[bool]{Set: n.Has("down"), Value: n.Bool("down")},
	}
}

// Change resolves a map of settings for a link as it is now.
func Change(l *plan.Link, n *doc.Node) (plan.Change, error) {
	if err := grammar.CheckChange(n); err != nil {
		return plan.Change{}, err
	}
	c := change(n)
	return c, checkJitter(n, l.Name, after(c.Delay, l.Delay), after(c.Jitter, l.Jitter))
}
