package workload

import (
	"math"
	"sort"

	"github.com/queuelab/queuelab/internal/plan"
)

// quantile returns the size that the share u of all objects do not exceed, for 0 ≤ u < 1.
func quantile(s *plan.Sizes, u float64) float64 {
	switch s.Distribution {
	case plan.ParetoSizes:
		return min(s.Scale*math.Pow(1-u, -1/s.Shape), s.Max)
	case plan.LognormalSizes:
		return min(s.Scale*math.Exp(s.Shape*math.Sqrt2*math.Erfinv(2*u-1)), s.Max)
	case plan.TabledSizes:
		i := sort.Search(len(s.Table), func(i int) bool { return s.Table[i].Share > u })
		if i == 0 {
			return s.Table[0].Size
		}
		a, b := s.Table[i-1], s.Table[i]
		return a.Size + (b.Size-a.Size)*(u-a.Share)/(b.Share-a.Share)
	}
	return s.Scale
}

// Mean returns the mean size, with the cap taken into account.
func Mean(s *plan.Sizes) float64 {
	switch s.Distribution {
	case plan.ParetoSizes:
		// The least size, plus the integral of the tail up to the cap.
		if s.Shape == 1 {
			return s.Scale * (1 + math.Log(s.Max/s.Scale))
		}
		return s.Scale * (1 + (1-math.Pow(s.Scale/s.Max, s.Shape-1))/(s.Shape-1))
	case plan.LognormalSizes:
		above := func(z float64) float64 { return math.Erfc(z/math.Sqrt2) / 2 }
		z := math.Log(s.Max/s.Scale) / s.Shape
		return s.Scale*math.Exp(s.Shape*s.Shape/2)*above(s.Shape-z) + s.Max*above(z)
	case plan.TabledSizes:
		mean := s.Table[0].Size * s.Table[0].Share
		for i, b := range s.Table[1:] {
			a := s.Table[i]
			mean += (a.Size + b.Size) / 2 * (b.Share - a.Share)
		}
		return mean
	}
	return s.Scale
}

// WithMean returns a Pareto or lognormal distribution with the scale that gives it a mean, which is below its cap.
func WithMean(s plan.Sizes, mean float64) plan.Sizes {
	low, high := 1e-12, s.Max
	for range 64 {
		if s.Scale = math.Sqrt(low * high); Mean(&s) < mean {
			low = s.Scale
		} else {
			high = s.Scale
		}
	}
	return s
}
