package reproduce

import (
	"fmt"
	"slices"

	"github.com/queuelab/queuelab/internal/figures"
)

func tsqPlots(all seeds) []figures.Plot {
	hints, mixes := tsqHints[:], tsqMixes[:]
	ofHint := func(figure func(*figures.Quality) float64) []spot {
		return over(hints, func(hint int) func(seed) float64 { return qualityPart(hint, figure) })
	}
	ofMix := func(group string) []spot {
		return over(mixes, func(audio int) func(seed) float64 { return gain(audio, group) })
	}
	share := figures.Axis{Label: "Cumulative share"}
	delay := figures.Plot{
		Title: "Figure 4: the audio flow's queueing delay", Note: "Of its packets. Each quantile is the mean over the seeds.",
		X: figures.Axis{Label: "Queueing delay", Unit: "ms"}, Y: share,
	}
	rate := figures.Plot{
		Title: "Figure 4: the audio flow's throughput", Note: "In each 300 ms, over all seeds. One packet in that time is 26.7 kbit/s.",
		X: figures.Axis{Label: "Throughput", Unit: "kbit/s"}, Y: share,
	}
	for _, hint := range []int{1, bestHint, 16} {
		name := fmt.Sprint("Hint ", hint)
		delay.Curves = append(delay.Curves, all.delayCurve(name, withTSQ(1, hint)))
		var rates []float64
		for _, s := range all {
			for _, sample := range s[withTSQ(1, hint)].samplesOf(s[withTSQ(1, hint)].named("audio")) {
				rates = append(rates, sample.ThroughputBps/1000)
			}
		}
		rate.Curves = append(rate.Curves, stairs(name, rates))
	}
	return []figures.Plot{delay, rate, {
		Title: "Figure 5: audio quality against the hint", Note: "A flow's quality is the lower of the two.",
		X: figures.Axis{Label: "Delay hint"}, Y: figures.Axis{Label: "Quality"},
		Curves: []figures.Curve{
			all.curve("Delay quality", ofHint(func(q *figures.Quality) float64 { return q.Qd })...),
			all.curve("Throughput quality", ofHint(func(q *figures.Quality) float64 { return q.Qt })...),
		},
	}, {
		Title: "Figure 5: quality against the mix", Note: "Audio has the hint 6, among 100 flows in all.",
		X: figures.Axis{Label: "Audio flows"}, Y: figures.Axis{Label: "Quality over that without TSQ", Floating: true},
		Curves: []figures.Curve{
			all.curve("Audio", ofMix("audio")...), all.curve("File transfer", ofMix("ftp")...),
			guide("Without TSQ", [2]float64{0, 1}, [2]float64{float64(slices.Max(mixes)), 1}),
		},
	}}
}

// delayCurve is the distribution of the one audio flow's queueing delay.
func (all seeds) delayCurve(name, experiment string) figures.Curve {
	var spots []spot
	for percent := 1; percent < 100; percent += 2 {
		share := float64(percent) / 100
		spots = append(spots, spot{func(s seed) float64 { return s[experiment].queueDelayAt("audio", share) }, constant(share)})
	}
	return all.curve(name, spots...)
}

// stairs is the cumulative distribution of a few distinct values.
func stairs(name string, values []float64) figures.Curve {
	slices.Sort(values)
	c, below := figures.Curve{Name: name}, 0.0
	for i, v := range values {
		if i+1 == len(values) || values[i+1] > v {
			upTo := float64(i+1) / float64(len(values))
			c.Points, below = append(c.Points, [2]float64{v, below}, [2]float64{v, upTo}), upTo
		}
	}
	return c
}
