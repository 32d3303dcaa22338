package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/figures/metric"
)

// A finding is one row of a comparison, for one variant against the first.
type finding struct {
	figures.Row
	variant int
}

func (f finding) from() figures.Estimate       { return at(f.Values, 0) }
func (f finding) to() figures.Estimate         { return at(f.Values, f.variant) }
func (f finding) difference() figures.Estimate { return at(f.Differences, f.variant) }

// weight orders findings by how much a reader would care: the relative change,
// damped where both values are too small to matter. It is zero for a figure that
// belongs in the table alone.
func (f finding) weight() float64 {
	change, size := math.Abs(f.to().Mean-f.from().Mean), max(math.Abs(f.to().Mean), math.Abs(f.from().Mean))
	switch m := metric.Find(f.Metric); {
	case m.Omit&metric.Headline != 0:
		return 0
	case m.Unit == metric.Decibels:
		return change / 3
	case m.Unit == metric.Ratio:
		return change / (size + 0.02)
	case m.Unit == metric.Milliseconds:
		return change / (size + 5)
	case m.Unit == metric.Seconds:
		return change / (size + 0.5)
	}
	return change / (size + 1e-9)
}

func (f finding) sentence(c *figures.Comparison) string {
	m, u := describeRow(f.Row)
	verb := "rises"
	if f.to().Mean < f.from().Mean {
		verb = "falls"
	}
	text := fmt.Sprintf("%s of %s %s from %s with %s to %s with %s", m.Name, f.Subject, verb,
		u.format(f.from().Mean), c.Variants[0].Label, u.format(f.to().Mean), c.Variants[f.variant].Label)
	if f.difference().CI95 != nil {
		text += " (" + u.difference().estimate(f.difference()) + ")"
	}
	return "The " + text + "."
}

// withOneLink keeps the first link, which is the bottleneck. A lightly loaded
// link often changes more in proportion, and matters less.
func withOneLink(rows []figures.Row) []figures.Row {
	ofLink := func(r figures.Row) bool { return metric.Find(r.Metric).OfLinks() }
	first := slices.IndexFunc(rows, ofLink)
	return slices.DeleteFunc(slices.Clone(rows), func(r figures.Row) bool { return ofLink(r) && r.Subject != rows[first].Subject })
}

// comparisonStatement names the largest differences, gains and costs alike. With
// several seeds it names only those whose interval leaves out zero.
func comparisonStatement(c *figures.Comparison) (lead string, findings []string) {
	const mostFindings, leastWeight = 5, 0.03
	var candidates []finding
	var compared, seeds int
	for _, row := range withOneLink(c.Rows) {
		var best finding
		for i := 1; i < len(c.Variants); i++ {
			f := finding{row, i}
			if f.from().N == 0 || f.to().N == 0 {
				continue
			}
			d := f.difference()
			compared, seeds = compared+1, max(seeds, d.N)
			if (d.CI95 == nil || d.Significant()) && f.weight() >= leastWeight && (best.variant == 0 || f.weight() > best.weight()) {
				best = f
			}
		}
		if best.variant > 0 {
			candidates = append(candidates, best)
		}
	}
	if compared == 0 {
		return "The folder holds no two variants whose figures can be compared.", nil
	}
	slices.SortStableFunc(candidates, func(a, b finding) int { return cmp.Compare(b.weight(), a.weight()) })

	// No subject gets a second sentence while another has none, or two about its delay.
	var first, second []finding
	told := map[string][]metric.Unit{}
	for _, f := range candidates {
		switch u := metric.Find(f.Metric).Unit; {
		case len(told[f.Subject]) == 0:
			first, told[f.Subject] = append(first, f), []metric.Unit{u}
		case len(told[f.Subject]) == 1 && told[f.Subject][0] != u:
			second, told[f.Subject] = append(second, f), append(told[f.Subject], u)
		}
	}
	chosen := slices.Concat(first, second)[:min(len(first)+len(second), mostFindings)]
	rank := func(f finding) int {
		return slices.IndexFunc(first, func(other finding) bool { return other.Subject == f.Subject })
	}
	slices.SortStableFunc(chosen, func(a, b finding) int { return rank(a) - rank(b) })
	var all []string
	for _, f := range chosen {
		all = append(all, f.sentence(c))
	}
	switch {
	case len(all) == 0 && seeds > 1:
		all = append(all, fmt.Sprintf("Over %s, no variant differs from %s in loss, delay, throughput or quality by a margin that is both sizeable and beyond its 95%% interval.",
			plural(seeds, "seed"), c.Variants[0].Label))
	case len(all) == 0:
		all = append(all, fmt.Sprintf("No variant differs much from %s in loss, delay, throughput or quality.", c.Variants[0].Label))
	}
	if seeds < 2 {
		all = append(all, "With one seed, any difference may be chance. Add --repeat 5 to get intervals.")
	}
	return all[0], all[1:]
}
