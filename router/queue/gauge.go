package queue

import "time"

// A Gauger is a [Manager] or a [Controller] that shows its inner state, such as
// a drop probability or an average. The link reads the gauges once in each
// sampling interval, and each becomes a time series and a plot. The interface is
// optional.
type Gauger interface {
	// Gauges calls report once for each gauge, with its value at now. A name is
	// made of lower-case letters, digits and underscores, and ends in its unit if
	// it has one: "probability", "average_packets", "delay_ms". Values are finite.
	//
	// Gauges is called from the manager's goroutine, and now never decreases. It
	// must not change what the manager does, or the results would depend on the
	// sampling interval.
	Gauges(now time.Duration, report func(name string, value float64))
}

// Gauges passes on the gauges of the control law, if it has any.
func (q *controlled) Gauges(now time.Duration, report func(string, float64)) {
	if g, ok := q.Controller.(Gauger); ok {
		g.Gauges(now, report)
	}
}

func milliseconds(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }

func indicator(b bool) float64 {
	if b {
		return 1
	}
	return 0
}
