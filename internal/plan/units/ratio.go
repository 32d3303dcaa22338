package units

import "fmt"

// ParsePercent reads 1.5% as 0.015. Only zero may go without the sign, because
// netem reads a bare 1 as one percent and a probability reads it as all.
func ParsePercent(text string) (float64, error) {
	q, err := split(text, "1% or 0.5%")
	if err != nil {
		return 0, err
	}
	if q.unit == "%" {
		return q.times(1, 100)
	}
	v, err := q.times(1, 1)
	switch {
	case err != nil:
		return 0, err
	case q.unit != "":
		return 0, fmt.Errorf("%q is not a percentage: write %s%%", q, q.number)
	case v == 0:
		return 0, nil
	case v <= 1:
		return 0, fmt.Errorf("%s is ambiguous: write %[1]s%% or %s", q.number, FormatPercent(v))
	}
	return 0, fmt.Errorf("%s has no unit: write %[1]s%%", q.number)
}

// ParseProbability reads 0.1 or 10%.
func ParseProbability(text string) (float64, error) {
	q, err := split(text, "0.1 or 10%")
	if err != nil {
		return 0, err
	}
	if q.unit == "" {
		return q.times(1, 1)
	}
	return ParsePercent(text)
}

// FormatPercent writes 0.015 as 1.5%.
func FormatPercent(ratio float64) string { return shifted(ratio, 2) + "%" }
