package metric

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/queuelab/queuelab/internal/figures"
)

// OverSeeds returns the mean of one value for each seed, with Student's 95%
// interval. It leaves out what is not finite, which stands for no value.
func OverSeeds(values []float64) figures.Estimate {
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

// Compare makes a comparison's row of values by variant and seed.
func Compare(subject, key string, values [][]float64) figures.Row {
	row := figures.Row{Subject: subject, Metric: key}
	for _, seeds := range values {
		row.Values = append(row.Values, OverSeeds(seeds))
		row.Differences = append(row.Differences, paired(seeds, values[0]))
	}
	return row
}

// paired estimates values less base, over the seeds that have both.
func paired(values, base []float64) figures.Estimate {
	differences := make([]float64, len(values))
	for i := range values {
		differences[i] = values[i] - base[i]
	}
	return OverSeeds(differences)
}
