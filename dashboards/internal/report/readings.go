package report

import (
	"cmp"
	"maps"
	"slices"

	"github.com/queuelab/queuelab/dashboards/internal/plot"
	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/figures/metric"
)

// mostReadings bounds the plots of gauges, and those of reported numbers, in one section.
const mostReadings = 8

// readings holds the values of gauges or of reported numbers, by link or flow and by name.
type readings map[string]map[string][]timed[mean]

func (all readings) add(r figures.Reading) {
	if all[r.Of] == nil {
		all[r.Of] = map[string][]timed[mean]{}
	}
	var value mean
	value.add(r.Value, float64(max(r.Count, 1)))
	all[r.Of][r.Name] = append(all[r.Of][r.Name], timed[mean]{r.Time.Seconds(), value})
}

// means returns the mean of each bin that has values, at their mean time. With
// gaps, a bin without values breaks the line.
func (t timeline) means(values []timed[mean], gaps bool) (points []plot.Point) {
	if t.step == 0 {
		return nil
	}
	at, sums := make([]mean, t.bins()), make([]mean, t.bins())
	for _, v := range values {
		// A value bears the end of its interval. One that came after the run, as a program was stopped, is drawn at its end.
		i := t.bin(max(v.at-1e-6, 0))
		at[i].add(min(v.at, t.end), 1)
		sums[i].add(v.value.value(), v.value.weight)
	}
	for i := range sums {
		if gaps || sums[i].weight > 0 {
			points = append(points, plot.Point{X: at[i].value(), Y: sums[i].value()})
		}
	}
	return points
}

// axisOf returns the axis of a metric, and the factor that leads to its unit.
func axisOf(m *metric.Metric) (plot.Axis, float64) {
	axis := plot.Axis{Label: m.Title(), Unit: m.Unit.Symbol()}
	switch m.Unit {
	case metric.BitRate:
		axis.Unit = plot.BitRate
	case metric.Ratio:
		axis.Unit = "%"
		return axis, 100
	}
	return axis, 1
}

// readingChart draws one gauge or number over time.
func readingChart(name, subject string, traces []trace, points func(trace) []plot.Point) plot.Chart {
	axis, factor := axisOf(metric.Number(name))
	return overTime(titled(axis.Label, subject), axis, traces, func(t trace) []plot.Point {
		all := points(t)
		for i := range all {
			all[i].Y *= factor
		}
		return all
	})
}

// gaugeCharts draws each gauge that the managers of the traces' links have.
func (g *gallery) gaugeCharts(subject string, traces []trace) {
	var names []string
	for _, t := range traces {
		for _, name := range slices.Sorted(maps.Keys(t.run.series.gauges[t.link])) {
			// A gauge that never leaves zero shows nothing.
			moves := slices.ContainsFunc(t.run.series.gauges[t.link][name], func(v timed[mean]) bool { return v.value.sum != 0 })
			if moves && !slices.Contains(names, name) {
				names = append(names, name)
			}
		}
	}
	for _, name := range names[:min(len(names), mostReadings)] {
		c := readingChart(name, subject, traces, func(t trace) []plot.Point {
			return t.run.series.queueTime.means(t.run.series.gauges[t.link][name], true)
		})
		c.Title = titled("Manager’s "+metric.Number(name).Name, subject)
		g.add("gauge "+name, meansOver(traces[0].run.series.queueTime)+" The gauge “"+name+"”.", c)
	}
}

// numberCharts draws each number that a command reported more than once.
func (g *gallery) numberCharts(traces []trace) {
	first, drawn := traces[0].run, 0
	for _, f := range first.summary.Flows {
		for _, name := range slices.Sorted(maps.Keys(f.Numbers)) {
			if len(first.series.numbers[f.Name][name]) < 2 || drawn == mostReadings {
				continue
			}
			drawn++
			own := slices.Clone(traces)
			own[0].name = cmp.Or(own[0].name, f.Name)
			g.add("number "+f.Name+" "+name, meansOver(first.series.queueTime)+" As the command reported it.",
				readingChart(name, f.Name, own, func(t trace) []plot.Point {
					return t.run.series.queueTime.means(t.run.series.numbers[f.Name][name], false)
				}))
		}
	}
}

func numberTable(s *figures.Summary) table {
	t := table{Title: "Numbers that commands reported", Labels: 2, Head: []string{"Command", "Number", "Values", "Mean", "Least", "Most"}}
	for _, f := range s.Flows {
		for _, name := range slices.Sorted(maps.Keys(f.Numbers)) {
			m, n := metric.Number(name), f.Numbers[name]
			t.addRow(f.Name, m.Name, whole(n.Count), written(m, n.Mean), written(m, n.Min), written(m, n.Max))
		}
	}
	return t.trimmed(30)
}
