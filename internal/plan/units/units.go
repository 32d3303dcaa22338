// Package units reads and writes rates, sizes, durations and ratios.
//
// A parser accepts every spelling that has one meaning and refuses the rest
// with the ways to write it. A formatter loses nothing: parsing its text gives
// the same value.
package units

import (
	"errors"
	"fmt"
	"math"
	"math/big"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"unicode"
)

// NumberPattern is the regular expression of the number in front of a unit.
const NumberPattern = `\+?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,3})?`

// maxText keeps exact arithmetic cheap, and messages short.
const maxText = 64

var leadingNumber = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile("^" + NumberPattern) })

// A quantity is a number and a unit, as they were written.
type quantity struct{ number, unit string }

// split divides text into number and unit. Its errors offer the example.
func split(text, example string) (quantity, error) {
	text = strings.TrimSpace(text)
	if len(text) > maxText {
		return quantity{}, fmt.Errorf("%.20q... is too long: write something like %s", text, example)
	}
	number := leadingNumber().FindString(text)
	rest := text[len(number):]
	switch {
	case number == "" && leadingNumber().MatchString(strings.TrimPrefix(text, "-")):
		return quantity{}, fmt.Errorf("%q is negative: write something like %s", text, example)
	case number == "":
		return quantity{}, fmt.Errorf("%q does not begin with a number: write something like %s", text, example)
	case len(rest) > 1 && rest[0] == ',' && unicode.IsDigit(rune(rest[1])):
		return quantity{}, commaError(text, number, rest[1:])
	}
	return quantity{number, strings.TrimSpace(rest)}, nil
}

func commaError(text, before, after string) error {
	point, grouped := before+"."+after, strings.ReplaceAll(text, ",", "")
	switch digits := len(after) - len(strings.TrimLeft(after, "0123456789")); {
	case strings.ContainsAny(before+after, ",."):
		return fmt.Errorf("%q has a comma: write the digits without separators, and a point before decimals", text)
	case digits == 3:
		return fmt.Errorf("%q is ambiguous: write %s or %s", text, point, grouped)
	}
	return fmt.Errorf("%q has a decimal comma: write %s", text, point)
}

func (q quantity) String() string { return q.number + q.unit }

// times scales the number exactly and rounds once, so that 13.2kbit is 13200.
func (q quantity) times(numerator, denominator int64) (float64, error) {
	r, ok := new(big.Rat).SetString(q.number)
	if !ok {
		return 0, fmt.Errorf("%q is not a number", q.number)
	}
	v, _ := r.Mul(r, big.NewRat(numerator, denominator)).Float64()
	if v > 1e18 {
		return 0, fmt.Errorf("%q is too large", q)
	}
	return v, nil
}

func (q quantity) isZero() bool {
	v, err := q.times(1, 1)
	return err == nil && v == 0
}

// unitError reports a missing or unknown unit, and shows the number with each of the units.
func (q quantity) unitError(units ...string) error {
	ways := make([]string, len(units))
	for i, u := range units {
		ways[i] = q.number + u
	}
	last := len(ways) - 1
	list := strings.Join(ways[:last], ", ") + " or " + ways[last]
	if q.unit == "" {
		return fmt.Errorf("%s has no unit: write %s", q.number, list)
	}
	return fmt.Errorf("%q has an unknown unit: write %s", q, list)
}

// shifted writes v times a power of ten, moving the point of its shortest decimal form.
func shifted(v float64, power int) string {
	mantissa, exponent, _ := strings.Cut(strconv.FormatFloat(v, 'e', -1, 64), "e")
	e, _ := strconv.Atoi(exponent)
	digits, point := strings.Replace(mantissa, ".", "", 1), e+power+1
	switch {
	case v == 0:
		return "0"
	case point < -9 || point > 21:
		return mantissa + "e" + strconv.Itoa(e+power)
	case point <= 0:
		return "0." + strings.Repeat("0", -point) + digits
	case point >= len(digits):
		return digits + strings.Repeat("0", point-len(digits))
	}
	return digits[:point] + "." + digits[point:]
}

// ParseNumber reads a finite decimal number that has no unit.
func ParseNumber(text string) (float64, error) {
	magnitude, negative := strings.CutPrefix(strings.TrimSpace(text), "-")
	q, err := split(magnitude, "5 or 0.25")
	if err != nil {
		return 0, err
	}
	if q.unit != "" {
		return 0, fmt.Errorf("%q is not a plain number: write %s", text, q.number)
	}
	v, err := strconv.ParseFloat(q.number, 64)
	if errors.Is(err, strconv.ErrRange) {
		return 0, fmt.Errorf("%q is too large", text)
	}
	if negative && v != 0 {
		v = -v
	}
	return v, err
}

// FormatNumber writes a finite number.
func FormatNumber(v float64) string {
	if v < 0 {
		return "-" + shifted(math.Abs(v), 0)
	}
	return shifted(v, 0)
}
