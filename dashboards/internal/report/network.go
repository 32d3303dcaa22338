package report

import (
	"fmt"
	"html/template"

	"github.com/queuelab/queuelab/dashboards/internal/topology"
	"github.com/queuelab/queuelab/internal/figures"
)

// The widths of the page on a laptop and on a phone.
const (
	wide   = 940
	narrow = 380
)

// networkFigure draws a run's topology, or returns nil if the manifest has none.
func (b *builder) networkFigure(r *run, prefix string) *figure {
	loads := map[string]topology.Load{}
	for i, l := range r.links {
		if i == 0 && congested(l) {
			loads[l.Name] = topology.Bottleneck
		} else if congested(l) {
			loads[l.Name] = topology.Congested
		}
	}
	var n topology.Network
	from := map[string]string{}
	for _, l := range r.manifest.Links {
		from[l.Name] = l.From
		n.Links = append(n.Links, topology.Link{From: l.From, To: l.To, Rate: linkRate(l), Delay: milliseconds(l.DelayMs), Load: loads[l.Name]})
	}
	sends := map[string]bool{}
	for _, f := range r.manifest.Flows {
		if len(f.Route) > 0 {
			sends[from[f.Route[0]]] = true
		}
	}
	routers := 0
	for _, node := range r.manifest.Nodes {
		drawn := topology.Node{Name: node.Name, Router: node.Router, Sends: sends[node.Name]}
		if node.Latitude != nil && node.Longitude != nil {
			drawn.Place = &topology.Place{Latitude: *node.Latitude, Longitude: *node.Longitude}
		}
		n.Nodes = append(n.Nodes, drawn)
		if node.Router {
			routers++
		}
	}
	drawing := n.SVG(wide)
	if drawing == "" {
		return nil
	}
	note := fmt.Sprintf("%s (dark) and %s.", plural(routers, "router"), plural(len(n.Nodes)-routers, "host"))
	if n.Mapped() {
		note += " Routers lie by their coordinates, with crowded regions enlarged. Point at one for its name."
	}
	if loads[r.busiest()] == topology.Bottleneck {
		note += fmt.Sprintf(" The thick line is the bottleneck, %s.", r.busiest())
	}
	if len(loads) > 1 {
		note += " Dashed links were congested too."
	}
	return &figure{Note: note, File: b.keep(prefix+" topology", drawing), SVG: template.HTML(drawing), Narrow: template.HTML(n.SVG(narrow))}
}

func linkRate(l figures.LinkInfo) string {
	if l.RateBps == 0 {
		return "unshaped"
	}
	return rate(l.RateBps)
}
