package reproduce

import (
	"fmt"
	"slices"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/wire/ipv4"
)

// slower is the factor that scenarios/intserv.yaml is written for.
const slower = 5

// The paper's delay bounds, in ms.
const gsBound, clBound = 10, 20

// The experiments with a non-conforming flow.
const cheatPushout, cheatTail = "non-conforming", "non-conforming-tail-drop"

// An intservLoad is one network under one load.
type intservLoad struct {
	network, title, load string
	// gs, cl and be are the flows on each path.
	gs, cl, be int
	// lastLink is crossed by all flows, or in the chain by g1 and g4.
	lastLink string
	// These are published: the middle of the interval for the largest delay in
	// ms, the mean of the TCP flows' throughputs in kbit/s, and their loss at lastLink in per cent.
	gsDelay, clDelay, throughput, loss float64
}

func intservLoads() []intservLoad {
	return []intservLoad{
		{"peer-to-peer", "Peer-to-peer", "light", 3, 3, 3, "r1-r2", 0.819, 8.28, 309.3, 0},
		{"peer-to-peer", "Peer-to-peer", "heavy", 4, 8, 5, "r1-r2", 0.8265, 13.5, 62.76, 2.5},
		{"parking-lot", "Parking lot", "light", 1, 1, 1, "r4-r5", 1.639, 8.8, 32.55, 0},
		{"parking-lot", "Parking lot", "heavy", 1, 2, 2, "r4-r5", 1.751, 15.47, 10.68, 15.2},
		{"chain", "Chain", "light", 1, 1, 1, "r3-r4", 1.54, 8.42, 32.7, 0},
		{"chain", "Chain", "heavy", 1, 2, 3, "r3-r4", 1.585, 13.59, 28.5, 5.37},
	}
}

func (l intservLoad) name() string { return l.network + "-" + l.load }

func intserv() paper {
	return paper{
		name: "intserv", title: "A per-flow node for Integrated Services (Wu, Hou, Li and Chao)",
		full: 300 * time.Second, quick: 2 * time.Second, warmup: 1.0 / 6, slower: slower,
		notes: []string{
			"Each guaranteed (GS) and controlled-load (CL) flow waits, asks and stays, again and again. The mean wait is a sixth of the run " +
				"and the mean stay a third, which at full length are the paper's 50 s and 100 s.",
			"Delay is given as the link model computed it and socket to socket. A late router shows only in the second. " +
				"A late source sends what it owes in one burst, which breaks its contract and shows in both.",
			"The non-conforming flow is one of the CL flows on g4. It is there throughout, with a peak of 10 Mbit/s. Under tail drop no flow leaves, as in the paper.",
			"Access links are not shaped, and TCP is Linux Reno, whose timers are not slowed. Its throughput counts whole packets of 1 kbit.",
		},
		experiments: intservExperiments, claims: intservClaims(), details: intservDetails,
	}
}

func intservExperiments(length time.Duration) (all []experiment) {
	arrivals := fmt.Sprintf("{mean_gap: %s, mean_hold: %s}", seconds(length/6), seconds(length/3))
	for _, l := range intservLoads() {
		set := []string{
			"topology.kind=" + l.network, "flows.gs.arrivals=" + arrivals, "flows.cl.arrivals=" + arrivals,
			fmt.Sprint("flows.gs.count=", l.gs), fmt.Sprint("flows.cl.count=", l.cl), fmt.Sprint("flows.be.count=", l.be),
		}
		if l.load == "heavy" {
			set = append(set, "flows.be.max_rate=2Mbit")
		} else if l.network == "chain" {
			set = append(set, "flows.gs.path=[g1, g3, g4]")
		}
		all = append(all, experiment{name: l.name(), scenario: "intserv.yaml", set: set})
	}
	heavy := all[slices.IndexFunc(all, func(e experiment) bool { return e.name == "parking-lot-heavy" })]
	cheat := slices.Concat(heavy.set, []string{
		"flows.cheat.count=1", "flows.cheat.path=g4", "flows.cl.path=[g1, g2, g3]",
		"flows.cl-g4.count=1", "flows.cl-g4.path=g4", "flows.cl-g4.arrivals=" + arrivals,
	})
	// Flows that start one by one are admitted by the measured rates of those before them.
	tail := slices.Concat(cheat, []string{
		"topology.trunk.queue.cl_drop=tail", "flows.gs.arrivals=", "flows.cl.arrivals=", "flows.cl-g4.arrivals=",
		"flows.cl.stagger=" + seconds(length/6), "flows.cl-g4.start=" + seconds(length/6),
	})
	return append(all,
		experiment{name: cheatPushout, scenario: "intserv.yaml", set: cheat},
		experiment{name: cheatTail, scenario: "intserv.yaml", set: tail})
}

func intservClaims() (claims []claim) {
	loads := intservLoads()
	for _, load := range []string{"light", "heavy"} {
		var names []string
		for _, l := range loads {
			if l.load == load {
				names = append(names, l.name())
			}
		}
		claims = append(claims, guarantees("All networks, "+load+" load: ", names...)...)
	}
	var lightLoss []func(seed) float64
	for _, l := range loads {
		title := l.title + ", " + l.load + ": "
		claims = append(claims,
			figure(title+"largest GS delay in the model", l.gsDelay, "ms", largestDelay(inModel, "gs", l.name())),
			figure(title+"largest CL delay in the model", l.clDelay, "ms", largestDelay(inModel, "cl", l.name())),
			figure(title+"throughput of a TCP flow", l.throughput, "kbit/s", tcpThroughput(l.name())))
		if l.loss > 0 {
			claims = append(claims, figure(title+"TCP's loss at "+l.lastLink, l.loss, "%", tcpLoss(l.name(), l.lastLink)))
		} else {
			lightLoss = append(lightLoss, tcpLoss(l.name(), l.lastLink))
		}
	}
	claims = append(claims, claim{"All networks, light load: TCP loses nothing at the last link", "0%", "%", never(), worst(lightLoss...)})
	return slices.Concat(claims, guarantees("Beside a non-conforming flow: ", cheatPushout), []claim{
		{"The non-conforming flow loses heavily", "heavy", "%", above(10), loss(cheatPushout, "cheat")},
		{"It does not starve TCP: throughput over that without it", "0.72", "", atLeast(0.5),
			ratio(tcpThroughput(cheatPushout), tcpThroughput("parking-lot-heavy"))},
		figure("Beside it, throughput of a TCP flow", 7.675, "kbit/s", tcpThroughput(cheatPushout)),
		{"With tail drop for SP+, conforming CL flows lose packets", "large", "%", above(0), loss(cheatTail, conforming("cl")...)},
	})
}

// conforming names the groups of a service, gs or cl, that keep to their contract.
func conforming(service string) []string { return []string{service, service + "-g4"} }

// guarantees are what the paper promises to conforming flows, each judged by the worst of the experiments.
func guarantees(title string, experiments ...string) []claim {
	var gsLoss, clLoss, reordered []func(seed) float64
	for _, e := range experiments {
		gsLoss, clLoss = append(gsLoss, loss(e, "gs")), append(clLoss, loss(e, conforming("cl")...))
		reordered = append(reordered, func(s seed) float64 {
			flows := s[e].named("gs", "cl", "cl-g4", "cheat")
			return float64(len(flows)) * flows.Mean(func(f *figures.Flow) *float64 {
				if f.Reordered == nil {
					return nil
				}
				return new(float64(*f.Reordered))
			})
		})
	}
	return []claim{
		{title + "GS loses nothing", "0%", "%", never(), worst(gsLoss...)},
		{title + "CL loses nothing", "0%", "%", never(), worst(clLoss...)},
		{title + "no packet is out of order", "0", "", never(), worst(reordered...)},
		{title + "largest GS delay in the model", "below 10 ms", "ms", atMost(gsBound), largestDelay(inModel, "gs", experiments...)},
		{title + "largest GS delay, socket to socket", "below 10 ms", "ms", atMost(gsBound), largestDelay(atSockets, "gs", experiments...)},
		{title + "largest CL delay in the model", "below 20 ms", "ms", atMost(clBound), largestDelay(inModel, "cl", experiments...)},
		{title + "largest CL delay, socket to socket", "below 20 ms", "ms", atMost(clBound), largestDelay(atSockets, "cl", experiments...)},
	}
}

func intservDetails(all seeds) (lines []string) {
	for _, l := range intservLoads() {
		lines = append(lines, fmt.Sprintf("%s, %s: largest delay socket to socket %s ms for GS and %s ms for CL; %s is %s%% busy; %s%% of requests are refused.",
			l.title, l.load, all.text(largestDelay(atSockets, "gs", l.name())), all.text(largestDelay(atSockets, "cl", l.name())),
			l.lastLink, all.text(func(s seed) float64 { return s[l.name()].utilisation(l.lastLink) }),
			all.text(func(s seed) float64 { return 100 * s[l.name()].refusedShare() })))
	}
	return lines
}

func inModel(f *figures.Flow) *figures.Delay { return f.ModelDelayMs }

func atSockets(f *figures.Flow) *figures.Delay { return f.DelayMs }

// largestDelay measures the conforming flows of a service, in the paper's ms.
func largestDelay(of func(*figures.Flow) *figures.Delay, service string, experiments ...string) func(seed) float64 {
	var each []func(seed) float64
	for _, e := range experiments {
		each = append(each, func(s seed) float64 {
			_, maximum := s[e].named(conforming(service)...).WorstDelay(of)
			return maximum / slower
		})
	}
	return worst(each...)
}

// tcpThroughput measures the mean flow, in the paper's kbit/s.
func tcpThroughput(experiment string) func(seed) float64 {
	return func(s seed) float64 {
		r := s[experiment]
		const headers = ipv4.TCPOverhead + ipv4.TCPTimestampsLen
		withHeaders := float64(r.plan.MTU) / float64(r.plan.MTU-headers)
		return r.named("be").Mean(func(f *figures.Flow) *float64 { return &f.ThroughputBps }) * withHeaders * slower / 1000
	}
}

func tcpLoss(experiment, link string) func(seed) float64 {
	return func(s seed) float64 {
		arrivals, drops := atLink(s[experiment].named("be"), link)
		return 100 * drops / arrivals
	}
}
