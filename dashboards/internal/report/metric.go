package report

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/figures/metric"
)

// unitOf returns how a metric is written. A rate's unit is chosen for size.
func unitOf(m *metric.Metric, size float64) unit {
	switch {
	case m.Unit == metric.BitRate:
		return rateUnit(size)
	case m.Unit == metric.Ratio:
		return percent
	case m.Unit.Symbol() != "":
		return unit{factor: 1, suffix: space + m.Unit.Symbol()}
	}
	return plain
}

// written returns a figure that stands alone, with its unit.
func written(m *metric.Metric, v float64) string {
	switch {
	case math.IsNaN(v):
		return absent
	case m.Unit == metric.Milliseconds:
		return milliseconds(v)
	case m.Unit == metric.Count:
		return whole(int64(v))
	case m.Unit == metric.Packets:
		return fmt.Sprintf("%.1f%spkt", v, space)
	case m.Unit == metric.Score:
		return fmt.Sprintf("%.3f", v)
	}
	return unitOf(m, v).format(v)
}

// describeRow returns a row's metric, and a unit that suits all its values.
func describeRow(row figures.Row) (*metric.Metric, unit) {
	var size float64
	for _, e := range row.Values {
		size = max(size, math.Abs(e.Mean))
	}
	m := metric.Find(row.Metric)
	return m, unitOf(m, size)
}

// parts writes an estimate's mean, and its interval if it has one, without the
// unit. The mean gets no decimals that its interval makes meaningless.
func (u unit) parts(e figures.Estimate) (mean, interval string) {
	value := e.Mean * u.factor
	if e.CI95 == nil {
		return number(value), ""
	}
	half := *e.CI95 * u.factor
	if half <= 1e-9*math.Abs(value) {
		return number(value), "±" + space + "0"
	}
	if places := decimals(half); places < decimals(value) {
		value = math.Round(value*math.Pow10(places)) / math.Pow10(places)
	}
	mean = number(value)
	_, fraction, _ := strings.Cut(mean, ".")
	return mean, "±" + space + strconv.FormatFloat(half, 'f', max(min(len(fraction), decimals(half)), decimals(half)-2), 64)
}

// estimate writes "12.3 ± 0.4 ms".
func (u unit) estimate(e figures.Estimate) string {
	if e.N == 0 {
		return absent
	}
	mean, interval := u.parts(e)
	if interval != "" {
		mean += space + interval
	}
	return u.signed(e.Mean, mean) + u.suffix
}

// cell sets the interval apart, so that a phone can show it on a line of its own.
func (u unit) cell(e figures.Estimate) cell {
	if e.N == 0 {
		return cell{Text: absent}
	}
	mean, interval := u.parts(e)
	return cell{Text: u.signed(e.Mean, mean) + u.suffix, Interval: interval}
}

func (u unit) signed(value float64, text string) string {
	if u.isDifference && value > 0 {
		return "+" + text
	}
	return text
}

// difference returns the unit of a difference. Percentages differ by points.
func (u unit) difference() unit {
	if u == percent {
		u.suffix = space + "points"
	}
	u.isDifference = true
	return u
}

// at returns the estimate of a variant, with N zero if a damaged row has none.
func at(estimates []figures.Estimate, variant int) figures.Estimate {
	if variant < len(estimates) {
		return estimates[variant]
	}
	return figures.Estimate{}
}
