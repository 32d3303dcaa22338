package trace

import (
	"cmp"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/plan/units"
	"github.com/queuelab/queuelab/topologies/internal/doc"
)

// A table is read in three passes: its cells are gathered, each column is read
// as a whole, since one cell can leave a doubt that another settles, and the
// rows become steps.
type table struct {
	header
	columns
	layout  Layout
	samples []sample
}

// A sample is the cells of one row that matter.
type sample struct {
	line              int
	time, rate, delay string
}

func parseTable(src *doc.Source, separator rune, layout Layout) (Recording, error) {
	if strings.Count(src.Text, "\n") > maxSteps {
		return Recording{}, doc.Pos{Source: src}.Errorf("the table has more than the limit of %d lines: cut it, since it repeats", maxSteps)
	}
	t := table{layout: layout}
	var err error
	if t.header, err = findHeader(src, separator); err != nil {
		return Recording{}, err
	}
	if t.columns, err = t.choose(layout); err != nil {
		return Recording{}, err
	}
	if err := t.gather(separator); err != nil {
		return Recording{}, err
	}
	rates, err := t.rates()
	if err != nil {
		return Recording{}, err
	}
	delays, err := t.delays()
	if err != nil {
		return Recording{}, err
	}
	times, err := t.times()
	if err != nil {
		return Recording{}, err
	}
	trace, err := stepTrace(src, t.steps(times, rates, delays))
	return Recording{trace, t.remarks}, err
}

func (t *table) errorf(line int, format string, args ...any) error {
	return doc.Pos{Source: t.pos.Source, Line: line, Column: 1}.Errorf(format, args...)
}

func (t *table) gather(separator rune) error {
	untimed := 0
	for r := range rows(t.pos.Source.Text, separator) {
		s := sample{r.line, r.cell(t.time), r.cell(t.rate), r.cell(t.delay)}
		switch width := filled(r.cells); {
		case r.line < t.first || r.comment:
		case t.names != nil && s.time == t.name(t.time) && s.rate == t.name(t.rate): // files that were joined
		case width > t.width:
			return t.errorf(r.line, "this row has %d columns, and the table %d: remove the others, or put quotes around a value that holds a %q",
				width, t.width, separator)
		case isMissing(s.time):
			untimed++
		default:
			t.samples = append(t.samples, s)
		}
	}
	if untimed > 0 {
		t.remarks = append(t.remarks, fmt.Sprintf("rows that have no time are left out: %d", untimed))
	}
	if !slices.ContainsFunc(t.samples, func(s sample) bool { return !isMissing(s.rate) }) {
		return t.pos.Errorf("no row has both a time, in column %s, and a rate, in column %s: name other columns with time and rate", t.label(t.time), t.label(t.rate))
	}
	return nil
}

// decimal returns the decimal mark of a column or, if that leaves a doubt, of the table.
func (t *table) decimal(cell func(sample) string) byte {
	mark := t.layout.Decimal
	for _, cell := range []func(sample) string{cell, timeCell, rateCell, delayCell} {
		for i := 0; mark == 0 && i < len(t.samples); i++ {
			if text := cell(t.samples[i]); decimalMark(text) != 0 && !isDate(text) {
				mark = decimalMark(text)
			}
		}
	}
	return mark
}

func timeCell(s sample) string  { return s.time }
func rateCell(s sample) string  { return s.rate }
func delayCell(s sample) string { return s.delay }

// A quantity says how to read one column.
type quantity struct {
	what string
	cell func(sample) string
	// unit is the column's, or zero. unitOf knows one that follows a number.
	unit   float64
	unitOf func(string) float64
	// most is the highest value, and remedy how to state the unit.
	most          float64
	limit, remedy string
}

// read returns a column's values, with NaN for those that are missing.
func (t *table) read(q quantity) ([]float64, error) {
	values, decimal := make([]float64, len(t.samples)), t.decimal(q.cell)
	for i, s := range t.samples {
		cell := q.cell(s)
		if values[i] = math.NaN(); isMissing(cell) {
			continue
		}
		v, own, err := number(cell, decimal)
		unit := q.unit
		if own != "" {
			unit = q.unitOf(own)
		}
		switch {
		case err != nil:
			return nil, t.errorf(s.line, "the %s %v", q.what, err)
		case unit == 0 && own != "":
			return nil, t.errorf(s.line, "the %s %.40q has an unknown unit: write the number alone, and %s", q.what, cell, q.remedy)
		case unit == 0 && v != 0:
			return nil, t.errorf(s.line, "the file does not state the unit of the %s: %s", q.what, q.remedy)
		case v < 0 || v*unit > q.most || math.IsInf(v, 0):
			return nil, t.errorf(s.line, "the %s %.40s is not between 0 and %s: check the column and its unit, and write - for a missing value", q.what, cell, q.limit)
		}
		values[i] = v * unit
	}
	return values, nil
}

// unit returns the one that the scenario gives a column, or else the one that its name states.
func (t *table) unit(given, stated float64, column int) float64 {
	if given != 0 && stated != 0 && given != stated {
		t.remarks = append(t.remarks, fmt.Sprintf("its column %s is read in the scenario's unit, which is not the one in its name", t.name(column)))
	}
	return cmp.Or(given, stated)
}

func (t *table) rates() ([]float64, error) {
	example := "file: " + filepath.Base(t.pos.Source.Name)
	if t.layout.Time != "" || t.layout.Rate != "" {
		example += ", time: " + t.label(t.time) + ", rate: " + t.label(t.rate)
	}
	return t.read(quantity{"rate", rateCell, t.unit(t.layout.Unit, rateUnit(t.name(t.rate)), t.rate), rateUnit,
		maxRate, units.FormatRate(maxRate), "write trace: {" + example + ", unit: Mbit}, or kbit, bit or kB/s, whichever it is"})
}

func (t *table) delays() ([]float64, error) {
	if t.delay < 0 {
		return nil, nil
	}
	delays, err := t.read(quantity{"delay", delayCell, t.unit(t.layout.DelayUnit, timeUnit(t.name(t.delay)), t.delay), timeUnit,
		float64(maxDelay), units.FormatDuration(maxDelay), "add delay_unit: ms to the trace, or s or us, whichever it is"})
	if err == nil && !slices.ContainsFunc(delays, isKnown) {
		err = t.pos.Errorf("the column %s has no values: name another, or add delay: %s to the trace", t.label(t.delay), NoColumn)
	}
	for i := 0; t.roundTrip && i < len(delays); i++ {
		delays[i] /= 2
	}
	return delays, err
}

func isKnown(v float64) bool { return !math.IsNaN(v) }

// times returns the rows' times, counted from the first.
func (t *table) times() ([]time.Duration, error) {
	if !isDate(t.samples[0].time) {
		return t.seconds()
	}
	dayFirst, unclear, err := t.dates(false)
	if unclear == nil {
		return dayFirst, err
	}
	monthFirst, _, otherErr := t.dates(true)
	switch {
	case otherErr != nil:
		return dayFirst, err
	case err == nil && !slices.Equal(dayFirst, monthFirst):
		return nil, t.errorf(unclear.line, "in %q the day may come before or after the month: write the year first, as in 2024-01-31 12:00:00", unclear.time)
	}
	return monthFirst, nil
}

func (t *table) seconds() ([]time.Duration, error) {
	const remedy = "add time_unit: ms to the trace, or s, us or ns, whichever it is"
	unit := t.unit(t.layout.TimeUnit, timeUnit(t.name(t.time)), t.time)
	values, err := t.read(quantity{"time", timeCell, cmp.Or(unit, 1e9), timeUnit, math.MaxFloat64, "any number", remedy})
	if err != nil {
		return nil, err
	}
	// As seconds since 1970 this would be beyond the year 5000.
	if unit == 0 && values[0] > 1e20 {
		return nil, t.errorf(t.samples[0].line, "the time %.40s cannot be in seconds: %s", t.samples[0].time, remedy)
	}
	// A spreadsheet counts days since 1900, which as seconds would put the rows microseconds apart.
	if span := values[len(values)-1] - values[0]; unit == 0 && values[0] > 30_000e9 && values[0] < 60_000e9 && span > 0 && span < 1e6*float64(len(values)-1) {
		return nil, t.errorf(t.samples[0].line, "the time %.40s looks like a spreadsheet's count of days: save the column as dates or, if these are seconds, add time_unit: s to the trace", t.samples[0].time)
	}
	times := make([]time.Duration, len(values))
	for i, v := range values {
		times[i] = time.Duration(max(min(v-values[0], float64(2*maxTime)), -1e9)).Round(time.Microsecond)
	}
	return times, t.checkOrder(times)
}

// dates also returns the last row, if any, whose date can be read in two ways.
func (t *table) dates(monthFirst bool) (times []time.Duration, unclear *sample, err error) {
	var first time.Time
	var midnights time.Duration
	for i := range t.samples {
		s := &t.samples[i]
		stamp, readable := parseStamp(s.time)
		if stamp.eitherOrder {
			unclear = s
		}
		at, exists := stamp.at(monthFirst)
		if !readable || !exists {
			return nil, unclear, t.errorf(s.line, "%.40q is not a date and a time: write one such as 2024-01-31 12:00:00.5", s.time)
		}
		if i == 0 {
			first = at
		} else if stamp.date == [3]int{} && at.Sub(first)+midnights < times[i-1]-12*time.Hour {
			midnights += 24 * time.Hour
		}
		times = append(times, at.Sub(first)+midnights)
	}
	return times, unclear, t.checkOrder(times)
}

func (t *table) checkOrder(times []time.Duration) error {
	for i := 1; i < len(times); i++ {
		switch s := t.samples[i]; {
		case times[i] < times[i-1]:
			return t.errorf(s.line, "the time %.40s comes after %.40s: sort the rows by their time", s.time, t.samples[i-1].time)
		case times[i] > maxTime:
			return t.errorf(s.line, "the time %.40s is more than 30 days after the first: cut the trace, or give the right time_unit", s.time)
		}
	}
	return nil
}

// steps gives each time the mean of its rows. A missing value is the one before
// it or, at the start, the first that there is. The last time ends the trace.
func (t *table) steps(times []time.Duration, rates, delays []float64) plan.Trace {
	trace := plan.Trace{Period: times[len(times)-1], HasDelay: delays != nil}
	rate, delay, missing := rates[slices.IndexFunc(rates, isKnown)], 0.0, 0
	if delays != nil {
		delay = delays[slices.IndexFunc(delays, isKnown)]
	}
	for from, to := 0, 0; times[from] < trace.Period; from = to {
		for times[to] == times[from] {
			to++
		}
		if !slices.ContainsFunc(rates[from:to], isKnown) {
			missing++
		}
		if rate = mean(rates[from:to], rate); delays != nil {
			delay = mean(delays[from:to], delay)
		}
		trace.Steps = append(trace.Steps, plan.Step{At: times[from], Rate: rate, Delay: time.Duration(math.Round(delay))})
	}
	if missing > 0 {
		t.remarks = append(t.remarks, fmt.Sprintf("%d of its %d times have no rate, and keep the one before", missing, len(trace.Steps)))
	}
	return trace
}

func mean(values []float64, otherwise float64) float64 {
	var sum, count float64
	for _, v := range values {
		if isKnown(v) {
			sum, count = sum+v, count+1
		}
	}
	if count == 0 {
		return otherwise
	}
	return sum / count
}
