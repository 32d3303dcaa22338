package report

import (
	"math"
	"strconv"
	"strings"

	"github.com/queuelab/queuelab/internal/figures"
)

// A metric is a figure of the summary, in words.
type metric struct {
	name string
	unit unit
}

// describe also serves keys that it does not know, by their suffix. A rate's
// unit is chosen for size.
func describe(key string, size float64) metric {
	base, statistic, _ := strings.Cut(key, ".")
	m := metric{strings.ReplaceAll(base, "_", " "), plain}
	for suffix, u := range map[string]unit{"_bps": rateUnit(size), "_ms": millis, "_db": decibels} {
		if name, ok := strings.CutSuffix(base, suffix); ok {
			m = metric{strings.ReplaceAll(name, "_", " "), u}
		}
	}
	switch base {
	case "loss", "byte_loss", "drop_rate":
		m.unit = percent
	case "utilization":
		m = metric{"utilisation", percent}
	case "ulp":
		m = metric{"unconditional loss", percent}
	case "clp":
		m = metric{"loss after a loss", percent}
	case "psnr_db", "ssim":
		m.name = strings.ToUpper(m.name)
	case "rtt_ms":
		m.name = "round trip"
	case "queue_packets_mean":
		m = metric{"mean queue", unit{factor: 1, suffix: space + "pkt"}}
	case "queue_delay_mean_ms":
		m.name = "mean queueing delay"
	case "tcp_fairness":
		m.name = "TCP fairness"
	case "quality":
		return metric{"quality " + strings.Replace(statistic, "q", "Q", 1), plain}
	}
	if statistic != "" {
		m.name = statistic + " " + m.name
	}
	return m
}

func describeRow(row figures.Row) metric {
	var size float64
	for _, e := range row.Values {
		size = max(size, math.Abs(e.Mean))
	}
	return describe(row.Metric, size)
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
