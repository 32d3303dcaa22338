package netns

import (
	"slices"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/plan"
)

// busyLine returns routers in a line, with the given delays between them. Each has
// two hosts, and one sends the other local packets a second. The trunks carry through.
func busyLine(local, through float64, delays ...time.Duration) (p *plan.Plan, rates []float64) {
	p = &plan.Plan{}
	add := func(l plan.Link, there, back float64) {
		reverse := l
		reverse.From, reverse.To = l.To, l.From
		p.Links, rates = append(p.Links, l, reverse), append(rates, there, back)
	}
	for r := range len(delays) + 1 {
		if p.Nodes = append(p.Nodes, plan.Node{Router: true}); r > 0 {
			add(plan.Link{From: r - 1, To: r, Delay: delays[r-1]}, through, 0)
		}
	}
	for r := range len(delays) + 1 {
		add(plan.Link{From: len(p.Nodes), To: r, Access: true}, local, 0)
		add(plan.Link{From: len(p.Nodes) + 1, To: r, Access: true}, 0, local)
		p.Nodes = append(p.Nodes, plan.Node{}, plan.Node{})
	}
	return p, rates
}

func TestRoutersAreSplitOnlyWhereItHelps(t *testing.T) {
	const ms = time.Millisecond
	for name, c := range map[string]struct {
		local, through float64
		most           int
		want           []int
	}{
		"a light lab":                  {1000, 1000, 8, []int{0, 0, 0, 0}},
		"too much for a core":          {80e3, 1000, 8, []int{0, 1, 1, 1}},
		"no core to spare":             {80e3, 1000, 1, []int{0, 0, 0, 0}},
		"a core's worth at each":       {250e3, 1000, 8, []int{0, 1, 2, 3}},
		"a cut that costs as it saves": {80e3, 900e3, 2, []int{0, 0, 0, 0}},
	} {
		p, rates := busyLine(c.local, c.through, 20*ms, ms, 2*ms)
		first := split(p, rates, c.most)
		if !slices.Equal(first[:4], c.want) {
			t.Errorf("%s: the routers run in %v, want %v", name, first[:4], c.want)
		}
		for host := 4; host < len(first); host++ {
			if first[host] != host {
				t.Errorf("%s: host %d runs in node %d", name, host, first[host])
			}
		}
	}
}

func TestTheEnvironmentCanKeepRoutersApart(t *testing.T) {
	p, _ := busyLine(0, 0, 0)
	t.Setenv(routersVariable, "apart")
	if first, err := groupRouters(p); err != nil || first[1] != 1 {
		t.Errorf("apart gave %v, %v", first, err)
	}
	t.Setenv(routersVariable, "2")
	if _, err := groupRouters(p); !badinput.Is(err) {
		t.Errorf("an unknown value gave %v", err)
	}
}
