package report

import (
	"cmp"
	"slices"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/plan"
)

// A group is flows that the report shows as one.
type group struct {
	name  string
	flows []figures.Flow
}

// subject names a flow's group. The objects of a video stay apart, and so do commands.
func subject(f figures.Flow) string {
	if kind := plan.Kind(f.Kind); kind == plan.KindVideo || kind == plan.KindCommand || f.Group == "" {
		return f.Name
	}
	return f.Group
}

// groupBy keeps the order of the scenario, but puts video first.
func groupBy(flows []figures.Flow, key func(figures.Flow) string) []group {
	var groups []group
	index := map[string]int{}
	for _, f := range flows {
		name := key(f)
		i, ok := index[name]
		if !ok {
			i, index[name] = len(groups), len(groups)
			groups = append(groups, group{name: name})
		}
		groups[i].flows = append(groups[i].flows, f)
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
func groups(flows []figures.Flow, limit int) []group {
	subjects := groupBy(flows, subject)
	var byPath []group
	for _, s := range subjects {
		paths := groupBy(s.flows, func(f figures.Flow) string { return s.name + " on " + f.Path })
		if len(paths) == 1 {
			paths[0].name = s.name
		}
		byPath = append(byPath, paths...)
	}
	if len(byPath) <= limit {
		return byPath
	}
	return coarseGroups(flows, limit)
}

// coarseGroups is like groups, but never parts a subject by path.
func coarseGroups(flows []figures.Flow, limit int) []group {
	if subjects := groupBy(flows, subject); len(subjects) <= limit {
		return subjects
	}
	entries := groupBy(flows, func(f figures.Flow) string { return cmp.Or(f.Group, f.Name) })
	if len(entries) <= limit {
		return entries
	}
	rest := group{name: "all others"}
	for _, g := range entries[limit-1:] {
		rest.flows = append(rest.flows, g.flows...)
	}
	return append(entries[:limit-1], rest)
}

// in returns the flows of another run that belong to the same subjects.
func (g group) in(s *figures.Summary) group {
	subjects := map[string]bool{}
	for _, f := range g.flows {
		subjects[subject(f)] = true
	}
	return group{g.name, slices.DeleteFunc(slices.Clone(s.Flows), func(f figures.Flow) bool { return !subjects[subject(f)] })}
}

// A mean is weighted. Without weight it is NaN, which marks a figure that does not apply.
type mean struct{ sum, weight float64 }

func (m *mean) add(value, weight float64) { m.sum, m.weight = m.sum+value*weight, m.weight+weight }

func (m *mean) addIf(value *float64, weight float64) {
	if value != nil {
		m.add(*value, weight)
	}
}

func (m mean) value() float64 { return m.sum / m.weight }

func count(n *int64) float64 {
	if n == nil {
		return 0
	}
	return float64(*n)
}

// packets is a flow's weight within its group. TCP counts no datagrams, so its
// goodput stands in.
func packets(f figures.Flow) float64 { return cmp.Or(count(f.Received), f.ThroughputBps/8000, 1) }

// totals are a group's figures. Loss and delay are over packets, RTT and PSNR over flows.
type totals struct {
	throughput, worstP99   float64
	loss, delay, rtt, psnr mean
}

// byRoundTrip reports whether the round trip is the delay that matters to the group.
func (t totals) byRoundTrip() bool { return t.rtt.weight > 0 && t.loss.weight == 0 }

func (g group) totals() totals {
	var t totals
	for _, f := range g.flows {
		t.throughput += f.ThroughputBps
		t.loss.addIf(f.Loss, count(f.Sent))
		t.rtt.addIf(f.RTTMs, 1)
		t.psnr.addIf(f.PSNRdB, 1)
		if d := cmp.Or(f.DelayMs, f.ModelDelayMs); d != nil {
			t.delay.add(d.Mean, packets(f))
			t.worstP99 = max(t.worstP99, d.P99)
		}
	}
	return t
}
