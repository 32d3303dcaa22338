// Package printout writes the results of runs and studies for the terminal.
package printout

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/figures/metric"
	"github.com/queuelab/queuelab/internal/text/table"
)

// Summary prints a run's flows, videos, links, admissions, notes and verdict.
func Summary(w io.Writer, s *figures.Summary) error {
	parts := slices.Concat([]string{heading(s)}, topicTables(s), []string{
		commandTable(s.Flows).String(),
		numberTable(s.Flows).String(),
		links(s),
		admissionTable(s).String(),
		notes(s.Notes),
		verdict(s),
	})
	parts = slices.DeleteFunc(parts, func(p string) bool { return p == "" })
	_, err := io.WriteString(w, strings.Join(parts, "\n"))
	return err
}

func heading(s *figures.Summary) string {
	text := fmt.Sprintf("%s: %s, seed %d, measured from %.6g s to %.6g s", s.Name, cmp.Or(s.Runtime, "unknown runtime"), s.Seed, s.WarmupS, s.DurationS)
	return table.Wrap("", text) + table.Wrap("Stopped early: ", s.Stopped)
}

// links shows the links between routers that carried anything, and the access
// links that dropped or marked. Of too many it keeps the most congested.
func links(s *figures.Summary) string {
	all := s.Links
	oneRouter := !slices.ContainsFunc(all, func(l figures.Link) bool { return !l.Access })
	var shown []*figures.Link
	for i := range all {
		if l := &all[i]; signals(l) > 0 || (!l.Access || oneRouter) && l.Arrivals > 0 {
			shown = append(shown, l)
		}
	}
	var footnote string
	if len(shown) > maxRows {
		ranked := slices.Clone(shown)
		slices.SortStableFunc(ranked, func(a, b *figures.Link) int {
			return cmp.Or(cmp.Compare(signals(b), signals(a)), cmp.Compare(b.Utilization, a.Utilization))
		})
		const kept = maxRows / 2
		footnote = fmt.Sprintf("%d less congested links are in summary.json.\n", len(shown)-kept)
		shown = slices.DeleteFunc(shown, func(l *figures.Link) bool { return !slices.Contains(ranked[:kept], l) })
	}
	var subjects []metric.Subject
	for _, l := range shown {
		subjects = append(subjects, metric.Subject{Name: l.Name, Link: l})
	}
	sheet := metric.Lay(s, metric.Terminal, metric.Flows, subjects)
	t := table.New(slices.Concat([]table.Column{table.Left("LINK"), table.Left("QUEUE")}, columns(sheet), []table.Column{table.Left("BY REASON")})...)
	for _, line := range sheet.Lines {
		t.Row(slices.Concat([]string{line.Name, line.Link.Queue}, cells(sheet, line), []string{byCount(line.Link.Drops)})...)
	}
	return t.String() + footnote
}

func signals(l *figures.Link) int64 { return l.Marks + figures.Total(l.Drops) }

// byCount lists counts, the largest first: "early=12 overflow=3".
func byCount(counts map[string]int64) string {
	keys := slices.SortedFunc(maps.Keys(counts), func(a, b string) int {
		return cmp.Or(cmp.Compare(counts[b], counts[a]), cmp.Compare(a, b))
	})
	for i, key := range keys {
		keys[i] = key + "=" + count(counts[key])
	}
	return strings.Join(keys, " ")
}

// admissionTable has a row for each group and service, with its last refusal.
func admissionTable(s *figures.Summary) *table.Table {
	groupOf := map[string]string{}
	for _, f := range s.Flows {
		groupOf[f.Name] = f.Group
	}
	type key struct{ group, service string }
	type row struct {
		admitted, refused int
		why               string
	}
	var order []key
	rows := map[key]*row{}
	for _, a := range s.Admissions {
		k := key{cmp.Or(groupOf[a.Flow], a.Flow), a.Service}
		if rows[k] == nil {
			rows[k], order = &row{}, append(order, k)
		}
		if r := rows[k]; a.Admitted {
			r.admitted++
		} else if r.refused, r.why = r.refused+1, a.Reason; !strings.Contains(a.Reason, a.Link) {
			r.why = a.Link + ": " + a.Reason
		}
	}
	t := table.New(table.Left("REQUESTS OF"), table.Left("SERVICE"), table.Right("ADMITTED"), table.Right("REFUSED"), table.Left("LAST REFUSAL"))
	for _, k := range order {
		t.Row(k.group, k.service, count(rows[k].admitted), count(rows[k].refused), rows[k].why)
	}
	return t
}

func notes(list []string) string {
	var b strings.Builder
	for _, n := range list {
		b.WriteString(table.Wrap("Note: ", n))
	}
	return b.String()
}

func verdict(s *figures.Summary) string {
	f := s.Fidelity
	text := string(f.Verdict)
	if s.Runtime == "simulate" {
		text += " (virtual time)"
	} else if f.LatenessMaxUs > 0 || f.CPUCores > 0 {
		text += fmt.Sprintf(" (lateness p99 %s µs, %d packets unaccounted for, %.2f cores)",
			table.Number(f.LatenessP99Us), f.UnaccountedPackets, f.CPUCores)
	}
	var b strings.Builder
	b.WriteString(table.Wrap("Fidelity: ", text))
	for _, reason := range f.Reasons {
		b.WriteString(table.Wrap("  - ", reason))
	}
	return b.String()
}

func count[N int | int64](n N) string { return strconv.FormatInt(int64(n), 10) }
