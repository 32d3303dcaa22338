package bench

import (
	"cmp"
	"fmt"
	"math"
	"runtime"
	"slices"
	"time"

	"github.com/queuelab/queuelab/internal/system/clock"
	"github.com/queuelab/queuelab/internal/testkit/queuebench"
	"github.com/queuelab/queuelab/orchestrator"
	"github.com/queuelab/queuelab/router/queue"
)

// singleFIFO lists the managers that serve one list in the order of arrival.
var singleFIFO = []string{"droptail", "red", "spred", "pushout", "rio", "pi", "blue", "diffred", "codel", "pie"}

func managers(*session) ([]Row, error) {
	floor, _, err := timeManager("droptail")
	if err != nil {
		return nil, err
	}
	var rows []Row
	var most float64
	for _, kind := range queue.Kinds() {
		ns, allocations, err := timeManager(kind.Name)
		if err != nil {
			return nil, err
		}
		limit := 500.0
		if slices.Contains(singleFIFO, kind.Name) {
			limit = 100
		}
		rows, most = append(rows, figure(kind.Name+", enqueue and dequeue", ns, "ns").beside("droptail", floor).under(limit)), max(most, allocations)
	}
	return append(rows, figure("most allocations of any manager", most, "a packet").want("0", most == 0)), nil
}

// timeManager takes the best of some rounds, as noise only ever adds.
func timeManager(kind string) (ns, allocations float64, err error) {
	const flows, rounds, pairs = 1000, 5, 200_000
	w, err := queuebench.New(queue.Spec{Kind: kind}, flows)
	if err != nil {
		return 0, 0, err
	}
	ns, allocations = math.Inf(1), math.Inf(1)
	for range rounds {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		began := time.Now()
		w.Run(pairs)
		ns = min(ns, float64(time.Since(began))/pairs)
		runtime.ReadMemStats(&after)
		allocations = min(allocations, float64(after.Mallocs-before.Mallocs)/pairs)
	}
	return ns, allocations, nil
}

// simulation times the whole of `simulate`, run folder included, and counts only the hops between routers.
func simulation(s *session) ([]Row, error) {
	began := clock.ProcessCPU()
	o, err := s.run(trial{runtime: orchestrator.Simulate, scenario: `
duration: 600s
warmup: 0s
interval: 10s
topology: {kind: chain, routers: 10, trunk: {rate: 1920kbit, buffer: 20pkt, queue: diffred}}
flows: [{kind: voice, count: 3}, {kind: udp, path: cross, pattern: mix, load: 95%}]`})
	if err != nil {
		return nil, err
	}
	var trunks, all float64
	for _, l := range o.Links {
		if all += float64(l.Arrivals); !l.Access {
			trunks += float64(l.Arrivals)
		}
	}
	micros := micros(clock.ProcessCPU() - began)
	return []Row{
		figure("simulate, packet-hops on one core", all/micros, "million/s").want("2 or more", all/micros >= 2),
		figure("the same, without access links", trunks/micros, "million/s"),
	}, nil
}

func processor(s *session) ([]Row, error) {
	o, err := s.runAll(
		trial{scenario: "chain", duration: "10s"},
		trial{scenario: "duration: 6s\ninterval: 1s\nwarmup: 0s\ntopology: {kind: chain}\nflows: []"})
	if err != nil {
		return nil, err
	}
	return []Row{
		figure("the built-in chain, whole lab", 100*o[0].cores, "% of a core").under(8),
		figure("the same lab idle, sampled each second", 100*o[1].cores, "% of a core").under(0.5),
		figure("the process of its routers", float64(o[0].Fidelity.RouterRSSBytes)/1e6, "MB").under(30),
	}, nil
}

// medianStart also leaves out the one run that has to load the image.
func medianStart(s *session, runtime, topology string) (*outcome, error) {
	t := trial{runtime: runtime, scenario: "duration: 100ms\ntopology: " + topology + "\nflows: []"}
	o, err := s.runAll(t, t, t)
	if err != nil {
		return nil, err
	}
	slices.SortFunc(o, func(a, b *outcome) int { return cmp.Compare(a.ready, b.ready) })
	return o[1], nil
}

func startUp(s *session) ([]Row, error) {
	var o [4]*outcome
	for i, topology := range [len(o)]string{
		"{kind: chain}", "{kind: dumbbell, routers: 1}", "{kind: dumbbell, routers: 1000, paths: 10}", "{kind: dumbbell, paths: 10}",
	} {
		var err error
		if o[i], err = medianStart(s, "netns", topology); err != nil {
			return nil, err
		}
	}
	return []Row{
		figure("4 routers and 8 hosts ready, netns", o[0].ready.Seconds(), "s").beside("1 router and 2 hosts", o[1].ready.Seconds()).under(0.2),
		figure("1,000 routers and 20 hosts ready", o[2].ready.Seconds(), "s").beside("2 routers", o[3].ready.Seconds()).under(1),
		figure("1,000 routers and 20 hosts, memory", float64(o[2].memory)/1e6, "MB").beside("2 routers", float64(o[3].memory)/1e6).under(200),
	}, nil
}

// dockerStartUp has no row on a machine without an engine.
func dockerStartUp(s *session) ([]Row, error) {
	if !slices.ContainsFunc(orchestrator.Doctor(s.ctx), func(c orchestrator.Check) bool { return c.Name == "docker" && c.OK }) {
		return nil, nil
	}
	o, err := medianStart(s, "docker", "{kind: chain}")
	if err != nil {
		return nil, err
	}
	return []Row{figure("4 routers and 8 hosts ready, docker", o.ready.Seconds(), "s").under(5)}, nil
}

// scale wants ten times the size to cost at most ten times as much, with a quarter to spare for noise.
func scale(s *session) (rows []Row, err error) {
	const head = "duration: 3s\nwarmup: 0s\ninterval: 1s\n"
	routers := func(n int) trial {
		return trial{scenario: head + fmt.Sprintf("topology: {kind: chain, routers: %d, trunk: {delay: 1ms}}\nflows: [{kind: udp, path: all, rate: 80kbit}]", n)}
	}
	flows := func(n int) trial {
		return trial{scenario: head + fmt.Sprintf("topology: {kind: dumbbell, trunk: {rate: %dkbit}}\n"+
			"flows: [{kind: tcp, count: %d, stagger: 1s}, {kind: udp, count: %[2]d, rate: 40kbit}]", 100*n, n/2)}
	}
	linear := func(name, unit string, large, small float64) Row {
		return figure(name, large, unit).beside("a tenth of that", small).want("linear", large <= 12.5*small)
	}
	for _, c := range []struct {
		name         string
		large, small trial
	}{{"100 routers", routers(100), routers(10)}, {"1,000 flows", flows(1000), flows(100)}} {
		o, err := s.runAll(c.large, c.small)
		if err != nil {
			return nil, err
		}
		rows = append(rows,
			linear(c.name+", ready", "s", o[0].ready.Seconds(), o[1].ready.Seconds()),
			linear(c.name+", processor", "% of a core", 100*o[0].cores, 100*o[1].cores),
			linear(c.name+", memory of all nodes", "MB", float64(o[0].memory)/1e6, float64(o[1].memory)/1e6))
	}
	lasting := func(length string) trial {
		return line("interval: 100ms\nduration: "+length, 2, "rate: 50Mbit, queue: red", "{kind: tcp, count: 4}, {kind: udp, rate: 20Mbit}")
	}
	o, err := s.runAll(lasting("20s"), lasting("4s"))
	if err != nil {
		return nil, err
	}
	long, short := float64(o[0].Fidelity.RouterRSSBytes)/1e6, float64(o[1].Fidelity.RouterRSSBytes)/1e6
	return append(rows, figure("a router's peak memory over 20 s", long, "MB").beside("over 4 s", short).near(10)), nil
}
