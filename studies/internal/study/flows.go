package study

import (
	"math"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/figures/metric"
)

// Estimate returns the mean of one value for each seed, with its interval.
func Estimate(values []float64) figures.Estimate { return metric.OverSeeds(values) }

// Flows is a set of flows that is measured as one. A figure that none of them has is NaN.
type Flows []figures.Flow

// Metric returns a metric of the flows, which are those of the run s.
func (fs Flows) Metric(s *figures.Summary, key string) float64 {
	return metric.Find(key).Of(s, metric.Subject{Flows: fs})
}

// Loss is the share of all datagrams sent.
func (fs Flows) Loss() float64 { return fs.Metric(nil, "loss") }

// CLP is the share of all losses that the flow's next packet shared.
func (fs Flows) CLP() float64 { return fs.Metric(nil, "clp") }

// Quality is the mean of TSQ's Q.
func (fs Flows) Quality() float64 { return fs.Metric(nil, "quality.q") }

// Mean gives each flow that has the figure the same weight.
func (fs Flows) Mean(figure func(*figures.Flow) *float64) float64 {
	var sum, n float64
	for i := range fs {
		if v := figure(&fs[i]); v != nil {
			sum, n = sum+*v, n+1
		}
	}
	return sum / n
}

// MeanDelay is the mean over all packets received, in ms.
func (fs Flows) MeanDelay(of func(*figures.Flow) *figures.Delay) float64 {
	return metric.MeanBy(metric.Delivered)(nil, fs, statistic(of, func(d *figures.Delay) float64 { return d.Mean }))
}

// WorstDelay holds the highest p99 and the highest maximum of any flow, in ms.
func (fs Flows) WorstDelay(of func(*figures.Flow) *figures.Delay) (p99, maximum float64) {
	return metric.Highest(nil, fs, statistic(of, func(d *figures.Delay) float64 { return d.P99 })),
		metric.Highest(nil, fs, statistic(of, func(d *figures.Delay) float64 { return d.Max }))
}

func statistic(of func(*figures.Flow) *figures.Delay, pick func(*figures.Delay) float64) func(*figures.Flow) float64 {
	return func(f *figures.Flow) float64 {
		if d := of(f); d != nil {
			return pick(d)
		}
		return math.NaN()
	}
}
