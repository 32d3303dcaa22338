package study

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/text/table"
)

// Estimate returns the mean of one value for each seed, with Student's 95%
// interval. It leaves out what is not finite, which stands for no value.
func Estimate(values []float64) figures.Estimate {
	values = slices.DeleteFunc(slices.Clone(values), func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) })
	n := len(values)
	switch {
	case n == 0:
		return figures.Estimate{}
	case n == 1:
		return figures.Estimate{Mean: values[0], N: 1}
	case slices.Min(values) == slices.Max(values):
		// Rounding in the sum would give equal values a spread.
		return figures.Estimate{Mean: values[0], CI95: new(0.0), N: n}
	}
	mean, deviation := stat.MeanStdDev(values, nil)
	t := distuv.StudentsT{Sigma: 1, Nu: float64(n - 1)}.Quantile(0.975)
	return figures.Estimate{Mean: mean, CI95: new(t * deviation / math.Sqrt(float64(n))), N: n}
}

// paired estimates values less base, over the seeds that have both.
func paired(values, base []float64) figures.Estimate {
	differences := make([]float64, len(values))
	for i := range values {
		differences[i] = values[i] - base[i]
	}
	return Estimate(differences)
}

// Format writes an estimate, multiplied by factor, as "12.3 ± 0.4".
func Format(e figures.Estimate, factor float64) string {
	if e.N == 0 {
		return "-"
	}
	mean := table.Number(e.Mean * factor)
	if e.CI95 == nil {
		return mean
	}
	half := *e.CI95 * factor
	_, fraction, _ := strings.Cut(mean, ".")
	if half < math.Pow10(-len(fraction)) {
		return mean + " ± " + table.Number(half)
	}
	return mean + " ± " + strconv.FormatFloat(half, 'f', len(fraction), 64)
}
