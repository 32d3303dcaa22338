package reproduce

import (
	"fmt"
	"math"
	"slices"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/studies/internal/study"
)

// A rule judges a claim by its value in each seed. None is easier to meet with a wider interval.
type rule struct {
	text  string
	holds func(values []float64, e figures.Estimate) bool
}

// judge passes over the seeds with no value. A claim with none at all does not hold.
func (r rule) judge(values []float64) bool {
	values = slices.DeleteFunc(slices.Clone(values), func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) })
	return len(values) > 0 && r.holds(values, study.Estimate(values))
}

// tolerance is how near a published figure we must come, as a share of it.
const tolerance = 0.25

// near is the rule for a published figure.
func near(figure float64) rule {
	r := within(figure, tolerance*figure)
	r.text = fmt.Sprintf("mean within %g%%", 100*tolerance)
	return r
}

// within is for a figure on a bounded scale, where a quarter of it would allow nearly anything.
func within(figure, margin float64) rule {
	return rule{fmt.Sprintf("mean %g ± %g", figure, margin), func(_ []float64, e figures.Estimate) bool {
		return math.Abs(e.Mean-figure) <= margin
	}}
}

// never is the rule for "nothing is lost".
func never() rule {
	r := atMost(0)
	r.text = "every seed 0"
	return r
}

// atMost is the rule for a bound.
func atMost(bound float64) rule {
	return rule{fmt.Sprintf("every seed ≤ %g", bound), func(values []float64, _ figures.Estimate) bool {
		return slices.Max(values) <= bound
	}}
}

// atLeast is the rule for "no worse than".
func atLeast(bound float64) rule {
	return rule{fmt.Sprintf("mean ≥ %g", bound), func(_ []float64, e figures.Estimate) bool { return e.Mean >= bound }}
}

// above is the rule for "more than". With one seed it goes by that seed alone.
func above(level float64) rule {
	return rule{fmt.Sprintf("interval > %g", level), func(_ []float64, e figures.Estimate) bool {
		if e.CI95 != nil {
			e.Mean -= *e.CI95
		}
		return e.Mean > level
	}}
}

// figure is the claim that a measure comes near a published number.
func figure(statement string, published float64, unit string, measure func(seed) float64) claim {
	return claim{statement, figures.WithUnit(fmt.Sprintf("%.4g", published), unit), unit, near(published), measure}
}
