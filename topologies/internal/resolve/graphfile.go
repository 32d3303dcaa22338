package resolve

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/queuelab/queuelab/internal/plan/units"
	"github.com/queuelab/queuelab/topologies/internal/doc"
	"github.com/queuelab/queuelab/topologies/internal/grammar"
	"github.com/queuelab/queuelab/topologies/internal/graphml"
)

// perKilometre is the time that light takes in a fibre.
const perKilometre = 5 * time.Microsecond

// graphFile adds the routers and links of a topology's file, if it has one. They come first in the plan.
func (r *resolver) graphFile(t *doc.Node) error {
	path, err := file(t, "file")
	if path == "" {
		return err
	}
	data, err := doc.ReadFile(path, graphml.MaxBytes)
	if err != nil {
		return t.Get("file").Errorf("cannot read the topology %s: %v", path, err)
	}
	g, err := graphml.Parse(path, data, graphml.Limits{Nodes: grammar.MaxNodes, Edges: 2 * grammar.MaxLinks})
	if err != nil {
		return err
	}
	used := usedRouters(g, t)
	var apart []string
	for i, router := range g.Routers {
		if !used[i] {
			apart = append(apart, router.Name)
			continue
		}
		node := r.addNode(router.Name, true)
		r.plan.Nodes[node].Place = router.Place
	}
	for _, l := range g.Links {
		if !used[l.A] {
			continue
		}
		a, b := &g.Routers[l.A], &g.Routers[l.B]
		if err := r.connect(doc.NewMap(l.Pos), r.nodes[a.Name], r.nodes[b.Name], nil); err != nil {
			return err
		}
		settings := doc.NewMap(l.Pos)
		if l.Rate > 0 {
			settings.Default("rate", units.FormatRate(l.Rate), l.Rate)
		}
		if a.Place.Set && b.Place.Set {
			kilometres := a.Place.Value.Kilometres(b.Place.Value)
			defaultDuration(settings, "delay", time.Duration(kilometres*float64(perKilometre)).Round(time.Microsecond))
		}
		r.fromFile = append(r.fromFile, settings)
	}
	r.noteGraphFile(path, g, apart)
	return nil
}

// usedRouters marks those that links join to a router which the scenario names.
// If it names none of the file's, all are used, so that an error can suggest them.
func usedRouters(g *graphml.Graph, t *doc.Node) []bool {
	named := map[string]bool{}
	for _, host := range t.List("hosts") {
		named[host.Text("router")] = true
	}
	for _, link := range t.List("links") {
		for _, end := range link.List("between") {
			named[end.Value] = true
		}
	}
	used, neighbours := make([]bool, len(g.Routers)), make([][]int, len(g.Routers))
	for _, l := range g.Links {
		neighbours[l.A], neighbours[l.B] = append(neighbours[l.A], l.B), append(neighbours[l.B], l.A)
	}
	var visit func(router int)
	visit = func(router int) {
		if !used[router] {
			used[router] = true
			for _, next := range neighbours[router] {
				visit(next)
			}
		}
	}
	for i, router := range g.Routers {
		if named[router.Name] {
			visit(i)
		}
	}
	if !slices.Contains(used, true) {
		return slices.Repeat([]bool{true}, len(used))
	}
	return used
}

func (r *resolver) noteGraphFile(path string, g *graphml.Graph, apart []string) {
	links, rates, delays := len(r.fromFile), 0, 0
	for _, settings := range r.fromFile {
		if settings.Has("rate") {
			rates++
		}
		if settings.Has("delay") {
			delays++
		}
	}
	parts := []string{fmt.Sprintf("the topology %s gives %d routers and %d links", path, len(r.plan.Nodes), links)}
	add := func(count int, format string, args ...any) {
		if count > 0 {
			parts = append(parts, fmt.Sprintf(format, args...))
		}
	}
	add(rates, "links that take their rate from the file, and not from trunk: %d", rates)
	add(links-rates, "links that have no speed, and take trunk's rate: %d", links-rates)
	add(links-delays, "links with an end that has no coordinates, which take trunk's delay: %d", links-delays)
	add(g.Parallel, "parallel edges, each joined to its link: %d", g.Parallel)
	add(g.Loops, "edges from a router to itself, left out: %d", g.Loops)
	add(len(g.Renamed), "repeated labels, numbered: %s", some(g.Renamed))
	add(len(apart), "routers that no link joins to the hosts, left out: %s", some(apart))
	r.note("%s", strings.Join(parts, "; "))
}

// some lists the first few names.
func some(names []string) string {
	const few = 4
	if len(names) > few+1 {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:few], ", "), len(names)-few)
	}
	return strings.Join(names, ", ")
}
