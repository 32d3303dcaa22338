package reproduce

import (
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/plan"
)

const diffredHops = 9

var diffredManagers = [...]struct{ queue, title string }{
	{"droptail", "Drop-tail"}, {"plop", "PLoP"}, {"oplp", "OPLP"}, {"diffred", "DiffRED"},
}

func diffred() paper {
	return paper{
		name: "diffred", alias: "plop", title: "DiffRED and PLoP: intra-flow loss control (Sanneck and Zander)",
		full: 50000 * time.Second, quick: 500 * time.Second, warmup: 0.2, simulate: true,
		notes: []string{
			"Each of the nine hops carries 3 voice flows that cross them all, 3 that cross it alone, and background up to a load of 1.0. " +
				"Whole flows make the foreground 9.4% of it, for the paper's 10%.",
			"The paper's results are plots with no figures in the text, so its statements are judged, with margins that are ours.",
			"DiffRED's drop probabilities and its ratio monitor are derived from the paper's prose. ulp is the loss rate, and clp that after a loss.",
		},
		experiments: func(time.Duration) (all []experiment) {
			for _, m := range diffredManagers {
				all = append(all, experiment{name: m.queue, scenario: "diffred.yaml", queue: m.queue})
			}
			return all
		},
		claims: diffredClaims(), details: diffredDetails,
	}
}

func diffredClaims() []claim {
	clp := func(queue string) func(seed) float64 { return pathCLP(queue, diffredHops) }
	ulp := func(queue string) func(seed) float64 { return pathULP(queue, diffredHops) }
	claims := []claim{
		{"DiffRED: most bursts are isolated losses", "most", "%", above(50), burstShare("diffred", 1)},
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

func diffredDetails(all seeds) (lines []string) {
	list := func(points []int, measure func(int) func(seed) float64) string {
		var texts []string
		for _, point := range points {
			texts = append(texts, all.text(measure(point)))
		}
		return strings.Join(texts, ", ")
	}
	hops := []int{1, 3, 6, diffredHops}
	for _, m := range diffredManagers {
		lines = append(lines,
			fmt.Sprintf("%s, after hops 1, 3, 6 and 9: ulp %s%%; clp %s%%.", m.title,
				list(hops, func(hop int) func(seed) float64 { return pathULP(m.queue, hop) }),
				list(hops, func(hop int) func(seed) float64 { return pathCLP(m.queue, hop) })),
			fmt.Sprintf("%s, bursts of 1, 2, 3 and 4: %s%%; longest %s. H-type background: ulp %s%%, clp %s%%.", m.title,
				list([]int{1, 2, 3, 4}, func(length int) func(seed) float64 { return burstShare(m.queue, int64(length)) }),
				all.text(longestBurst(m.queue)), all.text(webULP(m.queue)),
				all.text(func(s seed) float64 { return 100 * s[m.queue].where(isWeb).CLP() })))
	}
	return lines
}

// alongPath measures the voice flows that cross all hops, after one of them, in per cent.
func alongPath(queue string, hop int, figure func(figures.Hop) *float64) func(seed) float64 {
	link := fmt.Sprintf("r%d-r%d", hop, hop+1)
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
