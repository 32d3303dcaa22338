package resolve

import (
	"math"
	"time"

	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/plan/units"
	"github.com/queuelab/queuelab/topologies/internal/doc"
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
		if _, err := traceFile(t.Get(key)); err != nil {
			return err
		}
	}
	for i, l := range r.plan.Links {
		base := t.Get("trunk")
		if l.Access {
			base = t.Get("access")
		}
		r.settings = append(r.settings, doc.NewMap(base.Pos))
		if r.overlay(base, i); i/2 < len(r.fromFile) {
			r.overlay(r.fromFile[i/2], i)
		}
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
		l.Replay, l.Trace, l.Rate = t, t.Opportunities, t.Mean
		if t.HasDelay {
			l.Delay = t.MeanDelay
		}
	}
	if err := checkJitter(n, l.Name, l.Delay, l.Jitter); err != nil {
		return err
	}
	return r.configureChanges(l, n.Get("changes"))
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
