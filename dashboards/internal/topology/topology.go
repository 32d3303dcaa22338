// Package topology draws a lab's network: routers by their coordinates where
// they have them, in a row where they form a line, and otherwise by their distances in hops.
package topology

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/queuelab/queuelab/dashboards/internal/svg"
)

// A Network is what is drawn. Links that name an unknown node are left out.
type Network struct {
	Nodes []Node
	Links []Link
}

// A Node is a router or a host.
type Node struct {
	Name   string
	Router bool
	// Sends puts a host above its router and not below.
	Sends bool
	// Place is nil if it is not known.
	Place *Place
}

// A Place is in degrees north and east.
type Place struct{ Latitude, Longitude float64 }

// A Link is one direction. Both directions are drawn as one line, with the
// labels of the one that has the higher Load.
type Link struct {
	From, To    string
	Rate, Delay string
	Load        Load
}

// Load says how a link stands out.
type Load int

// The loads, in rising order.
const (
	Normal Load = iota
	Congested
	Bottleneck
)

const (
	fontSize  = 12
	smallFont = 11
	hot       = "#d55e00"
	wire      = "#9aa5b1"
)

type router struct {
	name       string
	place      *Place
	neighbours []int
	// hosts holds the senders and the others.
	hosts [2]hosts
}

// hosts are drawn together, with the highest load of their access links.
type hosts struct {
	names []string
	load  Load
}

type trunk struct {
	Link
	from, to int
}

type graph struct {
	routers []router
	trunks  []trunk
}

// SVG draws the network at the given width, or returns "" if it has no router.
func (n Network) SVG(width float64) string {
	g := n.graph()
	if len(g.routers) == 0 {
		return ""
	}
	c := new(svg.Canvas)
	var height float64
	if g.mapped() {
		height = g.drawMap(c, width)
	} else if order := g.line(); order != nil {
		height = g.drawLine(c, order, width)
	} else {
		height = g.drawMesh(c, width)
	}
	return c.Document(width, height, "The network")
}

func (n Network) graph() *graph {
	g := new(graph)
	routers, ends := map[string]int{}, map[string]Node{}
	for _, node := range n.Nodes {
		if node.Router {
			routers[node.Name] = len(g.routers)
			g.routers = append(g.routers, router{name: node.Name, place: node.Place})
		} else {
			ends[node.Name] = node
		}
	}
	trunks, attached := map[[2]int]int{}, map[string]bool{}
	attach := func(r int, name string, load Load) {
		host, ok := ends[name]
		if !ok {
			return
		}
		side := &g.routers[r].hosts[1]
		if host.Sends {
			side = &g.routers[r].hosts[0]
		}
		side.load = max(side.load, load)
		if !attached[name] {
			attached[name], side.names = true, append(side.names, name)
		}
	}
	for _, l := range n.Links {
		from, fromRouter := routers[l.From]
		to, toRouter := routers[l.To]
		switch {
		case fromRouter && toRouter && from != to:
			pair := [2]int{min(from, to), max(from, to)}
			if i, ok := trunks[pair]; !ok {
				trunks[pair] = len(g.trunks)
				g.trunks = append(g.trunks, trunk{l, from, to})
				g.routers[from].neighbours = append(g.routers[from].neighbours, to)
				g.routers[to].neighbours = append(g.routers[to].neighbours, from)
			} else if l.Load > g.trunks[i].Load {
				g.trunks[i] = trunk{l, from, to}
			}
		case fromRouter:
			attach(from, l.To, l.Load)
		case toRouter:
			attach(to, l.From, l.Load)
		}
	}
	// The loaded links are drawn last, on top.
	slices.SortStableFunc(g.trunks, func(a, b trunk) int { return int(a.Load - b.Load) })
	return g
}

func (l Load) stroke() string {
	switch l {
	case Bottleneck:
		return svg.Stroke(hot, 5) + ` class="bottleneck"`
	case Congested:
		return svg.Stroke(hot, 2.2) + ` stroke-dasharray="5 3"`
	}
	return svg.Stroke(wire, 1.5)
}

func (t trunk) draw(c *svg.Canvas, path string) {
	c.Group(fmt.Sprintf("%s to %s: %s, %s", t.From, t.To, t.Rate, t.Delay), "", func() { c.Path(path, t.Load.stroke()) })
}

// arrow draws a head in the middle between two points.
func arrow(c *svg.Canvas, from, to svg.Point) {
	mid := middle(from, to)
	angle := math.Atan2(to.Y-from.Y, to.X-from.X) * 180 / math.Pi
	c.Path("M8 0L-6 7V-7Z", fmt.Sprintf(`%s transform="translate(%s) rotate(%s)"`, svg.Fill(hot), mid, svg.Number(angle)))
}

func middle(a, b svg.Point) svg.Point { return svg.Point{X: (a.X + b.X) / 2, Y: (a.Y + b.Y) / 2} }

// A box is a node's shape around its centre.
type box struct {
	svg.Point
	width, height float64
	text          string
}

func newBox(at svg.Point, text string, room, height float64) box {
	text = svg.Fit(text, fontSize, room-10)
	return box{at, max(svg.Width(text, fontSize)+10, height), height, text}
}

func (b box) draw(c *svg.Canvas, title string, isRouter bool) {
	attrs, ink := `rx="3" fill="#fff" stroke="`+wire+`"`, svg.Ink
	if isRouter {
		attrs, ink = `rx="`+svg.Number(b.height/2)+`" fill="#323f4b"`, "#fff"
	}
	c.Group(title, "", func() {
		c.Rect(svg.Point{X: b.X - b.width/2, Y: b.Y - b.height/2}, b.width, b.height, attrs)
		if b.text != "" {
			c.Text(b.Point, svg.Middle, fontSize, ink, b.text)
		}
	})
}

// label names the hosts if that fits, and otherwise counts them.
func (h hosts) label(room float64) string {
	if all := h.title(); len(h.names) == 1 || svg.Width(all, fontSize)+10 <= room {
		return all
	}
	return fmt.Sprintf("%d hosts", len(h.names))
}

func (h hosts) title() string { return strings.Join(h.names, ", ") }
