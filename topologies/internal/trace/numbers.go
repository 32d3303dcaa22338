package trace

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

// isMissing knows the ways to write that there is no value.
func isMissing(cell string) bool {
	if cell != "" && cell[0] >= '0' && cell[0] <= '9' {
		return false
	}
	switch strings.ToLower(cell) {
	case "", "-", "--", "–", "—", "?", "na", "n/a", "#n/a", "nan", "null", "none":
		return true
	}
	return false
}

// grouped matches a number whose thousands are set apart, such as 1,234,567.
var grouped = regexp.MustCompile(`^[1-9]\d{0,2}([,.' \x{a0}\x{202f}\x{2019}]\d{3})+$`)

// decimalMark returns the mark before the decimals, if the number leaves no doubt, or zero.
func decimalMark(cell string) byte {
	i := strings.LastIndexAny(cell, ",.")
	if i < 0 {
		return 0
	}
	mark, other := cell[i], byte(','+'.')-cell[i]
	switch {
	case strings.Count(cell, string(mark)) > 1:
		return other
	case strings.IndexByte(cell, other) < 0 && len(cell)-i == 4 && i <= 3 && grouped.MatchString(cell):
		return 0
	}
	return mark
}

// number reads a cell, and returns the unit that follows its digits, if any.
// With no decimal mark known, a point is one and a comma is refused.
func number(cell string, decimal byte) (v float64, unit string, err error) {
	digits := strings.TrimRightFunc(cell, func(r rune) bool { return r < '0' || r > '9' })
	unit = strings.TrimSpace(strings.TrimPrefix(cell[len(digits):], "."))
	if decimal == 0 && strings.Contains(digits, ",") {
		return 0, "", fmt.Errorf("%q may have a decimal comma or a comma after the thousands: add decimal: comma or decimal: point to the trace", cell)
	}
	mark := "."
	if decimal == ',' {
		mark = ","
	}
	whole, decimals, hasMark := strings.Cut(digits, mark)
	if len(whole) > 4 && grouped.MatchString(whole) {
		whole = strings.Map(func(r rune) rune {
			if r < '0' || r > '9' {
				return -1
			}
			return r
		}, whole)
	}
	clean := whole
	if hasMark {
		clean += "." + decimals
	}
	v, err = strconv.ParseFloat(clean, 64)
	if err != nil && !errors.Is(err, strconv.ErrRange) || math.IsNaN(v) || strings.ContainsAny(clean, "xX_") || strings.Contains(whole, ".") {
		return 0, "", fmt.Errorf("%.40q is not a number: write one such as 12%s5, or - for a missing value", cell, mark)
	}
	return v, unit, nil
}
