package report

import (
	"fmt"
	"math"
	"path"
	"slices"

	"github.com/queuelab/queuelab/dashboards/internal/plot"
	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/figures/metric"
	"github.com/queuelab/queuelab/internal/text"
)

const evaluationFile = "evaluation.json"

func (b *builder) evaluationPage() (*page, error) {
	e, err := readStudy[figures.Evaluation](&b.folder, evaluationFile)
	if err != nil {
		return nil, err
	}
	if e == nil || len(e.Managers) == 0 {
		return &page{Kind: "Evaluation", Name: "RFC 7928", Lead: "The scorecard cannot be read. The same `queuelab evaluate` command writes it again."}, nil
	}
	p := &page{Kind: "Evaluation", Name: e.Managers[0] + " in the test cases of RFC 7928"}
	p.Lead = fmt.Sprintf("%s on a link of %s, with a round trip of %s and a buffer of %s.",
		plural(len(e.Cases), "case"), rate(e.RateBps), milliseconds(e.RTTMs), plural(e.BufferPackets, "packet"))
	for other := 1; other < len(e.Managers) && len(e.Seeds) > 1; other++ {
		p.Standings = append(p.Standings, standing{e.Managers[0] + " against " + e.Managers[other], metric.Standing(e, other)})
	}

	ellipses, details := gallery{builder: b}, section{Title: "Each case in full"}
	repeat := section{Title: "Repeat this evaluation", Command: text.ShellLine(e.Command)}
	var all []variant
	for i := range e.Cases {
		c := &e.Cases[i]
		title := c.Section + " " + capital(c.Name)
		ellipses.add(title, c.Traffic, ellipseChart(title, c))
		variants := b.variants(c.Variants)
		details.Folded = append(details.Folded, b.caseSection(title, c, e.Seeds, variants))
		for _, v := range variants {
			if repeat.Facts == nil {
				repeat.Facts = studyFacts(v.first, e.Seeds)
			}
			all = append(all, variant{label: title + ", " + v.label, summaries: v.summaries})
		}
	}
	p.Fidelity = studyFidelity(e.Verdict, all)
	p.add(section{Title: "Scorecard", Tables: scorecards(e)},
		section{Title: "Delay against goodput", Figures: ellipses.figures, Text: fmt.Sprintf("Up and to the left is better. Each %s of each run is one point. "+
			"A marker is the median of a manager's points. Its ellipse is the normal distribution that fits them, at one standard deviation.", seconds(e.PeriodS))},
		details, section{Title: "Where this departs from the RFC", Notes: e.Notes}, repeat)
	return p, nil
}

// scorecards has a line for each case. Each table sets the first manager beside as many others as fit the page.
func scorecards(e *figures.Evaluation) (tables []table) {
	const mostOthers = 2
	for from := 1; from == 1 || from < len(e.Managers); from += mostOthers {
		shown := []int{0}
		for m := from; m < min(from+mostOthers, len(e.Managers)); m++ {
			shown = append(shown, m)
		}
		t := table{Class: "scorecard", Labels: 2, Head: []string{"RFC", "Case"}, Groups: []columnGroup{{Span: 2}}}
		for _, column := range metric.Scorecard {
			t.Groups = append(t.Groups, columnGroup{column.Title + " (" + column.Unit + ")", len(shown)})
			for _, m := range shown {
				t.Head = append(t.Head, e.Managers[m])
			}
		}
		for i := range e.Cases {
			t.Rows = append(t.Rows, scorecardLine(&e.Cases[i], shown))
		}
		tables = append(tables, t)
	}
	note := "One seed, so there are no intervals, and nothing is called better or worse."
	if len(e.Seeds) > 1 {
		note = fmt.Sprintf("Means over %s, with Student’s 95%% intervals.", plural(len(e.Seeds), "seed"))
	}
	if len(e.Seeds) > 1 && len(e.Managers) > 1 {
		note += fmt.Sprintf(" ▲ is better than %s, and ▼ worse. %s", e.Managers[0], metric.ScorecardRule)
	}
	tables[len(tables)-1].Note = note + " Goodput is what the receivers got: the payload of TCP, and whole datagrams. Delay and loss are those of the bottleneck’s queue."
	return tables
}

func scorecardLine(c *figures.Case, managers []int) []cell {
	line := []cell{{Text: c.Section}, {Text: c.Name}}
	for _, column := range metric.Scorecard {
		for _, m := range managers {
			value := cell{Text: absent}
			if e := at(column.In(c).Values, m); e.N > 0 {
				value.Text, value.Below = brief(e, column.Scale)
			}
			value.Outcome = column.Outcome(c, m)
			line = append(line, value)
		}
	}
	return line
}

// brief writes a mean and its interval with the same few decimals.
func brief(e figures.Estimate, factor float64) (mean, interval string) {
	places := min(decimals(e.Mean*factor), 3)
	if e.CI95 != nil {
		interval = fmt.Sprintf("±%s%.*f", space, places, *e.CI95*factor)
	}
	return fmt.Sprintf("%.*f", places, e.Mean*factor), interval
}

func ellipseChart(title string, c *figures.Case) plot.Chart {
	chart := plot.Chart{
		Title: title, Kind: plot.Scatter,
		X: plot.Axis{Label: "Queueing delay", Unit: "ms"}, Y: plot.Axis{Label: "Goodput", Unit: plot.BitRate, Floating: true},
	}
	for m, e := range c.Ellipses[:min(len(c.Ellipses), len(c.Variants))] {
		if e.N == 0 {
			continue
		}
		chart.Series = append(chart.Series, plot.Series{
			Name: c.Variants[m].Label, Style: m, Points: []plot.Point{{X: e.DelayMs.Median, Y: e.GoodputBps.Median}}, Outline: contour(e),
		})
		// An axis that spanned only a rounding error would make it look like a finding.
		chart.Y.Span = max(chart.Y.Span, e.GoodputBps.Mean/10)
	}
	return chart
}

// contour returns the points at a distance of one standard deviation. It stops at zero, as delay and goodput do.
func contour(e figures.Ellipse) []plot.Point {
	points := make([]plot.Point, 60)
	for i := range points {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(len(points)))
		points[i] = plot.Point{
			X: max(e.DelayMs.Mean+e.DelayMs.Deviation*cos, 0),
			Y: max(e.GoodputBps.Mean+e.GoodputBps.Deviation*(e.Correlation*cos+math.Sqrt(1-e.Correlation*e.Correlation)*sin), 0),
		}
	}
	return points
}

// caseSection has all of a case's rows, its scenario and, if it changes as it runs, its queue over time.
func (b *builder) caseSection(title string, c *figures.Case, seeds []uint64, variants []variant) section {
	s := section{Title: title, Text: c.Traffic, Tables: comparisonTables(&figures.Comparison{Seeds: seeds, Variants: c.Variants, Rows: c.Rows})}
	if len(variants) == 0 {
		return s
	}
	if c.Varies {
		queues, shown := gallery{builder: b, prefix: title}, plotted(variants)
		for i := range shown {
			shown[i].link = variants[0].first.busiest()
		}
		queues.queueCharts(shown[0].link, shown)
		s.Figures = queues.figures
	}
	if i := slices.IndexFunc(c.Variants, func(v figures.Variant) bool { return len(v.Runs) > 0 }); i >= 0 {
		s.Command = text.ShellLine([]string{"queuelab", "simulate", path.Join(c.Variants[i].Runs[0], "scenario.yaml")})
	}
	return s
}
