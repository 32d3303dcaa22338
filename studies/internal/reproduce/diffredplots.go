package reproduce

import (
	"fmt"
	"math"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
)

// sweepLoads are the loads, in per cent, at which one hop gives the points of Figure 2.
var sweepLoads = []int{70, 85, 100, 125, 160, 220, 300}

// sweepShorter is how many times shorter those runs are than the others.
const sweepShorter = 20

func sweepName(queue string, load int) string { return fmt.Sprintf("one-hop-%s-%d", queue, load) }

// sweepExperiments keep the voice flows, of 29.95 kbit/s each, near a tenth of the load.
func sweepExperiments(length time.Duration) (all []experiment) {
	const voiceShare = 100 * 83.2 * 0.36 / 1920
	for _, queue := range []string{"droptail", "red"} {
		for _, load := range sweepLoads {
			calls := math.Round(float64(load) / 10 / voiceShare)
			e := diffredExperiment(sweepName(queue, load), queue, max(length/sweepShorter, time.Second))
			e.set = append(e.set, "topology.routers=2", "flows.cross-voice=", fmt.Sprint("flows.voice.count=", calls),
				fmt.Sprintf("flows.background.load=%.1f%%", float64(load)-calls*voiceShare))
			all = append(all, e)
		}
	}
	return all
}

func sweepSpots(queue string) (spots []spot) {
	for _, load := range sweepLoads {
		spots = append(spots, spot{pathULP(sweepName(queue, load), 1), pathCLP(sweepName(queue, load), 1)})
	}
	return spots
}

// redsLeastGain is the least by which RED's clp lies below drop-tail's at the
// same ulp, which is read off the straight lines between drop-tail's points.
func redsLeastGain(s seed) float64 {
	var shortfalls []func(seed) float64
	tail := sweepSpots("droptail")
	for _, red := range sweepSpots("red") {
		ulp := red.x(s)
		for i := 1; i < len(tail); i++ {
			if from, to := tail[i-1], tail[i]; from.x(s) <= ulp && ulp < to.x(s) {
				clp := from.y(s) + (to.y(s)-from.y(s))*(ulp-from.x(s))/(to.x(s)-from.x(s))
				shortfalls = append(shortfalls, constant(red.y(s)-clp))
			}
		}
	}
	return -worst(shortfalls...)(s)
}

func diffredPlots(all seeds) []figures.Plot {
	ulp, clp := figures.Axis{Label: "ulp", Unit: "%"}, figures.Axis{Label: "clp", Unit: "%"}
	least := guide("Least possible", [2]float64{0, 0})
	for percent := 50.0; percent <= 70; percent += 2 {
		least.Points = append(least.Points, [2]float64{percent, 200 - 1e4/percent})
	}
	var hops []int
	for hop := range diffredHops {
		hops = append(hops, hop+1)
	}
	byHop := func(title, note string, y figures.Axis, measure func(queue string, hop int) func(seed) float64) figures.Plot {
		p := figures.Plot{Title: title, Note: note, X: figures.Axis{Label: "Hop"}, Y: y}
		for _, m := range diffredManagers {
			p.Curves = append(p.Curves, all.curve(m.title, over(hops, func(hop int) func(seed) float64 { return measure(m.queue, hop) })...))
		}
		return p
	}
	const path, cross = "The voice flows that cross all hops, up to and including each.", "The H-type flows, each of which crosses one hop."
	return []figures.Plot{
		{
			Title: "Figure 2: clp against ulp on one hop", X: ulp, Y: clp,
			Note: "Voice flows, at loads from 0.7 to 3. The diagonal is independent loss. The lowest line is 2 − 1/ulp, which no order of losses can beat.",
			Curves: []figures.Curve{
				all.curve("Drop-tail", sweepSpots("droptail")...), all.curve("RED", sweepSpots("red")...),
				guide("Independent losses", [2]float64{0, 0}, [2]float64{70, 70}), least,
			},
		},
		byHop("Figure 6: the foreground's ulp", path, ulp, pathULP),
		byHop("Figure 6: the foreground's clp", path, clp, pathCLP),
		byHop("Figure 7: the background's ulp", cross, ulp, func(queue string, hop int) func(seed) float64 {
			return func(s seed) float64 { return 100 * s[queue].webAt(hop).Loss() }
		}),
		byHop("Figure 7: the background's clp", cross, clp, func(queue string, hop int) func(seed) float64 {
			return func(s seed) float64 { return 100 * s[queue].webAt(hop).CLP() }
		}),
	}
}
