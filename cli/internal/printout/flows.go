package printout

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/figures/metric"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/text/table"
)

// maxRows is the length beyond which a table merges or leaves out rows.
const maxRows = 40

// subjects gathers flows by their name in the scenario and by path, or by name
// alone if that would make too many rows.
func subjects(s *figures.Summary) []metric.Subject {
	byPath := metric.Gather(s.Flows, func(f *figures.Flow) string { return metric.SubjectOf(f) + "\x00" + f.Path })
	if len(byPath) > maxRows {
		return metric.Gather(s.Flows, metric.SubjectOf)
	}
	for i := range byPath {
		byPath[i].Name = metric.SubjectOf(&byPath[i].Flows[0])
	}
	return byPath
}

// topicTables returns a table for each topic, which is empty where the run has nothing of it.
func topicTables(s *figures.Summary) (tables []string) {
	all := metric.WithVideos(s, subjects(s))
	for _, topic := range metric.Topics() {
		sheet := metric.Lay(s, metric.Terminal, topic, all)
		if topic == metric.Transfers {
			sheet = metric.Lay(s, metric.Terminal, topic, slices.Concat(all, metric.BySize(s.Flows)))
		}
		_, row := topic.Names()
		t := table.New(append([]table.Column{table.Left(strings.ToUpper(row)), table.Left("KIND"), table.Left("PATH")}, columns(sheet)...)...)
		for _, line := range sheet.Lines {
			t.Row(append(labels(topic, line.Subject), cells(sheet, line)...)...)
		}
		text := t.String()
		if topic == metric.Flows {
			text += footnote(s, sheet)
		}
		tables = append(tables, text)
	}
	return tables
}

// labels returns a row's name, kind and path.
func labels(topic metric.Topic, s metric.Subject) []string {
	if len(s.Flows) == 0 {
		return []string{s.Name + " (whole picture)", "", ""}
	}
	name, kind, path := s.Name, s.Flows[0].Kind, s.Flows[0].Path
	if len(s.Flows) > 1 {
		name = fmt.Sprintf("%s x%d", name, len(s.Flows))
	}
	if paths := metric.Gather(s.Flows, func(f *figures.Flow) string { return f.Path }); len(paths) > 1 {
		path = fmt.Sprintf("%d paths", len(paths))
	}
	if topic != metric.Flows {
		kind = ""
	}
	if topic == metric.Pictures {
		path = ""
	}
	return []string{name, kind, path}
}

// footnote explains rows of several flows, and gives the figures of the whole run.
func footnote(s *figures.Summary, sheet metric.Sheet) string {
	var parts []string
	if slices.ContainsFunc(sheet.Lines, func(l metric.Line) bool { return len(l.Flows) > 1 }) {
		parts = append(parts, "A row of several flows shows their joint throughput and the worst P99.")
	}
	for _, m := range metric.Table {
		if m.Run != nil && m.In(metric.Terminal, s) && !math.IsNaN(m.Run(s)) {
			parts = append(parts, figures.WithUnit(m.Name+": "+format(m.Unit, m.Run(s)), m.Unit.Symbol()))
		}
	}
	return table.Wrap("", strings.Join(parts, " "))
}

func columns(sheet metric.Sheet) (list []table.Column) {
	for _, m := range sheet.Metrics {
		list = append(list, table.Right(figures.WithUnit(strings.ToUpper(cmp.Or(m.Short, m.Name)), m.Unit.Symbol())))
	}
	return list
}

func cells(sheet metric.Sheet, line metric.Line) (list []string) {
	for i, m := range sheet.Metrics {
		list = append(list, format(m.Unit, line.Values[i]))
	}
	return list
}

// format leaves the unit's symbol to the heading.
func format(unit metric.Unit, v float64) string {
	if math.IsNaN(v) {
		return ""
	}
	switch unit {
	case metric.BitRate:
		return table.Rate(v)
	case metric.Ratio:
		return table.Percent(v)
	case metric.Count:
		return fmt.Sprintf("%.0f", v)
	case metric.Packets:
		return fmt.Sprintf("%.1f", v)
	case metric.Decibels:
		return fmt.Sprintf("%.2f", v)
	case metric.Score:
		return fmt.Sprintf("%.3f", v)
	}
	if size := math.Abs(v); unit != metric.Milliseconds && size > 0 && size < 0.01 {
		return fmt.Sprintf("%.3g", v)
	}
	return table.Number(v)
}

func commandTable(flows []figures.Flow) *table.Table {
	t := table.New(table.Left("COMMAND"), table.Left("PATH"), table.Left("OUTCOME"))
	for _, f := range flows {
		switch {
		case f.Kind != string(plan.KindCommand):
		case f.ExitStatus == nil:
			t.Row(f.Name, f.Path, "no exit status")
		case *f.ExitStatus < 0:
			t.Row(f.Name, f.Path, "ran until it was stopped")
		default:
			t.Row(f.Name, f.Path, "exit status "+count(*f.ExitStatus))
		}
	}
	return t
}

func numberTable(flows []figures.Flow) *table.Table {
	t := table.New(table.Left("REPORTED BY"), table.Left("NUMBER"), table.Right("VALUES"), table.Right("MEAN"), table.Right("MIN"), table.Right("MAX"))
	for _, f := range flows {
		for _, name := range slices.Sorted(maps.Keys(f.Numbers)) {
			n, unit := f.Numbers[name], metric.Number(name).Unit
			t.Row(f.Name, name, count(n.Count), format(unit, n.Mean), format(unit, n.Min), format(unit, n.Max))
		}
	}
	return t
}
