// Package printout writes a run's summary for the terminal.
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
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/text/table"
)

// Summary prints a run's flows, videos, links, admissions, notes and verdict.
func Summary(w io.Writer, s *figures.Summary) error {
	list := groups(s.Flows)
	parts := []string{
		heading(s),
		flowTable(list, aboutQuality(s)).String() + flowFootnote(s, list),
		videoTable(s).String(),
		commandTable(s.Flows).String(),
		links(s.Links),
		admissionTable(s).String(),
		notes(s.Notes),
		verdict(s),
	}
	parts = slices.DeleteFunc(parts, func(p string) bool { return p == "" })
	_, err := io.WriteString(w, strings.Join(parts, "\n"))
	return err
}

func heading(s *figures.Summary) string {
	text := fmt.Sprintf("%s: %s, seed %d, measured from %.6g s to %.6g s", s.Name, cmp.Or(s.Runtime, "unknown runtime"), s.Seed, s.WarmupS, s.DurationS)
	return table.Wrap("", text) + table.Wrap("Stopped early: ", s.Stopped)
}

// aboutQuality reports whether a run is one for which TSQ's measure was made.
func aboutQuality(s *figures.Summary) bool {
	return slices.ContainsFunc(s.Flows, func(f figures.Flow) bool { return f.Kind == string(plan.KindAudio) }) ||
		slices.ContainsFunc(s.Links, func(l figures.Link) bool { return l.Queue == "tsq" })
}

func flowFootnote(s *figures.Summary, list []*group) string {
	var text string
	if len(list) < len(s.Flows) {
		text = "A row of several flows sums their throughput and shows the worst P99. "
	}
	tcp := 0
	for _, f := range s.Flows {
		if f.CC != "" {
			tcp++
		}
	}
	if s.TCPFairness != nil && tcp > 1 {
		text += fmt.Sprintf("TCP fairness: %.3f", *s.TCPFairness)
	}
	return table.Wrap("", strings.TrimSpace(text))
}

// links shows the links between routers that carried anything, and the access
// links that dropped or marked. Of too many it keeps the most congested.
func links(all []figures.Link) string {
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
	t := table.New(table.Left("LINK"), table.Left("QUEUE"), table.Right("UTIL"), table.Right("QUEUED"), table.Right("WAIT ms"), table.Right("ARRIVALS"),
		table.Right("MARKS"), table.Right("DROPS"), table.Left("BY REASON"))
	for _, l := range shown {
		t.Row(l.Name, l.Queue, fmt.Sprintf("%.1f%%", 100*l.Utilization), fmt.Sprintf("%.1f", l.QueuePacketsMean),
			table.Number(l.QueueDelayMeanMs), count(l.Arrivals), countIfAny(l.Marks), count(figures.Total(l.Drops)), byCount(l.Drops))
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

// countIfAny is empty for zero, so that a column of zeros is left out.
func countIfAny(n int64) string {
	if n == 0 {
		return ""
	}
	return count(n)
}
