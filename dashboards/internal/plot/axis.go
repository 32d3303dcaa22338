package plot

import (
	"math"
	"strconv"
)

// An Axis is linear. It covers the data, and zero unless it is Floating.
type Axis struct {
	Label string
	// Unit follows the label in brackets. [BitRate] takes the prefix that suits the data.
	Unit     string
	Floating bool
	// Max, if positive and not below the data, is the exact end of the axis.
	Max float64
	// Span is the least that a floating axis covers, below its greatest value.
	Span float64
}

// BitRate is the unit of values in bit/s.
const BitRate = "bit/s"

type extent struct{ min, max float64 }

var noExtent = extent{math.Inf(1), math.Inf(-1)}

func (e extent) with(v float64) extent { return extent{min(e.min, v), max(e.max, v)} }

// share is the position of v, from 0 at min to 1 at max.
func (e extent) share(v float64) float64 { return (v - e.min) / (e.max - e.min) }

type tick struct {
	value float64
	label string
}

type scale struct {
	extent
	label string
	ticks []tick
}

// scale chooses about count ticks. With padded, no value lies on the upper edge.
func (a Axis) scale(data extent, count int, padded bool) scale {
	if data.min > data.max {
		data = extent{}
	}
	if !a.Floating {
		data = data.with(0)
	} else if a.Span > 0 {
		data = data.with(data.max - a.Span)
	}
	if data.max-data.min <= 1e-6*max(math.Abs(data.max), 1e-3) {
		data.max += max(1, math.Abs(data.max)/10)
	}
	if padded {
		data.max += (data.max - data.min) / 20
	}
	exact := a.Max > 0 && a.Max >= data.max*(1-1e-9)
	if exact {
		data.max = a.Max
	}
	step := RoundUp((data.max - data.min) / float64(count+1))
	first, last := math.Floor(data.min/step+1e-9), math.Ceil(data.max/step-1e-9)
	s := scale{extent: extent{first * step, last * step}, label: a.Label}
	if exact {
		s.max, last = a.Max, math.Floor(a.Max/step+1e-9)
	}

	unit, divisor := a.Unit, 1.0
	for _, prefix := range []string{"k", "M", "G"} {
		if a.Unit == BitRate && s.max >= 2000*divisor {
			unit, divisor = prefix+BitRate, divisor*1000
		}
	}
	if unit != "" {
		s.label += " (" + unit + ")"
	}
	decimals := max(0, int(math.Ceil(-math.Log10(step/divisor)-1e-9)))
	for i := 0.0; i <= last-first; i++ {
		value := (first + i) * step
		s.ticks = append(s.ticks, tick{value, strconv.FormatFloat(value/divisor, 'f', decimals, 64)})
	}
	return s
}

// RoundUp returns the least number of the series 1, 2, 5, 10, 20 … (continued
// below 1) that is not below the positive v.
func RoundUp(v float64) float64 {
	power := math.Pow(10, math.Floor(math.Log10(v)))
	for _, m := range []float64{1, 2, 5} {
		if m*power >= v*(1-1e-9) {
			return m * power
		}
	}
	return 10 * power
}
