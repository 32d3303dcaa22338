package table

import (
	"math"
	"strconv"
)

// Number formats v with three significant digits, or with all that stand before
// the point. It shows no more than three decimals.
func Number(v float64) string {
	decimals := 3
	switch size := math.Abs(v); {
	case size == 0 || size >= 99.95:
		decimals = 0
	case size >= 9.995:
		decimals = 1
	case size >= 0.9995:
		decimals = 2
	}
	return strconv.FormatFloat(v, 'f', decimals, 64)
}

// Rate formats bit/s with a decimal prefix: 13.2 kbit/s.
func Rate(bps float64) string {
	prefixes := []string{"", "k", "M", "G", "T"}
	for len(prefixes) > 1 && math.Abs(bps) >= 999.5 {
		bps, prefixes = bps/1000, prefixes[1:]
	}
	return Number(bps) + " " + prefixes[0] + "bit/s"
}

// Percent formats a ratio. Only a true zero is 0%.
func Percent(ratio float64) string {
	if ratio > 0 && ratio < 0.00001 {
		return "<0.001%"
	}
	return Number(100*ratio) + "%"
}
