package reproduce

import (
	"fmt"
	"math"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/studies/internal/study"
)

const diffredHops = 9

var diffredManagers = [...]struct{ queue, title string }{
	{"droptail", "Drop-tail"}, {"plop", "PLoP"}, {"oplp", "OPLP"}, {"diffred", "DiffRED"},
}

func diffred() paper {
	return paper{
		name: "diffred", alias: "plop", title: "DiffRED and PLoP: intra-flow loss control (Sanneck and Zander)",
		full: 50000 * time.Second, quick: 500 * time.Second, warmup: 0.2, seeds: 3, simulate: true,
		notes: []string{
			"Each of the nine hops carries 3 voice flows that cross them all, 3 that cross it alone, and background up to a load of 1.0. " +
				"Whole flows make the foreground 9.4% of it, for the paper's 10%.",
			"The paper's results are plots with no figures in the text, so its statements are judged, with margins that are ours.",
			"DiffRED's drop probabilities and its ratio monitor are derived from the paper's prose. ulp is the loss rate, and clp that after a loss.",
			"RED and DiffRED space their drops by ns-2's rule, wait. This is inferred: the paper ran on ns-2, and names no other rule.",
			fmt.Sprintf("The one-hop runs of Figure 2 have 1/%d of the length of the others.", sweepShorter),
		},
		experiments: func(length time.Duration) (all []experiment) {
			for _, m := range diffredManagers {
				all = append(all, diffredExperiment(m.queue, m.queue, length))
			}
			return append(all, sweepExperiments(length)...)
		},
		claims: diffredClaims(), printed: diffredPrinted(), details: diffredDetails, plots: diffredPlots,
	}
}

// diffredExperiment takes few samples, since it has hundreds of flows and no claim needs their series.
func diffredExperiment(name, queue string, length time.Duration) experiment {
	e := experiment{name: name, scenario: "diffred.yaml", queue: queue, length: length, set: []string{"interval=" + seconds(length/50)}}
	if queue == "red" || queue == "diffred" {
		e.set = append(e.set, "topology.trunk.queue.spacing=wait")
	}
	return e
}

func diffredClaims() []claim {
	clp := func(queue string) func(seed) float64 { return pathCLP(queue, diffredHops) }
	ulp := func(queue string) func(seed) float64 { return pathULP(queue, diffredHops) }
	claims := []claim{
		{"One hop: at every ulp RED's clp is below drop-tail's, by at least", "lower", "points", above(0), redsLeastGain},
		{"DiffRED: most bursts are isolated losses", "most", "%", above(50), burstShare("diffred", 1)},
		{"PLoP's longest burst is shorter than DiffRED's, by", "shorter", "packets", above(0), difference(longestBurst("diffred"), longestBurst("plop"))},
		{"OPLP's longest burst is shorter than DiffRED's, by", "shorter", "packets", above(0), difference(longestBurst("diffred"), longestBurst("oplp"))},
		{"After nine hops PLoP's clp is below drop-tail's, by", "lower", "points", above(0), difference(clp("droptail"), clp("plop"))},
		{"OPLP's clp is below PLoP's, by", "lower", "points", above(0), difference(clp("plop"), clp("oplp"))},
		{"DiffRED's clp is below OPLP's, by", "lower", "points", above(0), difference(clp("oplp"), clp("diffred"))},
		{"DiffRED's ulp rises from hop 1 to hop 9, by", "rises", "points", above(0), difference(ulp("diffred"), pathULP("diffred", 1))},
		{"DiffRED's clp falls from hop 1 to hop 9, by", "falls", "points", above(0), difference(pathCLP("diffred", 1), clp("diffred"))},
	}
	for _, m := range diffredManagers[1:] {
		claims = append(claims, claim{m.title + ": the foreground's ulp over drop-tail's", "about 1", "", within(1, 0.1), ratio(ulp(m.queue), ulp("droptail"))})
	}
	harm := func(queue string) func(seed) float64 { return ratio(webULP(queue), webULP("droptail")) }
	return append(claims,
		claim{"PLoP: the H-type background's ulp over drop-tail's", "almost 1", "", within(1, 0.05), harm("plop")},
		claim{"OPLP: the H-type background's ulp over drop-tail's", "almost 1", "", within(1, 0.05), harm("oplp")},
		claim{"DiffRED: the H-type background's ulp over drop-tail's", "above 1", "", above(1), harm("diffred")},
		claim{"DiffRED: that cost is tolerable", "tolerable", "", atMost(1.5), harm("diffred")})
}

func diffredPrinted() []claim {
	return []claim{
		{"DiffRED: bursts of any longer length, for 1000 isolated losses", "at most 1", "", atMost(1), func(s seed) float64 {
			counts := bursts(s["diffred"])
			var most float64
			for length, count := range counts {
				if length > 1 {
					most = max(most, count)
				}
			}
			return 1000 * most / counts[1]
		}},
	}
}

func diffredDetails(all seeds) (lines []string) {
	for _, m := range diffredManagers {
		lines = append(lines, fmt.Sprintf("%s, after nine hops: ulp is %s%% and clp %s%%. Of the bursts %s%% are single losses, and the longest has %s packets.",
			m.title, all.text(pathULP(m.queue, diffredHops)), all.text(pathCLP(m.queue, diffredHops)),
			all.text(burstShare(m.queue, 1)), all.text(longestBurst(m.queue))))
	}
	return lines
}

func hopLink(hop int) string { return fmt.Sprintf("r%d-r%d", hop, hop+1) }

// alongPath measures the voice flows that cross all hops, after one of them, in per cent.
func alongPath(queue string, hop int, figure func(figures.Hop) *float64) func(seed) float64 {
	link := hopLink(hop)
	return func(s seed) float64 {
		return 100 * s[queue].named("voice").Mean(func(f *figures.Flow) *float64 {
			for _, h := range f.Hops {
				if h.Link == link {
					return figure(h)
				}
			}
			return nil
		})
	}
}

func pathULP(queue string, hop int) func(seed) float64 {
	return alongPath(queue, hop, func(h figures.Hop) *float64 { return h.PathULP })
}

func pathCLP(queue string, hop int) func(seed) float64 {
	return alongPath(queue, hop, func(h figures.Hop) *float64 { return h.PathCLP })
}

// isWeb picks the H-type flows out of the mix.
func isWeb(f *plan.Flow) bool { return f.Datagrams.Pattern == plan.Pareto }

func (r *run) webAt(hop int) study.Flows {
	return r.where(func(f *plan.Flow) bool { return isWeb(f) && r.crosses(f, hopLink(hop)) })
}

func webULP(queue string) func(seed) float64 {
	return func(s seed) float64 { return 100 * s[queue].where(isWeb).Loss() }
}

// bursts counts the loss bursts of the voice flows that cross all hops, by length.
func bursts(r *run) map[int64]float64 {
	counts := map[int64]float64{}
	for _, f := range r.named("voice") {
		for _, b := range f.Bursts {
			counts[b.Length] += float64(b.Count)
		}
	}
	return counts
}

func burstShare(queue string, length int64) func(seed) float64 {
	return func(s seed) float64 {
		counts := bursts(s[queue])
		var total float64
		for _, count := range counts {
			total += count
		}
		return 100 * counts[length] / total
	}
}

func longestBurst(queue string) func(seed) float64 {
	return func(s seed) float64 {
		var longest int64
		for length := range bursts(s[queue]) {
			longest = max(longest, length)
		}
		if longest == 0 {
			return math.NaN()
		}
		return float64(longest)
	}
}
