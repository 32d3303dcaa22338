package units

import (
	"fmt"
	"math"
	"strings"
)

// Unlimited is the rate of a link that is not shaped. It stands for +Inf.
const Unlimited = "unlimited"

// ParseRate reads a rate in bit/s: 10Mbit, 10 Mbit/s, 10Mbps, 10Mb/s or [Unlimited].
func ParseRate(text string) (float64, error) {
	if strings.EqualFold(strings.TrimSpace(text), Unlimited) {
		return math.Inf(1), nil
	}
	q, err := split(text, "200kbit or 10Mbit")
	if err != nil {
		return 0, err
	}
	scale, prefix, base := siPrefix(q.unit)
	switch lower := strings.ToLower(base); {
	case lower == "bit", lower == "bits", lower == "bit/s", lower == "bits/s", base == "b/s",
		base == "bps" && prefix != strings.ToLower(prefix):
		return q.times(scale, 1)
	case lower == "bps", lower == "b/s":
		bits, err := q.times(scale, 1)
		if err != nil {
			return 0, err
		}
		return 0, fmt.Errorf("%q may mean bytes a second, as it does to tc: write %s for bits or %s for bytes",
			q, FormatRate(bits), FormatRate(8*bits))
	}
	return 0, q.unitError("kbit", "Mbit", "Gbit")
}

// siPrefix cuts k, M, G or T, in either case, from the front of a unit.
func siPrefix(unit string) (scale int64, prefix, base string) {
	if unit == "" {
		return 1, "", ""
	}
	i := strings.IndexByte("kKmMgGtT", unit[0])
	if i < 0 {
		return 1, "", unit
	}
	return [...]int64{1e3, 1e6, 1e9, 1e12}[i/2], unit[:1], unit[1:]
}

// FormatRate writes a rate in bit/s.
func FormatRate(bps float64) string {
	switch {
	case math.IsInf(bps, 1):
		return Unlimited
	case bps >= 1e9:
		return shifted(bps, -9) + "Gbit"
	case bps >= 1e6:
		return shifted(bps, -6) + "Mbit"
	case bps >= 1e3:
		return shifted(bps, -3) + "kbit"
	}
	return shifted(bps, 0) + "bit"
}
