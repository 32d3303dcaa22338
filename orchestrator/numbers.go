package orchestrator

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
)

// numbers gathers what the commands of a run report, by flow.
type numbers map[int]*reported

type reported struct {
	warmup, measured map[string]telemetry.Number
	unread           int64
	firstUnread      string
}

// add takes a command's output of the tick that ends at end, and returns its rows of number.csv.
func (all numbers) add(p *plan.Plan, o telemetry.Output, end time.Duration) (rows []figures.Reading) {
	if all[o.Flow] == nil {
		all[o.Flow] = &reported{warmup: map[string]telemetry.Number{}, measured: map[string]telemetry.Number{}}
	}
	r, warmup := all[o.Flow], end <= p.Warmup
	if r.unread += o.Unread; r.firstUnread == "" {
		r.firstUnread = o.FirstUnread
	}
	totals := r.measured
	if warmup {
		totals = r.warmup
	}
	for _, n := range o.Numbers {
		total := totals[n.Name]
		total.Add(n)
		totals[n.Name] = total
		rows = append(rows, figures.Reading{Time: end, Warmup: warmup, Of: p.Flows[o.Flow].Name, Name: n.Name, Value: n.Sum / float64(n.Count), Count: n.Count})
	}
	return rows
}

// summarise leaves out the warm-up, unless that has a number's only values.
func (all numbers) summarise(s *figures.Summary) {
	for _, flow := range slices.Sorted(maps.Keys(all)) {
		r, f := all[flow], &s.Flows[flow]
		var early []string
		for _, name := range slices.Sorted(maps.Keys(r.warmup)) {
			if r.measured[name].Count == 0 {
				r.measured[name], early = r.warmup[name], append(early, name)
			}
		}
		for name, n := range r.measured {
			if f.Numbers == nil {
				f.Numbers = map[string]figures.Number{}
			}
			f.Numbers[name] = figures.Number{Count: n.Count, Mean: n.Sum / float64(n.Count), Min: n.Min, Max: n.Max}
		}
		if early != nil {
			s.Notes = append(s.Notes, fmt.Sprintf("%s reported %s only during the warm-up, so those values are shown. To measure the settled network, give the flow a later start.",
				f.Name, strings.Join(early, ", ")))
		}
		if r.unread > 0 {
			s.Notes = append(s.Notes, fmt.Sprintf("%d of the lines that %s wrote to file descriptor 3 were left out, first %q. Write a name and a number, as in \"load_ms 12.5\", with at most 32 names.",
				r.unread, f.Name, r.firstUnread))
		}
	}
}
