package topologies

import (
	"fmt"
	"math"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/wire/dscp"
	"github.com/queuelab/queuelab/router/queue"
)

func TestBuiltinsFollowThePaper(t *testing.T) {
	for _, c := range []struct {
		name         string
		nodes, flows int
		rate         float64
		flow, route  string
		g1           string
	}{
		{"peer-to-peer", 4, 12, 200e3, "noise/5", "s1 r1 r2 d1", "s1 r1 r2 d1"},
		{"parking-lot", 13, 26, 400e3, "noise/g3/3", "s3 r3 r4 r5 d3", "s1 r1 r2 r3 r4 r5 d1"},
		{"chain", 12, 26, 200e3, "noise/g3/3", "s3 r2 r3 d3", "s1 r1 r2 r3 r4 d1"},
	} {
		s, err := Load(strings.ToUpper(c.name), Overrides{})
		if err != nil {
			t.Fatal(err)
		}
		p, noise := s.Plan, flow(t, s.Plan, c.flow)
		equal(t, "name", p.Name, c.name)
		equal(t, "nodes, flows, MTU, notes", []int{len(p.Nodes), len(p.Flows), p.MTU, len(s.Notes)}, []int{c.nodes, c.flows, 576, 0})
		equal(t, "trunk", link(t, p, "r1-r2"), plan.Link{Name: "r1-r2", To: 1, Rate: c.rate, Delay: 5 * ms, Buffer: queue.Limit{Bytes: 10240}, Queue: queue.Spec{Kind: "spred"}})
		equal(t, "route", route(p, noise), c.route)
		equal(t, "noise", noise.Datagrams, plan.Datagrams{Pattern: plan.OnOff, Rate: 100e3, Size: 576, MeanOn: 100 * ms, MeanOff: 150 * ms})
		equal(t, "spans", noise.Spans, []plan.Span{{Stop: 30 * time.Second}})
		equal(t, "foreground", flow(t, p, "news/foreground").DSCP, dscp.High)
		equal(t, "g1", route(p, flow(t, p, "news/background")), c.g1)
	}
}

func TestDefaults(t *testing.T) {
	p := parse(t, "{topology: {kind: Dumbbell}, flows: []}").Plan
	equal(t, "times", []time.Duration{p.Duration, p.Warmup, p.Interval}, []time.Duration{30 * time.Second, 5 * time.Second, 100 * ms})
	equal(t, "name, seed, MTU", fmt.Sprint(p.Name, " ", p.Seed, p.MTU), "test 1 1500")
	equal(t, "access", link(t, p, "s1-r1"), plan.Link{Name: "s1-r1", From: 2, Access: true, Rate: math.Inf(1),
		Buffer: queue.Limit{Packets: 1000}, Queue: queue.Spec{Kind: "droptail"}})
	for duration, want := range map[string]time.Duration{"60s": 100 * ms, "61s": 200 * ms, "450s": time.Second, "50000s": 100 * time.Second} {
		equal(t, "interval of "+duration, parse(t, "{topology: {kind: chain}, flows: []}", "duration="+duration).Plan.Interval, want)
	}
}

func TestManyFlowsGetFewerSamples(t *testing.T) {
	const scenario = "{duration: 60s, topology: {kind: dumbbell}, flows: [{name: many, kind: tcp, count: 10000}]}"
	s := parse(t, scenario)
	equal(t, "interval", s.Plan.Interval, time.Second)
	wantNote(t, s, "with 10000 flows the samples are 1s apart")
	for _, set := range []string{"interval=100ms", "flows.many.count=1000"} {
		s := parse(t, scenario, set)
		equal(t, "interval and notes with "+set, fmt.Sprint(s.Plan.Interval, s.Notes), "100ms []")
	}
}

func TestNarrowerSettingsWin(t *testing.T) {
	p := parse(t, `
topology:
  kind: dumbbell
  routers: 3
  paths: 2
  trunk: {trace: slow.trace, delay: 1ms}
  access: {delay: 2ms}
  path_access: {g2: {delay: 3ms}}
  links:
    - {name: r3-r2, delay: 4ms}
    - {between: [r2, r3], rate: 1Mbit, delay: 5ms}
    - {name: r3-d2, delay: 0}
flows: []`).Plan
	for name, want := range map[string]time.Duration{"r1-r2": 1, "s1-r1": 2, "r1-s2": 3, "d2-r3": 3, "r3-r2": 4, "r2-r3": 5, "r3-d2": 0} {
		equal(t, "delay of "+name, link(t, p, name).Delay, want*ms)
	}
	equal(t, "trace", link(t, p, "r2-r1").Trace, []time.Duration{ms, 4 * ms})
	equal(t, "a rate displaces a trace", fmt.Sprint(link(t, p, "r3-r2").Rate, link(t, p, "r3-r2").Trace), "1e+06 []")
}

func TestEveryLinkKey(t *testing.T) {
	s := parse(t, readFile(t, "testdata/version1.yaml"))
	p := s.Plan
	// The longest round trip across r3-r4 is that of back: 2 x (20 + 3 x 2 + 0.01) ms.
	equal(t, "r3-r4", link(t, p, "r3-r4"), plan.Link{
		Name: "r3-r4", From: 2, To: 3, Rate: 10e6, Overhead: 38, Delay: 2 * ms, Jitter: ms, Reorder: true,
		Loss:   plan.Loss{Good: 0.001, Bad: 0.5, ToBad: 0.01, ToGood: 0.25},
		Buffer: queue.Limit{Bytes: 130050},
		Queue:  queue.Spec{Kind: "red", Args: queue.Args{"max_p": {Number: 0.2}, "ecn": {Number: 1}}},
		Changes: []plan.Change{
			{At: 10 * time.Second, Rate: plan.Some(1e6), Delay: plan.Some(0 * ms), Jitter: plan.Some(0 * ms), Loss: plan.Some(plan.Loss{})},
			{At: 20 * time.Second, Down: plan.Some(true)},
			{At: 21 * time.Second, Down: plan.Some(false)},
		},
	})
	equal(t, "r4-r3", fmt.Sprint(link(t, p, "r4-r3").Rate, link(t, p, "r4-r3").Loss), "6e+06 {0.01 0 0 0}")
	equal(t, "s1", p.Nodes[4], plan.Node{Name: "s1", Image: "debian:12", Machine: "one"})
	equal(t, "domains", p.Domains, []plan.Domain{{Name: "west", Routers: []int{0, 1}, PremiumShare: 0.3}, {Name: "east", Routers: []int{2, 3}, PremiumShare: 0.5, Shape: true}})
	equal(t, "seed", p.Seed, math.MaxUint64)
	trace, err := filepath.Abs("testdata/slow.trace")
	if err != nil {
		t.Fatal(err)
	}
	wantNote(t, s, trace+" has a mean rate of 6Mbit and a period of 4ms")
	wantNote(t, s, "2bdp is 130050B on r3-r4")
}

func TestGraph(t *testing.T) {
	long := strings.Repeat("far-", 500) + "away"
	p := parse(t, strings.ReplaceAll(`
topology:
  kind: graph
  routers: [edge-1, {name: core, machine: big}, edge-2, detour]
  hosts: [{name: alice, router: edge-1, image: alpine}, LONG]
  links:
    - {between: [edge-1, detour]}
    - {between: [detour, core]}
    - {between: [edge-1, core], rate: 2Mbit}
    - {between: [core, edge-2]}
    - {between: [LONG, edge-2], delay: 7ms}
    - {name: core-edge-1, rate: 1Mbit}
flows:
  - {name: up, kind: tcp, from: alice, to: LONG}
  - {name: down, kind: tcp, from: alice, to: LONG, reverse: true}`, "LONG", long)).Plan
	equal(t, "route", route(p, flow(t, p, "up")), "alice edge-1 core edge-2 "+long)
	equal(t, "path", flow(t, p, "down").Path, long+"-alice")
	equal(t, "rates", []float64{link(t, p, "edge-1-core").Rate, link(t, p, "core-edge-1").Rate}, []float64{2e6, 1e6})
	equal(t, "access", link(t, p, "edge-2-"+long).Delay, 7*ms)
	equal(t, "settings", p.Nodes[1].Machine+" "+p.Nodes[4].Image, "big alpine")
}

func TestSlowAccessIsNoted(t *testing.T) {
	s := parse(t, "{topology: {kind: chain, access: {rate: 1Mbit}}, flows: [{kind: tcp}]}")
	wantNote(t, s, "the access link s1-r1 (1Mbit) is slower than the trunk r1-r2 (10Mbit)")
}

func TestEveryManagerWorksByNameAlone(t *testing.T) {
	for _, kind := range queue.Kinds() {
		for _, b := range Builtins() {
			s, err := Load(b.Name, Overrides{Queue: kind.Name})
			if err != nil {
				t.Fatal(err)
			}
			checkResolved(t, s)
			equal(t, "kind", s.Plan.Links[0].Queue.Kind, kind.Name)
		}
	}
}
