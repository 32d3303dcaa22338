package plan

import (
	"cmp"
	"container/heap"
	"time"
)

// Routing answers which link leads on toward a node. Routes have the fewest
// hops; among equals, the link that comes first in the plan wins. With
// [Plan.LeastDelay] they have the least delay as the run begins, and then the fewest hops.
type Routing struct {
	plan   *Plan
	out    [][]int
	tables [][]int32
}

// NoRoute stands for a link where none leads to the destination.
const NoRoute = -1

// NewRouting needs only the plan's nodes and links.
func NewRouting(p *Plan) *Routing {
	r := &Routing{plan: p, out: make([][]int, len(p.Nodes)), tables: make([][]int32, len(p.Nodes))}
	for i := range p.Links {
		from := p.Links[i].From
		r.out[from] = append(r.out[from], i)
	}
	return r
}

// Out returns the links that leave a node.
func (r *Routing) Out(node int) []int { return r.out[node] }

// Next returns the link on which node sends toward dst, or [NoRoute].
func (r *Routing) Next(node, dst int) int {
	if r.tables[node] == nil {
		r.tables[node] = r.search(node)
	}
	return int(r.tables[node][dst])
}

func (r *Routing) search(from int) []int32 {
	first := make([]int32, len(r.plan.Nodes))
	for i := range first {
		first[i] = NoRoute
	}
	if r.plan.LeastDelay {
		return r.searchByDelay(from, first)
	}
	for frontier := []int{from}; len(frontier) > 0; frontier = frontier[1:] {
		at := frontier[0]
		for _, link := range r.out[at] {
			to := r.plan.Links[link].To
			if to == from || first[to] != NoRoute {
				continue
			}
			if first[to] = first[at]; at == from {
				first[to] = int32(link)
			}
			frontier = append(frontier, to)
		}
	}
	return first
}

// searchByDelay is Dijkstra's. Each hop adds to a way's length even if it has no
// delay, so routers that each search for themselves never send a packet in a circle.
func (r *Routing) searchByDelay(from int, first []int32) []int32 {
	for open := (ways{{to: from, first: NoRoute}}); len(open) > 0; {
		w := heap.Pop(&open).(way)
		if first[w.to] != NoRoute {
			continue
		}
		first[w.to] = w.first
		for _, link := range r.out[w.to] {
			l := &r.plan.Links[link]
			next := way{l.To, w.first, w.delay + l.Delay, w.hops + 1}
			if w.to == from {
				next.first = int32(link)
			}
			if l.To != from && first[l.To] == NoRoute {
				heap.Push(&open, next)
			}
		}
	}
	return first
}

// A way leads to a node, and begins with the link first.
type way struct {
	to    int
	first int32
	delay time.Duration
	hops  int
}

// ways is a heap with the shortest on top.
type ways []way

func (w ways) Len() int      { return len(w) }
func (w ways) Swap(i, j int) { w[i], w[j] = w[j], w[i] }
func (w *ways) Push(x any)   { *w = append(*w, x.(way)) }

func (w ways) Less(i, j int) bool {
	return cmp.Or(cmp.Compare(w[i].delay, w[j].delay), w[i].hops-w[j].hops, int(w[i].first-w[j].first)) < 0
}

func (w *ways) Pop() any {
	last := (*w)[len(*w)-1]
	*w = (*w)[:len(*w)-1]
	return last
}

// Route returns the links from src to dst, or nil if they are not connected.
func (r *Routing) Route(src, dst int) []int {
	var route []int
	for at := src; at != dst; {
		link := r.Next(at, dst)
		if link == NoRoute {
			return nil
		}
		route = append(route, link)
		at = r.plan.Links[link].To
	}
	return route
}
