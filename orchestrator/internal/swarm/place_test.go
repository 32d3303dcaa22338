package swarm

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/queuelab/queuelab/internal/plan"
)

// A testNetwork is routers 0 to n-1, each with the host n+i.
type testNetwork struct{ plan.Plan }

func newNetwork(routers int) *testNetwork {
	n := new(testNetwork)
	for i := range 2 * routers {
		n.Nodes = append(n.Nodes, plan.Node{Name: fmt.Sprint(i), Router: i < routers})
	}
	for i := range routers {
		n.link(i, routers+i, time.Second)
	}
	return n
}

func (n *testNetwork) link(a, b int, delay time.Duration) {
	l := plan.Link{From: a, To: b, Delay: delay, Access: !n.Nodes[b].Router}
	n.Links = append(n.Links, l, l)
	n.Links[len(n.Links)-1].From, n.Links[len(n.Links)-1].To = b, a
}

func TestDivideALine(t *testing.T) {
	const ms = time.Millisecond
	for name, c := range map[string]struct {
		delays   []time.Duration
		pins     map[int]string
		machines int
		want     string
	}{
		"equal links are cut in the middle": {[]time.Duration{5 * ms, 5 * ms, 5 * ms}, nil, 2, "01 23"},
		"the longest link is cut":           {[]time.Duration{9 * ms, 5 * ms, 5 * ms}, nil, 2, "0 123"},
		"one machine":                       {[]time.Duration{9 * ms, 5 * ms}, nil, 1, "012"},
		"more machines than routers":        {[]time.Duration{9 * ms, 5 * ms}, nil, 7, "0 1 2"},
		"a short link is spared":            {[]time.Duration{ms / 10, 5 * ms}, nil, 3, "01 2"},
		"unless there is no other":          {[]time.Duration{ms / 10, ms / 5}, nil, 3, "01 2"},
		"pins come before delays":           {[]time.Duration{9 * ms, 5 * ms, ms}, map[int]string{2: "a", 3: "b"}, 2, "012 3"},
		"a host takes its router along":     {[]time.Duration{9 * ms, 5 * ms}, map[int]string{3: "a", 1: "a"}, 2, "01 2"},
	} {
		n := newNetwork(len(c.delays) + 1)
		for i, delay := range c.delays {
			n.link(i, i+1, delay)
		}
		pins := make([]string, len(n.Nodes))
		for node, pin := range c.pins {
			pins[node] = pin
		}
		parts, err := divide(&n.Plan, pins, c.machines)
		var got []string
		for _, part := range parts {
			got = append(got, strings.NewReplacer(" ", "", "[", "", "]", "").Replace(fmt.Sprint(part.nodes[:len(part.nodes)/2])))
		}
		if err != nil || strings.Join(got, " ") != c.want {
			t.Errorf("%s: got %v, %v, want %s", name, got, err, c.want)
		}
	}
}

func TestDivideAnyGraph(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		routers, machines := rapid.IntRange(1, 9).Draw(t, "routers"), rapid.IntRange(1, 4).Draw(t, "machines")
		n, pins, router := newNetwork(routers), make([]string, 2*routers), rapid.IntRange(0, routers-1)
		for range rapid.IntRange(0, 12).Draw(t, "links") {
			if a, b := router.Draw(t, "a"), router.Draw(t, "b"); a != b {
				n.link(a, b, time.Duration(rapid.IntRange(0, 4).Draw(t, "delay"))*400*time.Microsecond)
			}
		}
		for range rapid.IntRange(0, 4).Draw(t, "pins") {
			pins[router.Draw(t, "pinned")] = fmt.Sprint(rapid.IntRange(1, machines).Draw(t, "machine"))
		}
		parts, err := divide(&n.Plan, pins, machines)
		if err != nil || len(parts) > machines {
			t.Fatalf("%d parts, %v", len(parts), err)
		}
		placed, taken := 0, map[string]bool{}
		for _, part := range parts {
			if taken[part.pin] {
				t.Fatalf("two parts are on machine %s", part.pin)
			}
			placed, taken[part.pin] = placed+len(part.nodes), part.pin != ""
			for _, node := range part.nodes {
				if pins[node] != "" && pins[node] != part.pin || !slices.Contains(part.nodes, node%routers) {
					t.Fatalf("node %d is in %+v", node, part)
				}
			}
		}
		if placed != len(n.Nodes) {
			t.Fatalf("%d of %d nodes are placed", placed, len(n.Nodes))
		}
	})
}
