package resolve

import (
	"math"
	"slices"

	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/wire/dscp"
	"github.com/queuelab/queuelab/topologies/internal/doc"
	"github.com/queuelab/queuelab/topologies/internal/grammar"
)

// describe fills in a group's parts with what its kind sends.
func (r *resolver) describe(g *group) error {
	n := g.node
	f := plan.Flow{Kind: g.kind.Name}
	if f.Kind == plan.KindVideo {
		return r.describeVideo(g)
	}
	if g.kind.Marking != "" && !marked(n) && !reserved(n) && !n.Has("conditioner") {
		n.Default("marking", g.kind.Marking, 0)
	}
	if err := g.kind.Describe(entry{n, r}, r.plan, &f); err != nil {
		return err
	}
	return r.addPart(g, f, n)
}

// addPart completes f with the marks and the service that n gives.
func (r *resolver) addPart(g *group, f plan.Flow, n *doc.Node) error {
	f.L4S = f.L4S || n.Text("ecn") == "l4s"
	f.ECN, f.Alternate = f.L4S || n.Text("ecn") == "true", n.Text("marking") == "alternate"
	switch {
	case n.Text("class") == "high":
		f.DSCP = dscp.High
	case n.Text("class") == "low":
		f.DSCP = dscp.Low
	case n.Has("delay_hint"):
		f.DSCP = dscp.FromHint(n.Int("delay_hint"))
	default:
		f.DSCP = uint8(n.Int("dscp"))
	}
	if err := r.service(&f, n); err != nil {
		return err
	}
	g.parts = append(g.parts, part{f, n})
	return nil
}

func marked(n *doc.Node) bool { return slices.ContainsFunc(grammar.MarkKeys(), n.Has) }

// placeFlow lets a flow's kind adapt it to its route, as the k-th flow there.
func (r *resolver) placeFlow(g *group, f *plan.Flow, k int) error {
	if g.kind.Place == nil {
		return nil
	}
	return g.kind.Place(entry{g.node, r}, r.plan, f, k)
}

// noteNoL4S warns of a dual queue that is asked only half its question. What a program sends is not known.
func (r *resolver) noteNoL4S() {
	isDual := func(link int) bool { return r.plan.Links[link].Queue.Kind == "dualpi2" }
	crossed := false
	for _, f := range r.plan.Flows {
		crosses := slices.ContainsFunc(f.Route, isDual)
		if crosses && (f.L4S || f.TCP.CC == "prague") || f.Kind.Transport() == plan.ByProgram {
			return
		}
		crossed = crossed || crosses
	}
	if crossed {
		r.note("no flow sends L4S traffic through dualpi2, so only its classic queue is used: add {kind: udp, cc: prague}, or give a datagram flow ecn: l4s")
	}
}

// countForLoad returns the number of sources whose mean rate, with the link's
// overhead, comes nearest to the group's share of the route's slowest link.
func (r *resolver) countForLoad(g *group, route []int) (int, error) {
	l := r.plan.Bottleneck(route)
	load := g.node.Get("load")
	if math.IsInf(l.Rate, 1) {
		return 0, load.Errorf("no link of the path has a limit on its rate, so there is no share to take: write count")
	}
	left := load.Number * l.Rate
	for count := range grammar.MaxFlows + 1 {
		f := g.parts[0].Flow
		if err := r.placeFlow(g, &f, count); err != nil {
			return 0, err
		}
		d := f.Datagrams
		mean := d.Rate * float64(d.Size+l.Overhead) / float64(d.Size)
		if d.MeanOn > 0 {
			mean *= float64(d.MeanOn) / float64(d.MeanOn+d.MeanOff)
		}
		switch {
		case left >= mean/2:
			left -= mean
		case count == 0:
			return 0, load.Errorf("one flow offers %s, over twice the %s that %s of %s is: raise the load, or send less",
				roughRate(mean), roughRate(left), load.Value, l.Name)
		default:
			return count, nil
		}
	}
	return 0, load.Errorf("a load of %s on %s takes more than the limit of %d flows: use faster sources", load.Value, l.Name, grammar.MaxFlows)
}
