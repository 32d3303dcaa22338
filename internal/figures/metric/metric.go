// Package metric defines each figure of a summary once. The terminal,
// comparisons, the report, InfluxDB and Grafana all read [Table], so a new
// figure is its computation and one row there.
//
// NaN stands for a figure that does not apply. Over seeds, every metric
// combines in the same way: as a mean, with Student's interval.
package metric

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/plan"
)

// A Metric is one row of [Table]. It needs a key, a name and one reader.
type Metric struct {
	// Key is the figure's path in summary.json, and its name in a comparison.
	Key string
	// Name says it in words. Short heads a terminal's column, if the name is too long for that.
	Name, Short string
	// Field is its name in InfluxDB, if that does not follow from the key.
	Field  string
	Unit   Unit
	Better Direction
	// Topic is the table in which a run shows it.
	Topic Topic

	// The readers take it from the summary, for each subject that has it.
	Flow  func(*figures.Flow) float64
	Video func(*figures.Video) float64
	Link  func(*figures.Link) float64
	Run   func(*figures.Summary) float64
	// RunSubject names what a figure of the whole run is about, if not "the run".
	RunSubject string
	// Over combines the flows of a group. The default is their mean.
	Over Combination

	// Omit names the views that leave it out. InfluxDB gets every metric.
	Omit View
	// Sparse leaves it out of the views where it is zero.
	Sparse bool
	// Wanted, if set, names the runs whose views show it.
	Wanted func(*figures.Summary) bool
	// ComparedFor, if set, is the one kind of flow for which comparisons have it.
	ComparedFor plan.Kind
}

// A Unit is that of a figure in the summary.
type Unit int

// A Ratio is shown in per cent, and a Score, which also runs from 0 to 1, as it is.
const (
	Plain Unit = iota
	Count
	Ratio
	Score
	BitRate
	Milliseconds
	Seconds
	Decibels
	Packets
)

// Symbol is what follows a figure that is not scaled: a ratio and a rate have none.
func (u Unit) Symbol() string {
	return map[Unit]string{Milliseconds: "ms", Seconds: "s", Decibels: "dB", Packets: "pkt"}[u]
}

// A Direction is the sign of a change for the better, or zero if there is no telling.
type Direction int

// The directions.
const (
	Less Direction = -1
	More Direction = 1
)

// A View is a place where people read figures.
type View uint

// The views. What is omitted from a Comparison is in neither its Digest nor its Headline.
const (
	// Terminal and Report are the tables of one run.
	Terminal View = 1 << iota
	Report
	// Comparison is comparison.json, and its table in the report.
	Comparison
	// Digest is the table that compare prints.
	Digest
	// Headline is the sentences with which the report of a comparison opens.
	Headline

	everywhere = Terminal | Report | Comparison
)

// A Topic is one of the tables of a run.
type Topic int

// The topics. Links have a table of their own.
const (
	Flows Topic = iota
	Transfers
	RoundTrips
	Pictures
)

// Topics lists the topics in the order in which they are shown.
func Topics() []Topic { return []Topic{Flows, Transfers, RoundTrips, Pictures} }

// Names returns the title of a topic's table, and what one of its rows is.
func (t Topic) Names() (title, row string) {
	names := [...][2]string{
		Flows: {"Flows", "Flow"}, Transfers: {"Transfers", "Transfers of"}, RoundTrips: {"Round trips", "Probe"}, Pictures: {"Videos", "Video"},
	}
	return names[t][0], names[t][1]
}

// Find returns the metric of a key. It also serves a key that the table lacks,
// such as one of a later release, by its suffix.
func Find(key string) *Metric {
	if i := slices.IndexFunc(Table, func(m *Metric) bool { return m.Key == key }); i >= 0 {
		return Table[i]
	}
	if name, ok := NumberName(key); ok {
		return Number(name)
	}
	base, statistic, _ := strings.Cut(key, ".")
	m := &Metric{Key: key}
	m.Name, m.Unit = Describe(base)
	m.Name = strings.TrimSpace(statistic + " " + m.Name)
	return m
}

// Describe parts a name such as delay_ms into its words and its unit.
func Describe(name string) (words string, unit Unit) {
	for suffix, u := range map[string]Unit{"_bps": BitRate, "_ms": Milliseconds, "_s": Seconds, "_db": Decibels, "_packets": Packets, "_ratio": Ratio} {
		if rest, ok := strings.CutSuffix(name, suffix); ok && rest != "" && !strings.HasSuffix(rest, "_per") {
			return strings.ReplaceAll(rest, "_", " "), u
		}
	}
	return strings.ReplaceAll(name, "_", " "), Plain
}

// Title is the name with a capital, as a heading has it.
func (m *Metric) Title() string {
	first, size := utf8.DecodeRuneInString(m.Name)
	if size == 0 || strings.HasPrefix(m.Name, "p99") {
		return m.Name
	}
	return string(unicode.ToUpper(first)) + m.Name[size:]
}

// InfluxField puts the statistic before the unit: delay_ms.p99 is delay_p99_ms.
func (m *Metric) InfluxField() string {
	base, statistic, found := strings.Cut(m.Key, ".")
	if name, timed := strings.CutSuffix(base, "_ms"); found && timed {
		return cmp.Or(m.Field, name+"_"+statistic+"_ms")
	}
	return cmp.Or(m.Field, strings.ReplaceAll(m.Key, ".", "_"))
}

// OfLinks reports whether links are the metric's only subject.
func (m *Metric) OfLinks() bool { return m.Link != nil && m.Flow == nil }

// In reports whether a view of a run shows the metric.
func (m *Metric) In(view View, s *figures.Summary) bool {
	return m.Omit&view == 0 && (m.Wanted == nil || m.Wanted(s))
}

// Of returns the metric of a subject in a run.
func (m *Metric) Of(s *figures.Summary, subject Subject) float64 {
	switch {
	case subject.Video != nil && m.Video != nil:
		return m.Video(subject.Video)
	case subject.Link != nil && m.Link != nil:
		return m.Link(subject.Link)
	case len(subject.Flows) > 0 && m.Flow != nil:
		over := m.Over
		if over == nil {
			over = MeanBy(func(*figures.Flow) float64 { return 1 })
		}
		return over(s, subject.Flows, m.Flow)
	}
	return math.NaN()
}
