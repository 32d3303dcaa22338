package reproduce

import (
	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/studies/internal/study"
)

// A spot is where a seed puts one point of a curve.
type spot struct{ x, y func(seed) float64 }

func constant(x float64) func(seed) float64 { return func(seed) float64 { return x } }

// curve takes the means over the seeds, and leaves out the points that no seed has.
func (all seeds) curve(name string, spots ...spot) figures.Curve {
	c := figures.Curve{Name: name}
	for _, s := range spots {
		if x, y := study.Estimate(all.values(s.x)), study.Estimate(all.values(s.y)); x.N > 0 && y.N > 0 {
			c.Points = append(c.Points, [2]float64{x.Mean, y.Mean})
		}
	}
	return c
}

// over gives a measure at each of the whole numbers.
func over(points []int, measure func(int) func(seed) float64) (spots []spot) {
	for _, x := range points {
		spots = append(spots, spot{constant(float64(x)), measure(x)})
	}
	return spots
}

// guide is a line that comes from a formula, and not from a run.
func guide(name string, points ...[2]float64) figures.Curve {
	return figures.Curve{Name: name, Guide: true, Points: points}
}
