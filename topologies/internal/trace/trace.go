// Package trace reads recordings of a link: Mahimahi's delivery opportunities,
// AlphaRTC's JSON, and tables of times and rates. docs/traces.md describes them.
package trace

import (
	"cmp"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/topologies/internal/doc"
	"github.com/queuelab/queuelab/topologies/internal/foreign"
)

// The limits of a trace.
const (
	MaxBytes = 64 << 20
	maxLines = 5_000_000
	maxSteps = 1_000_000
	maxTime  = 30 * 24 * time.Hour
	maxRate  = 10e12
	maxDelay = time.Minute
)

// Layout is what a scenario says about a table. What is zero, the file must make plain.
type Layout struct {
	// Time, Rate, Delay and RoundTrip are columns, by name or by number from 1. Delay may be [NoColumn].
	Time, Rate, Delay, RoundTrip string
	// Unit is in bit/s. TimeUnit and DelayUnit are in nanoseconds.
	Unit, TimeUnit, DelayUnit float64
	// Decimal is the mark before the decimals: a comma or a point.
	Decimal byte
}

// NoColumn keeps a table's column of delays from being used.
const NoColumn = "none"

// A Recording is a trace with what its reader has to tell the user.
type Recording struct {
	*plan.Trace
	Remarks []string
}

const convert = "make it a table with a column of times and one of rates"

var unread = []foreign.Format{
	{Name: "iperf3's JSON output", Pattern: `(?s)^\s*\{\s*"start".*"(connected|intervals)"`,
		Remedy: `make a table of it with jq -r '.intervals[].sum | [.start, .bits_per_second] | @tsv', and give unit: bit`},
	{Name: "iperf's text output", Pattern: `\[ *ID\] +Interval`},
	{Name: "ping's output", Pattern: `icmp_seq=`},
	{Name: "a network trace of Sabre", Pattern: `"bandwidth_kbps"\s*:`},
	{Name: "a log of mm-link", Pattern: `(?m)^# (mahimahi mm-link|base timestamp)`, Remedy: "name the trace that mm-link was given"},
	{Name: "an HTTP archive (HAR)", Pattern: `^\s*\{\s*"log"\s*:`},
	{Name: "a topology in GraphML", Pattern: `<graphml`, Remedy: "name it as the file of a topology of kind graph"},
	{Name: "XML", Pattern: `^\s*<\?xml`},
}

// Parse reads a trace, whose form it tells by the content.
func Parse(name string, data []byte, layout Layout) (Recording, error) {
	src, err := doc.NewSource(name, data)
	var r Recording
	if err == nil {
		if r, err = parseText(src, layout); err != nil {
			err = foreign.Text(src, unread, convert, err)
		}
	}
	if err != nil {
		return Recording{}, cmp.Or(foreign.Binary(name, data, convert), err)
	}
	r.Name = filepath.Base(name)
	return r, nil
}

func parseText(src *doc.Source, layout Layout) (Recording, error) {
	read, form := parseMahimahi, "has one column, so it is Mahimahi's list of milliseconds"
	if text := strings.TrimSpace(src.Text); strings.HasPrefix(text, "{") || strings.HasPrefix(text, "[") && strings.HasSuffix(text, "]") {
		read, form = parseAlphaRTC, "is JSON, in which AlphaRTC's form has fixed units"
	} else if separator := findSeparator(src.Text); separator != 0 {
		return parseTable(src, separator, layout)
	}
	if layout != (Layout{}) && strings.TrimSpace(src.Text) == "" {
		return Recording{}, doc.Pos{Source: src}.Errorf("the file is empty: %s", convert)
	} else if layout != (Layout{}) {
		return Recording{}, doc.Pos{Source: src}.Errorf("this file %s: write trace: FILE with no unit or columns, or %s", form, convert)
	}
	return read(src)
}

// stepTrace completes a trace of steps, and joins those that are alike.
func stepTrace(src *doc.Source, t plan.Trace) (*plan.Trace, error) {
	whole := doc.Pos{Source: src}
	if t.Period < time.Millisecond {
		return nil, whole.Errorf("the trace lasts %v, less than the least of 1ms: it needs two times or more, of which the last marks its end", t.Period)
	}
	t.Steps = slices.CompactFunc(t.Steps, func(a, b plan.Step) bool { return a.Rate == b.Rate && a.Delay == b.Delay && a.Loss == b.Loss })
	if trace := plan.StepTrace(t); trace.Mean >= 1 {
		return trace, nil
	}
	return nil, whole.Errorf("the trace carries nothing, as its mean rate is below 1bit: check the column of rates and its unit")
}

// Median returns the rate that the trace reaches for half of its time.
// Opportunities are counted second by second.
func Median(t *plan.Trace) float64 {
	type stretch struct {
		rate   float64
		length time.Duration
	}
	var all []stretch
	for i, s := range t.Steps {
		all = append(all, stretch{s.Rate, t.StepEnd(i) - s.At})
	}
	if len(t.Steps) == 0 && t.Period < 2*time.Second {
		return t.Mean
	}
	for from := time.Duration(0); len(t.Steps) == 0 && from < t.Period; from += time.Second {
		to := min(from+time.Second, t.Period)
		packets := t.OpportunitiesBefore(to+1) - t.OpportunitiesBefore(from+1)
		all = append(all, stretch{float64(packets) * (plan.TraceBytes - plan.TraceOverhead) * 8 / (to - from).Seconds(), to - from})
	}
	slices.SortFunc(all, func(a, b stretch) int { return cmp.Compare(b.rate, a.rate) })
	i := 0
	for covered := all[0].length; 2*covered < t.Period; covered += all[i].length {
		i++
	}
	return all[i].rate
}
