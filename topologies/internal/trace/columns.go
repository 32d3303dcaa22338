package trace

import (
	"cmp"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/queuelab/queuelab/topologies/internal/doc"
)

// A header is what is known of a table's columns before its first row of values.
type header struct {
	// names is nil for a table with no header.
	names []string
	width int
	pos   doc.Pos
	// first is the line of the first values.
	first int
}

// findHeader passes over titles and comments. The header is the last row above
// the values that is as wide as they are, with a row of units below it, if any.
func findHeader(src *doc.Source, separator rune) (header, error) {
	const mostAbove = 1000
	var above []row
	for r := range rows(src.Text, separator) {
		if !hasValues(r) {
			if r.cells = slices.Clone(r.cells); len(above) == mostAbove {
				break
			}
			above = append(above, r)
			continue
		}
		h := header{width: filled(r.cells), first: r.line, pos: doc.Pos{Source: src, Line: r.line, Column: 1}}
		if last := len(above) - 1; last >= 0 && isDamaged(above[last], h.width) {
			h.first, above = above[last].line, above[:last]
		}
		commented := true
		for _, a := range above {
			switch width := filled(a.cells); {
			case width < 2 || a.comment && !commented || (a.comment || separator == ' ') && width != h.width:
			case h.names != nil && !slices.ContainsFunc(a.cells, func(cell string) bool { return cell != "" && !isUnit(cell) }):
				for i := range h.names {
					h.names[i] = strings.TrimSpace(h.names[i] + " " + a.cell(i))
				}
			default:
				h.names, h.pos.Line, commented = a.cells[:width], a.line, a.comment
			}
		}
		h.width = cmp.Or(len(h.names), max(h.width, 2))
		return h, nil
	}
	pos := doc.Pos{Source: src, Column: 1}
	if i := slices.IndexFunc(above, func(r row) bool { return !r.comment }); i >= 0 {
		pos.Line = above[i].line
	}
	return header{}, pos.Errorf("no row has a time and a rate: write rows such as \"0.5%c12\", in seconds and any unit of rate", separator)
}

// filled counts the cells up to the last that is not empty.
func filled(cells []string) int {
	n := len(cells)
	for n > 0 && cells[n-1] == "" {
		n--
	}
	return n
}

var value = regexp.MustCompile(`^[-+]?[.,]?\d[\d.,'\s\x{a0}\x{202f}]*([eE][-+]?\d+)?\s*([kKMG]?(bit|bps)(/s)?|[mu]?s)?$`)

// hasValues tells the rows of values from titles and headers.
func hasValues(r row) bool {
	is := func(cell string) bool { return value.MatchString(cell) || isDate(cell) }
	count := 0
	for _, cell := range r.cells {
		if is(cell) {
			count++
		}
	}
	return !r.comment && (count > 1 || len(r.cells) > 1 && is(r.cells[0]))
}

// isDamaged tells a first row of values, some of which cannot be read, from a title such as "Bus 3".
func isDamaged(r row, width int) bool {
	hasDecimals := func(cell string) bool { return value.MatchString(cell) && strings.ContainsAny(cell, ".,") }
	hasNoWord := !slices.ContainsFunc(r.cells, func(cell string) bool { return !isMissing(cell) && strings.ContainsFunc(cell, unicode.IsLetter) })
	hasDigit := slices.ContainsFunc(r.cells, func(cell string) bool { return strings.ContainsFunc(cell, unicode.IsDigit) })
	return !r.comment && filled(r.cells) == width && (hasNoWord && hasDigit || slices.ContainsFunc(r.cells, hasDecimals))
}

// The words by which a column is known if the scenario does not name it.
var (
	timeWords  = []string{"time", "timestamp", "datetime", "t", "ts", "seconds", "sec", "secs", "epoch"}
	rateWords  = []string{"rate", "bitrate", "bandwidth", "bw", "throughput", "tput", "goodput", "capacity"}
	delayWords = []string{"delay", "owd"}
	tripWords  = []string{"rtt", "latency", "ping"}
)

// nameWords divides "DL_bitrate (kbit/s)" into DL, bitrate and kbit/s.
func nameWords(name string) []string {
	return strings.FieldsFunc(name, func(r rune) bool { return !unicode.IsLetter(r) && r != '/' })
}

var hump = regexp.MustCompile(`([a-z])([A-Z])`)

// known returns the columns whose names hold one of the words.
func (h *header) known(words []string) (columns []int) {
	for i, name := range h.names {
		name = strings.ToLower(hump.ReplaceAllString(strings.ReplaceAll(name, "/", " "), "$1 $2"))
		if slices.ContainsFunc(nameWords(name), func(word string) bool { return slices.Contains(words, word) }) {
			columns = append(columns, i)
		}
	}
	return columns
}

// named finds the column that a key of the scenario gives, by name or by number.
func (h *header) named(key, name string) (int, error) {
	for _, same := range []func(string) bool{
		func(s string) bool { return s == name },
		func(s string) bool { return strings.EqualFold(s, name) },
		func(s string) bool { return strings.EqualFold(withoutUnit(s), name) },
	} {
		if i := slices.IndexFunc(h.names, same); i >= 0 && slices.ContainsFunc(h.names[i+1:], same) {
			return 0, h.pos.Errorf("two columns are named %q: give the number of one, as in %s: %d", name, key, i+1)
		} else if i >= 0 {
			return i, nil
		}
	}
	if number, err := strconv.Atoi(name); err == nil && number >= 1 && number <= h.width {
		return number - 1, nil
	}
	if h.names == nil {
		return 0, h.pos.Errorf("%s: there is no column %q, as the table has no header: give a number from 1 to %d", key, name, h.width)
	}
	return 0, h.pos.Errorf("%s: there is no column %q: %s", key, name, doc.Suggest(name, h.names))
}

func (h *header) name(column int) string { return row{cells: h.names}.cell(column) }

// label is how the scenario would name a column.
func (h *header) label(column int) string { return cmp.Or(h.name(column), strconv.Itoa(column+1)) }

// columns are those that a trace is read from. delay is -1 if there is none.
type columns struct {
	time, rate, delay int
	roundTrip         bool
	remarks           []string
}

func (h *header) choose(l Layout) (c columns, err error) {
	pick := func(key, name string, words []string) (column int) {
		if name != "" && err == nil {
			column, err = h.named(key, name)
			return column
		}
		if found := h.known(words); len(found) == 1 {
			return found[0]
		}
		return -1
	}
	c.time, c.rate, c.delay = pick("time", l.Time, timeWords), pick("rate", l.Rate, rateWords), -1
	if l.RoundTrip != "" {
		c.delay, c.roundTrip = pick("rtt", l.RoundTrip, nil), true
	} else if l.Delay != "" && l.Delay != NoColumn {
		c.delay = pick("delay", l.Delay, nil)
	}
	if err != nil {
		return c, err
	}
	if found := h.known(delayWords); c.delay < 0 && l.Delay == "" && len(found) == 1 && (l.DelayUnit != 0 || timeUnit(h.name(found[0])) != 0) {
		c.delay = found[0]
	}
	// What is left of a table that has no other columns is the time, and then the rate.
	var left []int
	for i := range min(h.width, 4) {
		if i != c.time && i != c.rate && i != c.delay {
			left = append(left, i)
		}
	}
	switch {
	case c.time < 0 && c.rate < 0 && len(left) == 2:
		if rateUnit(h.name(left[0])) != 0 {
			slices.Reverse(left)
		}
		c.time, c.rate = left[0], left[1]
	case c.time < 0 && len(left) == 1 && h.width < 4:
		c.time = left[0]
	case c.rate < 0 && len(left) == 1 && h.width < 4:
		c.rate = left[0]
	}
	if c.time < 0 || c.rate < 0 || c.time == c.rate || c.delay == c.time || c.delay == c.rate {
		return c, h.unclear(c)
	}
	if found := h.known(slices.Concat(delayWords, tripWords)); c.delay < 0 && l.Delay == "" && len(found) > 0 {
		c.remarks = append(c.remarks, fmt.Sprintf("its column %s is not used: to make it the link's delay, name it as delay or as rtt", h.name(found[0])))
	}
	return c, nil
}

func (h *header) unclear(c columns) error {
	file := filepath.Base(h.pos.Source.Name)
	switch {
	case h.names == nil && h.width == 6:
		return h.pos.Errorf("the table has 6 columns and no header. If it is a raw HSDPA or LTE log of Riiser et al. or van der Hooft et al., "+
			"it counts bytes, which queuelab does not read: convert it with awk '$6>0 {print $2/1000, $5*8/$6}', and give unit: kbit. "+
			"Otherwise number the columns, as in trace: {file: %s, time: 1, rate: 2, unit: Mbit}", file)
	case h.names == nil:
		return h.pos.Errorf("the table has %d columns and no header: number them, as in trace: {file: %s, time: 1, rate: 2, unit: Mbit}, "+
			"and for a column of delays add delay: 3, delay_unit: ms", h.width, file)
	}
	rate := append(h.known(rateWords), 1)[0]
	return h.pos.Errorf("say which columns hold the time and the rate, each a different one, as in trace: {file: %s, time: %s, rate: %s}. The columns are %s",
		file, h.label(max(c.time, 0)), h.label(rate), strings.Join(h.names, ", "))
}
