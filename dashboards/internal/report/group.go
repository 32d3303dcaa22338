package report

import (
	"cmp"
	"math"
	"slices"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/figures/metric"
	"github.com/queuelab/queuelab/internal/plan"
)

// A group is flows that the report shows as one.
type group struct {
	name  string
	flows []figures.Flow
	of    *figures.Summary
}

// groupBy keeps the order of the scenario, but puts video first.
func groupBy(s *figures.Summary, flows []figures.Flow, key func(*figures.Flow) string) []group {
	var groups []group
	for _, subject := range metric.Gather(flows, key) {
		groups = append(groups, group{subject.Name, subject.Flows, s})
	}
	rank := func(g group) int {
		if plan.Kind(g.flows[0].Kind) == plan.KindVideo {
			return 0
		}
		return 1
	}
	slices.SortStableFunc(groups, func(a, b group) int { return cmp.Compare(rank(a), rank(b)) })
	return groups
}

// groups returns the finest grouping that has at most limit groups: by subject
// and path, by subject, by the scenario's entries, or those with the last merged.
func groups(of *figures.Summary, limit int) []group {
	subjects := groupBy(of, of.Flows, metric.SubjectOf)
	var byPath []group
	for _, s := range subjects {
		paths := groupBy(of, s.flows, func(f *figures.Flow) string { return s.name + " on " + f.Path })
		if len(paths) == 1 {
			paths[0].name = s.name
		}
		byPath = append(byPath, paths...)
	}
	if len(byPath) <= limit {
		return byPath
	}
	return coarseGroups(of, limit)
}

// coarseGroups is like groups, but never parts a subject by path.
func coarseGroups(of *figures.Summary, limit int) []group {
	if subjects := groupBy(of, of.Flows, metric.SubjectOf); len(subjects) <= limit {
		return subjects
	}
	entries := groupBy(of, of.Flows, func(f *figures.Flow) string { return cmp.Or(f.Group, f.Name) })
	if len(entries) <= limit {
		return entries
	}
	rest := group{name: "all others", of: of}
	for _, g := range entries[limit-1:] {
		rest.flows = append(rest.flows, g.flows...)
	}
	return append(entries[:limit-1], rest)
}

// in returns the flows of another run that belong to the same subjects.
func (g group) in(s *figures.Summary) group {
	subjects := map[string]bool{}
	for _, f := range g.flows {
		subjects[metric.SubjectOf(&f)] = true
	}
	return group{g.name, slices.DeleteFunc(slices.Clone(s.Flows), func(f figures.Flow) bool { return !subjects[metric.SubjectOf(&f)] }), s}
}

// A mean is weighted. Without weight it is NaN, which marks a figure that does not apply.
type mean struct{ sum, weight float64 }

func (m *mean) add(value, weight float64) { m.sum, m.weight = m.sum+value*weight, m.weight+weight }

func (m mean) value() float64 { return m.sum / m.weight }

// value returns a metric of the group, or NaN if it does not apply.
func (g group) value(key string) float64 {
	return metric.Find(key).Of(g.of, metric.Subject{Flows: g.flows})
}

func (g group) has(key string) bool { return !math.IsNaN(g.value(key)) }

// latency returns the metric of the delay that matters most to the group.
func (g group) latency() *metric.Metric {
	for _, key := range []string{"completion_ms.mean", "round_trip_ms.mean"} {
		if g.has(key) {
			return metric.Find(key)
		}
	}
	if g.has("rtt_ms") && !g.has("loss") {
		return metric.Find("rtt_ms")
	}
	return metric.Find("delay_ms.mean")
}
