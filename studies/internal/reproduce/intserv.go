package reproduce

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/wire/ipv4"
	"github.com/queuelab/queuelab/studies/internal/study"
)

// The paper's delay bounds, in ms.
const gsBound, clBound = 10, 20

// The experiments with a non-conforming flow, and the one that they change.
const cheatPushout, cheatTail, cheated = "non-conforming", "non-conforming-tail-drop", "parking-lot-heavy"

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
		full: 300 * time.Second, quick: 2 * time.Second, warmup: 1.0 / 6, seeds: 8, slower: 5,
		notes: []string{
			"Each guaranteed (GS) and controlled-load (CL) flow waits, asks and stays, again and again. The mean wait is a sixth of the run " +
				"and the mean stay a third, which at full length are the paper's 50 s and 100 s.",
			"Every flow has two end systems of its own, on links of 10 Mbit/s.",
			"Delay runs from the leaky bucket to the receiver, as the link model computed it. It leaves out the entrance buffer, " +
				"where a CL packet may wait 10 ms. The paper does not say whether its own does. A shorter run has a smaller largest delay.",
			"The non-conforming flow is one of the CL flows on G4. It is there throughout, with a peak of 10 Mbit/s. Under tail drop no flow leaves, as in the paper.",
			"TCP is Reno with SACK and Linux's timers. Its throughput counts whole packets of 1 kbit.",
		},
		experiments: intservExperiments, claims: intservClaims(), printed: intservPrinted(), details: intservDetails,
	}
}

func intservExperiments(length time.Duration) (all []experiment) {
	var cheat intservLab
	for _, l := range intservLoads() {
		lab := l.lab(length.Seconds())
		if all = append(all, experiment{name: l.name(), write: lab.scenario}); l.name() == cheated {
			cheat = lab.withCheat()
		}
	}
	return append(all, experiment{name: cheatPushout, write: cheat.scenario}, experiment{name: cheatTail, write: cheat.withTailDrop().scenario})
}

func intservClaims() (claims []claim) {
	for _, load := range []string{"light", "heavy"} {
		var names []string
		for _, l := range intservLoads() {
			if l.load == load {
				names = append(names, l.name())
			}
		}
		claims = append(claims, guarantees("All networks, "+load+" load: ", names...)...)
	}
	return slices.Concat(claims, guarantees("Beside a non-conforming flow: ", cheatPushout), []claim{
		{"The non-conforming flow loses heavily", "heavy", "%", above(10), serviceLoss(cheatPushout, "cheat")},
		{"It does not starve TCP: throughput over that without it", "0.72", "", atLeast(0.5), ratio(tcpThroughput(cheatPushout), tcpThroughput(cheated))},
		{"With tail drop for SP+, conforming CL flows lose packets", "large", "%", above(0), serviceLoss(cheatTail, "cl")},
	})
}

func intservPrinted() (claims []claim) {
	var lightLoss []func(seed) float64
	for _, l := range intservLoads() {
		title := l.title + ", " + l.load + ": "
		claims = append(claims,
			figure(title+"largest GS delay", l.gsDelay, "ms", largestDelay("gs", l.name())),
			figure(title+"largest CL delay", l.clDelay, "ms", largestDelay("cl", l.name())),
			figure(title+"throughput of a TCP flow", l.throughput, "kbit/s", tcpThroughput(l.name())))
		if l.loss > 0 {
			claims = append(claims, figure(title+"TCP's loss at "+l.lastLink, l.loss, "%", tcpLoss(l.name(), l.lastLink)))
		} else {
			lightLoss = append(lightLoss, tcpLoss(l.name(), l.lastLink))
		}
	}
	return append(claims,
		claim{"All networks, light load: TCP's loss at the last link", "0%", "%", never(), worst(lightLoss...)},
		figure("Beside a non-conforming flow: throughput of a TCP flow", 7.675, "kbit/s", tcpThroughput(cheatPushout)))
}

// guarantees are what the paper promises to conforming flows, each judged by the worst of the experiments.
func guarantees(title string, experiments ...string) []claim {
	var gsLoss, clLoss, reordered []func(seed) float64
	for _, e := range experiments {
		gsLoss, clLoss = append(gsLoss, serviceLoss(e, "gs")), append(clLoss, serviceLoss(e, "cl"))
		reordered = append(reordered, func(s seed) float64 {
			flows := slices.Concat(s[e].service("gs"), s[e].service("cl"), s[e].service("cheat"))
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
		{title + "largest GS delay", "below 10 ms", "ms", atMost(gsBound), largestDelay("gs", experiments...)},
		{title + "largest CL delay", "below 20 ms", "ms", atMost(clBound), largestDelay("cl", experiments...)},
	}
}

func intservDetails(all seeds) (lines []string) {
	for _, l := range intservLoads() {
		lines = append(lines, fmt.Sprintf("%s, %s: %s is %s%% busy, and %s%% of the requests are refused.", l.title, l.load, l.lastLink,
			all.text(func(s seed) float64 { return s[l.name()].utilisation(l.lastLink) }),
			all.text(func(s seed) float64 { return 100 * s[l.name()].refusedShare() })))
	}
	return lines
}

// service returns the flows of gs, cl, be or cheat.
func (r *run) service(name string) study.Flows {
	return r.where(func(f *plan.Flow) bool { return strings.HasPrefix(f.Name, name+"-") })
}

func serviceLoss(experiment, service string) func(seed) float64 {
	return func(s seed) float64 { return 100 * s[experiment].service(service).Loss() }
}

// largestDelay measures the flows of a service, in the paper's ms.
func largestDelay(service string, experiments ...string) func(seed) float64 {
	var each []func(seed) float64
	for _, e := range experiments {
		each = append(each, func(s seed) float64 {
			_, maximum := s[e].service(service).WorstDelay(func(f *figures.Flow) *figures.Delay { return f.ModelDelayMs })
			return maximum / s[e].slower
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
		return r.service("be").Mean(func(f *figures.Flow) *float64 { return &f.ThroughputBps }) * withHeaders * r.slower / 1000
	}
}

func tcpLoss(experiment, link string) func(seed) float64 {
	return func(s seed) float64 {
		arrivals, drops := atLink(s[experiment].service("be"), link)
		return 100 * drops / arrivals
	}
}
