// Package graphml reads a network of routers from GraphML, as the Internet
// Topology Zoo writes it. docs/topology-files.md describes what is taken from it.
package graphml

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode"

	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/plan/units"
	"github.com/queuelab/queuelab/topologies/internal/doc"
	"github.com/queuelab/queuelab/topologies/internal/foreign"
)

// The limits of a file, beside its [Limits].
const (
	MaxBytes = 16 << 20
	maxKeys  = 1000
	maxRate  = 10e12
)

// Limits bound the elements of a file.
type Limits struct{ Nodes, Edges int }

func overLimit(limit int, what string) string {
	return fmt.Sprintf("the file has more than the limit of %d %s: keep a part of it", limit, what)
}

// A Graph is routers and the links between them, in the file's order.
type Graph struct {
	Routers []Router
	Links   []Link
	// Renamed lists the routers whose names were numbered, as their labels repeat.
	Renamed []string
	// Parallel counts the edges that were joined to an earlier one, and Loops
	// those from a router to itself, which are left out.
	Parallel, Loops int
}

// A Router has a name that no other has, in any letter case, and that can be a host name in the lab.
type Router struct {
	Name  string
	Place plan.Optional[plan.Place]
	Pos   doc.Pos
}

// A Link stands for all the edges between two routers.
type Link struct {
	A, B int
	// Rate is the sum of the edges' speeds, or zero if none has one.
	Rate float64
	Pos  doc.Pos
}

const convert = "write it as GraphML, as networkx.write_graphml does"

var unread = []foreign.Format{
	{Name: "GML", Pattern: `(?m)^\s*graph\s*\[`, Remedy: "the Topology Zoo has each network as .graphml too, and networkx converts others with read_gml and write_graphml"},
	{Name: "a Graphviz graph (DOT)", Pattern: `(?m)^\s*(strict\s+)?(di)?graph\b[^\n\[]*\s*\{`},
	{Name: "GEXF", Pattern: `<gexf`},
	{Name: "a network of SNDlib", Pattern: `(?i)sndlib`},
	{Name: "a topology of BRITE", Pattern: `^\s*Topology: *\( *\d+ Nodes`},
	{Name: "a map of Rocketfuel", Pattern: `(?m)^-?\d+ +@\S+.*->`},
	{Name: "a Pajek network", Pattern: `(?im)^\*vertices\s+\d`},
	{Name: "a graph in JSON", Pattern: `(?s)^\s*\{.*"(nodes|links|edges)"\s*:`},
	{Name: "a topology of containerlab", Pattern: `(?ms)^topology:.*\bendpoints:`},
	{Name: "a Mininet script", Pattern: `(from|import) mininet`},
	{Name: "a queuelab scenario", Pattern: `(?m)^topology:`, Remedy: "run it as it is"},
}

// Parse reads a file.
func Parse(name string, data []byte, limits Limits) (*Graph, error) {
	src, err := decode(name, data)
	if err != nil {
		return nil, cmp.Or(foreign.Binary(name, data, convert), err)
	}
	d, err := read(src, limits)
	if err != nil && !strings.Contains(src.Text, "<graphml") {
		return nil, foreign.Text(src, unread, convert, err)
	} else if err != nil {
		return nil, err
	}
	if len(d.nodes) == 0 {
		return nil, doc.Pos{Source: src}.Errorf(`the file has no nodes: write <node id="a"/> for each router, inside <graph>`)
	}
	g := new(Graph)
	ids, err := g.addRouters(d)
	if err != nil {
		return nil, err
	}
	g.numberRepeats()
	return g, g.addLinks(d, ids)
}

func (g *Graph) addRouters(d *document) (ids map[string]int, err error) {
	ids = map[string]int{}
	label, latitude, longitude := d.field("node", "label", "name"), d.field("node", "latitude", "lat"), d.field("node", "longitude", "lon", "lng")
	for i := range d.nodes {
		n := &d.nodes[i]
		if _, taken := ids[n.id]; taken || strings.TrimSpace(n.id) == "" {
			return nil, n.pos.Errorf("the id %q of this node is empty or taken: give each node its own", n.id)
		}
		ids[n.id] = i
		r := Router{Name: hostName(cmp.Or(label(n), n.id)), Pos: n.pos}
		if north, east := latitude(n), longitude(n); north != "" && east != "" {
			lat, errLat := units.ParseNumber(north)
			lon, errLon := units.ParseNumber(east)
			if errLat != nil || errLon != nil || math.Abs(lat) > 90 || math.Abs(lon) > 360 {
				return nil, n.pos.Errorf("%s cannot be at latitude %.30q and longitude %.30q: write degrees, such as 40.71 and -74.01, or leave them out", r.Name, north, east)
			}
			r.Place = plan.Some(plan.Place{Latitude: lat, Longitude: lon})
		}
		g.Routers = append(g.Routers, r)
	}
	return ids, nil
}

// hostName puts _ for what would end a name in /etc/hosts.
func hostName(label string) string {
	return strings.Map(func(r rune) rune {
		if r == '#' || unicode.IsControl(r) {
			return '_'
		}
		return r
	}, strings.Join(strings.Fields(label), "_"))
}

// numberRepeats leaves the first router of a name as it is, and adds _2, _3 and so on to the others.
func (g *Graph) numberRepeats() {
	taken, last := map[string]bool{}, map[string]int{"localhost": 1}
	for _, r := range g.Routers {
		taken[strings.ToLower(r.Name)] = true
	}
	for i := range g.Routers {
		r := &g.Routers[i]
		folded := strings.ToLower(r.Name)
		if last[folded]++; last[folded] == 1 {
			continue
		}
		for taken[folded+"_"+strconv.Itoa(last[folded])] {
			last[folded]++
		}
		r.Name += "_" + strconv.Itoa(last[folded])
		g.Renamed = append(g.Renamed, r.Name)
	}
}

func (g *Graph) addLinks(d *document, ids map[string]int) error {
	speed := speeds(d)
	links := map[[2]int]int{}
	// A directed edge counts one way, so that a pair of them is one link and not two.
	rates, edges := map[[2]int]float64{}, map[[2]int]int{}
	for i := range d.edges {
		e := &d.edges[i]
		for _, id := range []string{e.source, e.target} {
			if _, ok := ids[id]; !ok {
				return e.pos.Errorf("this edge names the node %q, which the file does not have: add the node, or remove the edge", id)
			}
		}
		a, b := ids[e.source], ids[e.target]
		rate, err := speed(e)
		if err != nil {
			return err
		}
		if a == b {
			g.Loops++
			continue
		}
		pair, forth, back := [2]int{min(a, b), max(a, b)}, [2]int{a, b}, [2]int{b, a}
		if _, ok := links[pair]; !ok {
			links[pair], g.Links = len(g.Links), append(g.Links, Link{A: a, B: b, Pos: e.pos})
		}
		if edges[forth] > 0 {
			g.Parallel++
		}
		edges[forth], rates[forth] = edges[forth]+1, rates[forth]+rate
		if !e.directed {
			edges[back], rates[back] = edges[back]+1, rates[back]+rate
		}
		g.Links[links[pair]].Rate = min(max(rates[forth], rates[back]), maxRate)
	}
	return nil
}

// speeds returns a function that gives an edge's speed in bit/s, or zero.
func speeds(d *document) func(*element) (float64, error) {
	raw, speed, prefix := d.field("edge", "LinkSpeedRaw"), d.field("edge", "LinkSpeed"), d.field("edge", "LinkSpeedUnits")
	return func(e *element) (float64, error) {
		text := raw(e) + "bit"
		switch {
		case raw(e) != "":
		case speed(e) == "":
			return 0, nil
		case len(prefix(e)) == 1:
			text = speed(e) + prefix(e) + "bit"
		default:
			text = speed(e) + prefix(e)
		}
		rate, err := units.ParseRate(text)
		if err != nil || rate > maxRate || rate > 0 && rate < 1 {
			return 0, e.pos.Errorf("this edge's speed, %.40q, is not a rate of up to %s with its unit: give LinkSpeedRaw in bit/s, or LinkSpeed with a LinkSpeedUnits of K, M or G",
				text, units.FormatRate(maxRate))
		}
		return rate, nil
	}
}
