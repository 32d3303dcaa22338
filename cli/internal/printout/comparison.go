package printout

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/figures/metric"
	"github.com/queuelab/queuelab/internal/text/table"
	"github.com/queuelab/queuelab/studies"
)

// printedLinks is the number of bottlenecks in the printed table.
const printedLinks = 2

// Comparison lays out the main rows of a comparison.
func Comparison(c *figures.Comparison) string {
	rows := mainRows(c.Rows)
	// A column's first cell is its title.
	subjects, metrics := []string{""}, []string{""}
	var columns [][]string
	for _, v := range c.Variants {
		columns = append(columns, []string{v.Label})
	}
	pair := len(c.Variants) == 2
	if pair {
		columns = append(columns, []string{"difference"})
	}
	starred := false
	for i, row := range rows {
		name, factor := describe(row)
		subjects, metrics = append(subjects, row.Subject), append(metrics, name)
		if i > 0 && rows[i-1].Subject == row.Subject {
			subjects[i+1] = ""
		}
		for v, d := range row.Differences {
			cell, star := row.Values[v].Text(factor), "  "
			if d.Significant() {
				star, starred = " *", true
			}
			if pair && v == 1 {
				columns[v] = append(columns[v], cell)
				if v, cell = 2, d.Text(factor); d.Mean > 0 {
					cell = "+" + cell
				}
			}
			if v > 0 && len(c.Seeds) > 1 {
				cell += star
			}
			columns[v] = append(columns[v], cell)
		}
	}
	note := "One seed, so there are no intervals: add --repeat 5."
	if len(c.Seeds) > 1 {
		note = fmt.Sprintf("Means over %d seeds, with 95%% intervals.", len(c.Seeds))
	}
	if starred {
		note += fmt.Sprintf(" * The difference from %s, paired by seed, has an interval that leaves out zero.", c.Variants[0].Label)
	}
	return layOut(subjects, metrics, columns) + table.Wrap("", note)
}

// layOut starts another table where the columns no longer fit.
func layOut(subjects, metrics []string, columns [][]string) string {
	width := func(cells []string) (n int) {
		for _, cell := range cells {
			n = max(n, utf8.RuneCountInString(cell))
		}
		return n + 2
	}
	var b strings.Builder
	for len(columns) > 0 {
		head := []table.Column{table.Left(""), table.Left("")}
		n, used := 0, width(subjects)+width(metrics)
		for ; n < len(columns) && (n < 2 || used+width(columns[n]) <= table.Width+2); n++ {
			head, used = append(head, table.Right(columns[n][0])), used+width(columns[n])
		}
		t := table.New(head...)
		for i := 1; i < len(subjects); i++ {
			cells := []string{subjects[i], metrics[i]}
			for _, column := range columns[:n] {
				cells = append(cells, column[i])
			}
			t.Row(cells...)
		}
		b.WriteString(t.String() + "\n")
		columns = columns[n:]
	}
	return b.String()
}

// mainRows leaves out the lesser metrics, the throughput of video, transfers by size, and all but the first links.
func mainRows(all []figures.Row) (rows []figures.Row) {
	var links []string
	for _, row := range all {
		m := metric.Find(row.Metric)
		if m.OfLinks() && !slices.Contains(links, row.Subject) {
			if links = append(links, row.Subject); len(links) > printedLinks {
				break
			}
		}
		video := m.Unit == metric.BitRate && slices.ContainsFunc(all, func(r figures.Row) bool {
			return r.Subject == row.Subject && metric.Find(r.Metric).Topic == metric.Pictures
		})
		bySize := m.Topic == metric.Transfers && !slices.ContainsFunc(all, func(r figures.Row) bool {
			return r.Subject == row.Subject && metric.Find(r.Metric).Topic == metric.Flows
		})
		if m.Omit&metric.Digest == 0 && !video && !bySize {
			rows = append(rows, row)
		}
	}
	return rows
}

// describe returns a row's name with its unit, and the factor that leads to that unit.
func describe(row figures.Row) (name string, factor float64) {
	var size float64
	for _, e := range row.Values {
		size = max(size, math.Abs(e.Mean))
	}
	switch m := metric.Find(row.Metric); {
	case m.Unit == metric.BitRate && size >= 1e6:
		return m.Name + ", Mbit/s", 1e-6
	case m.Unit == metric.BitRate:
		return m.Name + ", kbit/s", 1e-3
	case m.Unit == metric.Ratio:
		return m.Name + ", %", 100
	case m.Unit != metric.Milliseconds && size > 0 && size < 0.01:
		// Three decimals would show nothing of so small a figure.
		power := math.Floor(math.Log10(size))
		return strings.TrimSpace(fmt.Sprintf("%s, 1e%.0f %s", m.Name, power, m.Unit.Symbol())), math.Pow(10, -power)
	case m.Unit.Symbol() != "":
		return m.Name + ", " + m.Unit.Symbol(), 1
	default:
		return m.Name, 1
	}
}

// Fidelity says how far the finished runs can be trusted, with a reason for the first few that cannot.
func Fidelity(settings []*studies.Setting) string {
	const most = 5
	var reasons []string
	counts := map[figures.Verdict]int{}
	for _, verdict := range []figures.Verdict{figures.Invalid, figures.Degraded, figures.OK} {
		for _, s := range settings {
			for _, r := range s.Runs {
				if r.Summary == nil || r.Summary.Fidelity.Verdict != verdict {
					continue
				}
				counts[verdict]++
				if why := r.Summary.Fidelity.Reasons; verdict != figures.OK && len(why) > 0 && len(reasons) < most {
					reasons = append(reasons, table.Wrap("  - ", r.Dir+": "+why[0]))
				}
			}
		}
	}
	var parts []string
	for _, verdict := range []figures.Verdict{figures.OK, figures.Degraded, figures.Invalid} {
		if n := counts[verdict]; n > 0 {
			parts = append(parts, fmt.Sprintf("%d %s %s", n, map[bool]string{true: "run", false: "runs"}[n == 1], verdict))
		}
	}
	return "Fidelity: " + strings.Join(parts, ", ") + "\n" + strings.Join(reasons, "")
}
