package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/queuelab/queuelab/dashboards/internal/plot"
	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/figures/metric"
)

func (r *run) delayCDF(g group) []plot.Point {
	return cdf(g, metric.Delivered, func(flow string) []figures.Quantile { return r.distributions[flow].Delay })
}

func (r *run) queueDelayCDF(g group) []plot.Point {
	return cdf(g, metric.Delivered, func(flow string) []figures.Quantile { return r.distributions[flow].QueueDelay })
}

func (r *run) completionCDF(g group) []plot.Point {
	finished := func(f *figures.Flow) float64 { return float64(*cmp.Or(f.Transfers, new(int64))) }
	return cdf(g, finished, func(flow string) []figures.Quantile { return r.distributions[flow].Completion })
}

func (r *run) roundTripCDF(g group) []plot.Point {
	return cdf(g, metric.Delivered, func(flow string) []figures.Quantile { return r.distributions[flow].RoundTrip })
}

// cdf mixes the distributions of a group's flows, each by its weight.
func cdf(g group, weigh func(*figures.Flow) float64, quantiles func(flow string) []figures.Quantile) []plot.Point {
	type mass struct{ ms, weight float64 }
	var masses []mass
	var total float64
	for _, f := range g.flows {
		weight, below := weigh(&f), 0.0
		for _, q := range quantiles(f.Name) {
			share := max(q.P-below, 0)
			masses = append(masses, mass{q.Ms, weight * share})
			total, below = total+weight*share, below+share
		}
	}
	if total <= 0 {
		return nil
	}
	slices.SortStableFunc(masses, func(a, b mass) int { return cmp.Compare(a.ms, b.ms) })

	const resolution = 1.0 / 150
	span := masses[len(masses)-1].ms - masses[0].ms
	points := []plot.Point{{X: masses[0].ms}}
	var sum float64
	for i, m := range masses {
		sum += m.weight
		p, last := plot.Point{X: m.ms, Y: sum / total}, points[len(points)-1]
		if p.Y-last.Y >= resolution || p.X-last.X > span*resolution || i == len(masses)-1 {
			points = append(points, p)
		}
	}
	return points
}

// burstBins holds the longest burst that each bar of a histogram counts.
type burstBins []int64

func newBurstBins(groups []group) burstBins {
	longest := int64(4)
	for _, g := range groups {
		for _, f := range g.flows {
			for _, b := range f.Bursts {
				longest = max(longest, b.Length)
			}
		}
	}
	if longest <= 8 {
		return burstBins{1, 2, 3, 4, 5, 6, 7, 8}[:longest]
	}
	bins := burstBins{1, 2, 3, 4, 5, 10, 50, math.MaxInt64}
	last, _ := slices.BinarySearch(bins, longest)
	return bins[:last+1]
}

func (bins burstBins) labels() []string {
	var labels []string
	var below int64
	for _, top := range bins {
		switch top {
		case below + 1:
			labels = append(labels, fmt.Sprint(top))
		case math.MaxInt64:
			labels = append(labels, fmt.Sprintf(">%d", below))
		default:
			labels = append(labels, fmt.Sprintf("%d–%d", below+1, top))
		}
		below = top
	}
	return labels
}

// histogram returns the percentage of a group's bursts in each bin, and their number.
func (bins burstBins) histogram(g group) (points []plot.Point, total int64) {
	counts := make([]int64, len(bins))
	for _, f := range g.flows {
		for _, b := range f.Bursts {
			i, _ := slices.BinarySearch(bins, b.Length)
			counts[i] += b.Count
			total += b.Count
		}
	}
	for i, n := range counts {
		points = append(points, plot.Point{X: float64(i), Y: 100 * float64(n) / float64(max(total, 1))})
	}
	return points, total
}
