package swarm

import (
	"cmp"
	"slices"
	"time"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/plan"
)

// shortDelay is too little to hide a real network's delay in with confidence.
// Such a link is cut only if the lab would otherwise have a single machine.
const shortDelay = time.Millisecond

// A part is a set of nodes that share a machine.
type part struct {
	nodes []int
	// pin is the machine that the scenario asks for, if any, for the node pinned.
	pin    string
	pinned int
}

// divide splits a lab into at most so many parts, ordered by their first nodes.
// Pins holds each node's machine or nothing, and names no more than most of them.
//
// It joins the ends of one link after another, shortest delay first and smallest
// result first, so the links that stay cut are the longest.
func divide(p *plan.Plan, pins []string, most int) ([]*part, error) {
	d := division{of: make([]*part, len(p.Nodes)), count: len(p.Nodes)}
	for node := range p.Nodes {
		d.of[node] = &part{nodes: []int{node}, pin: pins[node], pinned: node}
	}
	var trunks []*plan.Link
	delays := map[*plan.Link]time.Duration{}
	for i := 0; i < len(p.Links); i += 2 {
		l := &p.Links[i]
		switch a, b := d.of[l.From], d.of[l.To]; {
		case !l.Access:
			trunks, delays[l] = append(trunks, l), min(l.Extremes().LeastDelay, p.Links[i+1].Extremes().LeastDelay)
		case !joinable(a, b):
			first, second := p.Nodes[a.pinned], p.Nodes[b.pinned]
			return nil, badinput.Errorf("%s is pinned to %s and %s to %s, but a host stays on its router's machine: pin only the router",
				first.Name, first.Machine, second.Name, second.Machine)
		default:
			d.join(a, b)
		}
	}
	for node, pin := range pins {
		if pin != "" {
			d.join(d.of[slices.Index(pins, pin)], d.of[node])
		}
	}

	size := func(l *plan.Link) int { return len(d.of[l.From].nodes) + len(d.of[l.To].nodes) }
	for {
		trunks = slices.DeleteFunc(trunks, func(l *plan.Link) bool { return !joinable(d.of[l.From], d.of[l.To]) })
		if len(trunks) == 0 {
			break
		}
		l := slices.MinFunc(trunks, func(a, b *plan.Link) int { return cmp.Or(cmp.Compare(delays[a], delays[b]), size(a)-size(b)) })
		if d.count <= most && (d.count <= 2 || delays[l] >= shortDelay) {
			break
		}
		d.join(d.of[l.From], d.of[l.To])
	}
	// What is still too many has no link between it.
	for d.count > most {
		parts := d.parts()
		slices.SortStableFunc(parts, func(a, b *part) int { return len(a.nodes) - len(b.nodes) })
		free := parts[slices.IndexFunc(parts, func(a *part) bool { return a.pin == "" })]
		d.join(free, parts[slices.IndexFunc(parts, func(b *part) bool { return b != free })])
	}
	return d.parts(), nil
}

type division struct {
	of    []*part // by node
	count int
}

func joinable(a, b *part) bool { return a != b && (a.pin == "" || b.pin == "" || a.pin == b.pin) }

func (d *division) join(a, b *part) {
	if a == b {
		return
	}
	if a.pin == "" {
		a.pin, a.pinned = b.pin, b.pinned
	}
	for _, node := range b.nodes {
		d.of[node] = a
	}
	a.nodes = append(a.nodes, b.nodes...)
	slices.Sort(a.nodes)
	d.count--
}

func (d *division) parts() (parts []*part) {
	for node, p := range d.of {
		if p.nodes[0] == node {
			parts = append(parts, p)
		}
	}
	return parts
}
