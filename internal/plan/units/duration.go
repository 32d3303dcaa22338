package units

import (
	"fmt"
	"math"
	"strings"
	"time"
)

// maxDuration is where a float64 still holds every nanosecond.
const maxDuration = 100 * 24 * time.Hour

// ParseDuration reads 5us, 5 ms, 1.5s, 2min, 1h or Go's 1m30s. Zero needs no unit.
func ParseDuration(text string) (time.Duration, error) {
	q, err := split(text, "5ms or 30s")
	if err != nil {
		return 0, err
	}
	var ns float64
	if unit := timeUnit(q.unit); unit != 0 {
		if ns, err = q.times(int64(unit), 1); err != nil {
			return 0, err
		}
	} else if d, err := time.ParseDuration(q.String()); err == nil {
		ns = float64(d)
	} else if q.unit != "" || !q.isZero() {
		return 0, q.unitError("us", "ms", "s")
	}
	if ns > float64(maxDuration) {
		return 0, fmt.Errorf("%q is too long: the limit is 100 days", q)
	}
	return time.Duration(math.Round(ns)), nil
}

func timeUnit(name string) time.Duration {
	switch strings.ToLower(name) {
	case "ns":
		return time.Nanosecond
	case "us", "\u00b5s", "\u03bcs", "usec":
		return time.Microsecond
	case "ms", "msec":
		return time.Millisecond
	case "s", "sec", "secs", "second", "seconds":
		return time.Second
	case "m", "min", "minute", "minutes":
		return time.Minute
	case "h", "hour", "hours":
		return time.Hour
	}
	return 0
}

// FormatDuration writes a duration that is not negative in one unit, seconds at most.
func FormatDuration(d time.Duration) string {
	unit, name := time.Second, "s"
	switch {
	case d == 0 || d >= time.Second:
	case d >= time.Millisecond:
		unit, name = time.Millisecond, "ms"
	case d >= time.Microsecond:
		unit, name = time.Microsecond, "us"
	default:
		unit, name = time.Nanosecond, "ns"
	}
	// Adding the unit gives the fraction its leading zeros.
	fraction := strings.TrimRight(fmt.Sprint(int64(unit + d%unit))[1:], "0")
	if fraction != "" {
		fraction = "." + fraction
	}
	return fmt.Sprintf("%d%s%s", int64(d/unit), fraction, name)
}
