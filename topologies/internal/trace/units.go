package trace

import (
	"regexp"
	"slices"
	"strings"
)

var rateName = regexp.MustCompile(`^([kKmMgG]?)(?:((?i:bits?(?:/s|/sec|ps)?)|b/s|bps)|((?i:bytes?/s)|B/s|Bps))$`)

// rateUnit returns the unit that a column's name states, in bit/s, or zero.
func rateUnit(name string) float64 {
	for _, word := range unitWords(name) {
		m := rateName.FindStringSubmatch(word)
		if m == nil {
			continue
		}
		scale := map[string]float64{"": 1, "k": 1e3, "m": 1e6, "g": 1e9}[strings.ToLower(m[1])]
		if m[3] != "" {
			scale *= 8
		}
		return scale
	}
	return 0
}

// timeUnit returns the unit that a column's name states, in nanoseconds, or zero.
func timeUnit(name string) float64 {
	for _, word := range unitWords(name) {
		switch strings.ToLower(word) {
		case "ns", "nsec", "nanos", "nanoseconds":
			return 1
		case "us", "µs", "μs", "usec", "micros", "microseconds":
			return 1e3
		case "ms", "msec", "millis", "milliseconds":
			return 1e6
		case "s", "sec", "secs", "seconds":
			return 1e9
		case "minutes":
			return 60e9
		case "hours":
			return 3600e9
		}
	}
	return 0
}

var lastCapital = regexp.MustCompile(`[a-z]{3}([A-Z][a-z]+)$`)

// unitWords returns the words of a name that may be its unit, the likeliest
// first: as in rate_kbps, "Rate (kbit/s)", rate/kbps and rateKbps.
func unitWords(name string) (words []string) {
	for _, word := range slices.Backward(nameWords(name)) {
		words = append(words, word)
		if before, after, ok := strings.Cut(word, "/"); ok && len(before) > 0 && !rateName.MatchString(word) {
			words = append(words, after)
		}
		if m := lastCapital.FindStringSubmatch(word); m != nil {
			words = append(words, m[1])
		}
	}
	return words
}

func isUnit(cell string) bool {
	return len(nameWords(cell)) == 1 && (rateUnit(cell) != 0 || timeUnit(cell) != 0)
}

// withoutUnit returns "Rate" for "Rate (kbit/s)".
func withoutUnit(name string) string {
	if i := strings.LastIndexAny(name, " (["); i > 0 && isUnit(name[i:]) {
		return strings.TrimSpace(name[:i])
	}
	return name
}
