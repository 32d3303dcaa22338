package report

import (
	"math"
	"slices"

	"github.com/queuelab/queuelab/dashboards/internal/plot"
	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/figures/metric"
)

// intervals draws the variants side by side for the figures that no plot over
// time compares: reported numbers, and the times of transfers, probes and frames.
func (b *builder) intervals(c *figures.Comparison, variants []variant) section {
	g := gallery{builder: b}
	for _, row := range c.Rows {
		m := metric.Find(row.Metric)
		_, reported := metric.NumberName(row.Metric)
		timed := m.Topic != metric.Flows && (m.Unit == metric.Milliseconds || m.Unit == metric.Seconds) && m.Omit&metric.Digest == 0
		moves := slices.ContainsFunc(row.Values, func(e figures.Estimate) bool { return e.Mean != 0 })
		if !reported && (!timed || !moves) || len(g.figures) == 2*mostReadings {
			continue
		}
		axis, factor := axisOf(m)
		chart := plot.Chart{Title: titled(axis.Label, row.Subject), Kind: plot.Dots, Y: axis}
		for i, v := range variants {
			e := at(row.Values, slices.IndexFunc(c.Variants, func(listed figures.Variant) bool { return listed.Label == v.label }))
			series := plot.Series{Name: v.label, Style: i}
			if e.N > 0 {
				series.Points = []plot.Point{{X: float64(i), Y: factor * e.Mean}}
			}
			if e.CI95 != nil {
				series.Reach = factor * *e.CI95
			}
			for _, s := range v.summaries {
				if value := valueOf(m, s, row.Subject); !math.IsNaN(value) {
					series.Faint = append(series.Faint, plot.Point{X: float64(i) + 0.15, Y: factor * value})
				}
			}
			chart.Categories, chart.Series = append(chart.Categories, v.label), append(chart.Series, series)
		}
		g.add("means "+row.Subject+" "+m.Name, "", chart)
	}
	return section{
		Title: "Means and intervals", Figures: g.figures,
		Text: "A large marker is a variant’s mean, its bar the 95% interval, and a faint marker a single seed.",
	}
}

func valueOf(m *metric.Metric, s *figures.Summary, name string) float64 {
	subjects := metric.WithVideos(s, metric.Gather(s.Flows, metric.SubjectOf))
	for _, group := range subjects {
		subjects = append(subjects, metric.SizeClasses(group)...)
	}
	for _, subject := range subjects {
		if subject.Name == name {
			return m.Of(s, subject)
		}
	}
	return math.NaN()
}
