package netns

import (
	"cmp"
	"os"
	"runtime"
	"slices"
	"time"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/sources/kinds"
)

// routersVariable, set to "apart", gives each router a process of its own.
const routersVariable = "QUEUELAB_ROUTERS"

// What a packet costs a process of routers, in seconds: on a link, on its way
// in from the kernel, and on its way out, where the receiver's stack runs too.
const hopCost, inCost, outCost = 0.15e-6, 0.3e-6, 2e-6

// fullCore is the load, in cores, at which a process has no room left for bursts.
const fullCore = 0.7

// groupRouters returns for each node the node whose agent runs it: itself, or
// the first router of its group.
func groupRouters(p *plan.Plan) ([]int, error) {
	switch value := os.Getenv(routersVariable); value {
	case "":
		rates, _ := kinds.PacketRates(p, true)
		// The hosts need as many cores as the routers do.
		return split(p, rates, max(runtime.NumCPU()/2, 1)), nil
	case "apart":
		return newGrouping(p, make([]float64, len(p.Links))).first, nil
	default:
		return nil, badinput.Errorf("%s is %q: set it to apart, for one process for each router, or unset it", routersVariable, value)
	}
}

// split keeps the routers together if one core carries the links' packet rates.
// Otherwise it makes up to most groups, as long as that relieves the busiest.
func split(p *plan.Plan, rates []float64, most int) []int {
	const step, worthwhile = 1.1, 0.9
	whole := newGrouping(p, rates)
	whole.joinAll()
	for limit := fullCore; most > 1 && limit < whole.heaviest(); limit *= step {
		g := newGrouping(p, rates)
		if g.joinUpTo(limit); g.count() <= most && g.heaviest() < worthwhile*whole.heaviest() {
			return g.first
		}
	}
	return whole.first
}

// A grouping starts with each router by itself.
type grouping struct {
	plan  *plan.Plan
	rates []float64
	// first is by node. load, in cores, and members are kept at each group's first router.
	first   []int
	load    []float64
	members [][]int
	out     func(node int) []int
}

func newGrouping(p *plan.Plan, rates []float64) *grouping {
	n := len(p.Nodes)
	g := &grouping{plan: p, rates: rates, first: make([]int, n), load: make([]float64, n), members: make([][]int, n), out: plan.NewRouting(p).Out}
	for node := range p.Nodes {
		if g.first[node] = node; !p.Nodes[node].Router {
			continue
		}
		g.members[node] = []int{node}
		for _, link := range g.out(node) {
			g.load[node] += rates[link]*(hopCost+outCost) + rates[link^1]*inCost
			if p.Links[link].Access {
				g.load[node] += rates[link^1] * hopCost
			}
		}
	}
	return g
}

// joinedLoad is the load of two groups as one, in which the packets between them stay out of the kernel.
func (g *grouping) joinedLoad(a, b int) float64 {
	if len(g.members[a]) > len(g.members[b]) {
		a, b = b, a
	}
	load := g.load[a] + g.load[b]
	for _, node := range g.members[a] {
		for _, link := range g.out(node) {
			if g.first[g.plan.Links[link].To] == b {
				load -= (g.rates[link] + g.rates[link^1]) * (inCost + outCost)
			}
		}
	}
	return load
}

func (g *grouping) join(a, b int) {
	a, b = min(a, b), max(a, b)
	g.load[a], g.load[b] = g.joinedLoad(a, b), 0
	for _, node := range g.members[b] {
		g.first[node] = a
	}
	g.members[a], g.members[b] = append(g.members[a], g.members[b]...), nil
}

func (g *grouping) groups() (firsts []int) {
	for node, members := range g.members {
		if members != nil {
			firsts = append(firsts, node)
		}
	}
	return firsts
}

func (g *grouping) count() int        { return len(g.groups()) }
func (g *grouping) heaviest() float64 { return slices.Max(g.load) }

func (g *grouping) joinAll() {
	groups := g.groups()
	for i := 1; i < len(groups); i++ {
		g.join(groups[0], groups[i])
	}
}

// joinUpTo joins the ends of one link after another, shortest delay first, while
// the load allows. So the links that stay cut are long, and hide lateness.
func (g *grouping) joinUpTo(limit float64) {
	links := g.plan.Links
	var trunks []int
	for i := 0; i < len(links); i += 2 {
		if !links[i].Access {
			trunks = append(trunks, i)
		}
	}
	delay := func(i int) time.Duration { return min(links[i].Delay, links[i+1].Delay) }
	slices.SortStableFunc(trunks, func(i, j int) int {
		return cmp.Or(cmp.Compare(delay(i), delay(j)), cmp.Compare(g.rates[j]+g.rates[j+1], g.rates[i]+g.rates[i+1]))
	})
	try := func(a, b int) {
		if a, b = g.first[a], g.first[b]; a != b && g.joinedLoad(a, b) <= max(limit, g.load[a], g.load[b]) {
			g.join(a, b)
		}
	}
	for _, i := range trunks {
		try(links[i].From, links[i].To)
	}
	// Groups need no link between them to share a process.
	groups := g.groups()
	for i, a := range groups {
		for _, b := range groups[:i] {
			try(a, b)
		}
	}
}
