package report

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/figures/metric"
)

func runTables(r *run) []table {
	all := append(topicTables(r.summary), numberTable(r.summary), linkTable(r), refusalTable(r.summary.Admissions))
	return slices.DeleteFunc(all, func(t table) bool { return len(t.Rows) == 0 })
}

func (t *table) addRow(texts ...string) {
	row := make([]cell, len(texts))
	for i, text := range texts {
		row[i].Text = text
	}
	t.Rows = append(t.Rows, row)
}

// trimmed drops the columns in which no figure applies, and the rows beyond limit.
func (t table) trimmed(limit int) table {
	if len(t.Rows) > limit {
		t.Note = strings.TrimSpace(fmt.Sprintf("%s The first %d of %s; summary.json has them all.", t.Note, limit, plural(len(t.Rows), "row")))
		t.Rows = t.Rows[:limit]
	}
	for column := len(t.Head) - 1; column >= t.Labels; column-- {
		if !slices.ContainsFunc(t.Rows, func(row []cell) bool { return row[column].Text != absent }) {
			t.Head = slices.Delete(t.Head, column, column+1)
			for i, row := range t.Rows {
				t.Rows[i] = slices.Delete(row, column, column+1)
			}
		}
	}
	return t
}

func capital(words string) string { return (&metric.Metric{Name: words}).Title() }

func headings(sheet metric.Sheet) (names []string) {
	for _, m := range sheet.Metrics {
		names = append(names, m.Title())
	}
	return names
}

func texts(sheet metric.Sheet, line metric.Line) (values []string) {
	for i, m := range sheet.Metrics {
		values = append(values, written(m, line.Values[i]))
	}
	return values
}

func topicTables(s *figures.Summary) (tables []table) {
	const mostRows = 30
	var subjects []metric.Subject
	for _, g := range groups(s, mostRows) {
		subjects = append(subjects, metric.Subject{Name: g.name, Flows: g.flows})
	}
	subjects = metric.WithVideos(s, subjects)
	for _, topic := range metric.Topics() {
		sheet := metric.Lay(s, metric.Report, topic, subjects)
		title, row := topic.Names()
		t := table{Title: title, Labels: 1, Head: []string{row}}
		if topic == metric.Flows {
			t.Labels, t.Head = 2, []string{"Group", "Kind", "Flows"}
		}
		t.Head = append(t.Head, headings(sheet)...)
		for _, line := range sheet.Lines {
			labels := []string{line.Name}
			if topic == metric.Flows {
				labels = append(labels, kindOf(line.Flows), whole(int64(len(line.Flows))))
			}
			t.addRow(append(labels, texts(sheet, line)...)...)
			if len(line.Flows) > 1 && topic == metric.Flows {
				t.Note = "A group’s throughput is the bytes of all its flows over one window, and its p99 is that of its worst flow."
			}
		}
		tables = append(tables, t.trimmed(mostRows))
		if topic == metric.Transfers {
			tables = append(tables, sizeTable(s).trimmed(mostRows))
		}
	}
	return tables
}

func sizeTable(s *figures.Summary) table {
	sheet := metric.Lay(s, metric.Report, metric.Transfers, metric.BySize(s.Flows))
	t := table{Title: "Transfers by size", Labels: 1, Head: append([]string{"Transfers of"}, headings(sheet)...)}
	for _, line := range sheet.Lines {
		t.addRow(append([]string{line.Name}, texts(sheet, line)...)...)
	}
	return t
}

func kindOf(flows []figures.Flow) string {
	if kinds := metric.Gather(flows, func(f *figures.Flow) string { return f.Kind }); len(kinds) == 1 {
		return kinds[0].Name
	}
	return "mixed"
}

func linkTable(r *run) table {
	var subjects []metric.Subject
	for i, l := range r.links {
		if !l.Access || i == 0 || congested(l) || figures.Total(l.Drops) > 0 {
			subjects = append(subjects, metric.Subject{Name: l.Name, Link: &r.links[i]})
		}
	}
	sheet := metric.Lay(r.summary, metric.Report, metric.Flows, subjects)
	t := table{Title: "Links, busiest first", Labels: 2, Head: slices.Concat([]string{"Link", "Manager", "Rate"}, headings(sheet), []string{"By reason"})}
	for _, line := range sheet.Lines {
		l, linkRate, values := line.Link, absent, texts(sheet, line)
		if info := r.linkInfo(l.Name); info.RateBps > 0 {
			linkRate = rate(info.RateBps)
		} else if i := slices.Index(sheet.Metrics, metric.Find("utilization")); i >= 0 && l.Utilization == 0 {
			values[i] = absent
		}
		var reasons []string
		for _, reason := range slices.Sorted(maps.Keys(l.Drops)) {
			if l.Drops[reason] > 0 {
				reasons = append(reasons, whole(l.Drops[reason])+" "+reason)
			}
		}
		t.addRow(slices.Concat([]string{l.Name, l.Queue, linkRate}, values, []string{cmp.Or(strings.Join(reasons, ", "), absent)})...)
	}
	return t.trimmed(12)
}

func refusalTable(admissions []figures.Admission) table {
	t := table{Title: "Refused requests", Labels: 4, Head: []string{"Flow", "Service", "Link", "Reason", "Time"}}
	for _, a := range admissions {
		if !a.Admitted {
			t.addRow(a.Flow, a.Service, a.Link, a.Reason, seconds(a.TimeS))
		}
	}
	return t.trimmed(10)
}
