package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/queuelab/queuelab/dashboards/internal/plot"
	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/figures/metric"
	"github.com/queuelab/queuelab/internal/text"
)

func (b *builder) comparisonPage() (*page, error) {
	c, err := readStudy[figures.Comparison](&b.folder, comparisonFile)
	if err != nil {
		return nil, err
	}
	if c == nil {
		c = &figures.Comparison{Variants: b.findRuns()}
	}
	for _, v := range c.Variants {
		if n := len(v.Runs); n > 0 && n < len(c.Seeds) {
			b.lack("%s: only %d of %d runs have finished", v.Label, n, len(c.Seeds))
		}
	}
	variants := b.variants(c.Variants)
	renewThroughput(c, variants)
	p := &page{Kind: "Comparison", Name: cmp.Or(c.Name, "Unnamed comparison"), Fidelity: studyFidelity(c.Verdict, variants)}
	p.Lead, p.Findings = comparisonStatement(c)
	results := section{Title: "Results", Tables: comparisonTables(c)}
	repeat := section{Title: "Repeat this comparison", Command: text.ShellLine(c.Command)}
	if len(variants) == 0 {
		p.add(results, repeat)
		return p, nil
	}

	shown, first := plotted(variants), variants[0].first
	video := b.videoSection(shown, "")
	video.Figures = b.objectOverlays(shown)
	if len(c.Seeds) > 1 {
		video.Text = seedNote(shown)
	}
	network := section{Title: "Network", Drawing: b.networkFigure(first, "")}
	if network.Drawing != nil {
		network.Drawing.Note += " As run with " + first.label + "."
	}
	p.add(video, results, network, b.intervals(c, variants), b.tradeOffs(variants))
	p.add(b.overlays(shown, len(variants))...)

	repeat.Facts = studyFacts(first, c.Seeds)
	for _, v := range variants {
		repeat.Folded = append(repeat.Folded, scenarios(v.first)...)
	}
	p.add(repeat)
	return p, nil
}

// renewThroughput takes each group's throughput from the runs, if all of them
// open: a stored comparison may hold a sum of rates over different spans.
func renewThroughput(c *figures.Comparison, variants []variant) {
	if len(variants) != len(c.Variants) {
		return
	}
	m, bySubject := metric.Find("throughput_bps"), map[string][][]float64{}
	for v := range variants {
		if len(variants[v].summaries) != len(c.Variants[v].Runs) {
			return
		}
		for _, s := range variants[v].summaries {
			seed := slices.Index(c.Seeds, s.Seed)
			if seed < 0 || len(s.Groups) == 0 {
				return
			}
			for _, subject := range metric.Gather(s.Flows, metric.SubjectOf) {
				for len(bySubject[subject.Name]) < len(variants) {
					bySubject[subject.Name] = append(bySubject[subject.Name], slices.Repeat([]float64{math.NaN()}, len(c.Seeds)))
				}
				bySubject[subject.Name][v][seed] = m.Of(s, subject)
			}
		}
	}
	for i, row := range c.Rows {
		if values := bySubject[row.Subject]; row.Metric == m.Key && values != nil {
			c.Rows[i] = metric.Compare(row.Subject, m.Key, values)
		}
	}
}

// plotted picks as many variants as have colours, evenly from the first to the last.
func plotted(variants []variant) []trace {
	n := min(len(variants), plot.Colours)
	traces := make([]trace, n)
	for i := range traces {
		v := variants[i*(len(variants)-1)/max(n-1, 1)]
		traces[i] = trace{name: v.label, style: i, run: v.first}
	}
	return traces
}

func seedNote(shown []trace) string {
	seed := shown[0].run.manifest.Seed
	if slices.ContainsFunc(shown, func(t trace) bool { return t.run.manifest.Seed != seed }) {
		return "From the first run of each variant; their seeds differ."
	}
	return fmt.Sprintf("From the runs with seed %d.", seed)
}

// studyFacts are those of one run, with all seeds in place of its own.
func studyFacts(r *run, seeds []uint64) []fact {
	facts := slices.DeleteFunc(r.facts(), func(f fact) bool { return f.Name == "Run" || f.Name == "Seed" && len(seeds) > 0 })
	if len(seeds) == 0 {
		return facts
	}
	var texts []string
	for _, seed := range seeds {
		texts = append(texts, strconv.FormatUint(seed, 10))
	}
	return slices.Insert(facts, 0, fact{"Seeds", strings.Join(texts, ", ")})
}

// comparisonTables has a column for each variant, and starts a new table where
// the columns would no longer fit the page.
func comparisonTables(c *figures.Comparison) []table {
	const mostColumns, mostRows = 6, 150
	if len(c.Rows) == 0 || len(c.Variants) == 0 {
		return nil
	}
	rows := c.Rows[:min(len(c.Rows), mostRows)]
	var tables []table
	for from := 0; from < len(c.Variants); from += mostColumns {
		variants := c.Variants[from:min(from+mostColumns, len(c.Variants))]
		t := table{Labels: 1, Head: []string{""}}
		for _, v := range variants {
			t.Head = append(t.Head, v.Label)
		}
		// With two variants there is room to give the difference a column.
		pair := len(c.Variants) == 2
		if pair {
			t.Head = append(t.Head, "Difference")
		}
		for i, row := range rows {
			if i == 0 || rows[i-1].Subject != row.Subject {
				t.addRow(row.Subject)
			}
			m, u := describeRow(row)
			cells := []cell{{Text: m.Name}}
			for v := from; v < from+len(variants); v++ {
				value, d := u.cell(at(row.Values, v)), at(row.Differences, v)
				if n := at(row.Values, v).N; n > 0 && n < len(c.Seeds) {
					value.Interval += " (" + plural(n, "seed") + ")"
				}
				switch {
				case v > 0 && pair:
					cells = append(cells, value)
					value = u.difference().cell(d)
					value.Strong, value.Outcome = d.Significant(), outcome(m, d)
				case v > 0 && d.N > 0:
					value.Below, value.StrongBelow, value.Outcome = u.difference().estimate(d), d.Significant(), outcome(m, d)
				}
				cells = append(cells, value)
			}
			t.Rows = append(t.Rows, cells)
		}
		tables = append(tables, t)
	}
	note := fmt.Sprintf("One seed, so there are no intervals. Differences are from %s.", c.Variants[0].Label)
	if len(c.Seeds) > 1 {
		note = fmt.Sprintf("Means over %s, with Student’s 95%% intervals. Differences are from %s, paired by seed, "+
			"and bold where the interval leaves out zero: green for the better, red for the worse.", plural(len(c.Seeds), "seed"), c.Variants[0].Label)
	}
	if len(rows) < len(c.Rows) {
		note += fmt.Sprintf(" The first %d of %s; %s has them all.", len(rows), plural(len(c.Rows), "row"), comparisonFile)
	}
	tables[len(tables)-1].Note = note
	return tables
}

// outcome judges a difference that is sure, if its metric has a better side.
func outcome(m *metric.Metric, difference figures.Estimate) string {
	switch gain := difference.Mean * float64(m.Better); {
	case !difference.Significant() || gain == 0:
		return ""
	case gain > 0:
		return "better"
	}
	return "worse"
}

const mostSubjects = 5

// tradeOffs plots delay against throughput, at the bottleneck and for each group.
func (b *builder) tradeOffs(variants []variant) section {
	g := gallery{builder: b}
	add := func(subject, delay string, point func(*figures.Summary) (plot.Point, bool)) {
		c := plot.Chart{
			Title: subject, Kind: plot.Scatter,
			X: plot.Axis{Label: delay, Unit: "ms"}, Y: plot.Axis{Label: "Throughput", Unit: plot.BitRate},
		}
		for i, v := range variants {
			series := plot.Series{Name: v.label, Style: i}
			var x, y mean
			for _, s := range v.summaries {
				if p, ok := point(s); ok {
					series.Faint = append(series.Faint, p)
					x.add(p.X, 1)
					y.add(p.Y, 1)
				}
			}
			series.Points = []plot.Point{{X: x.value(), Y: y.value()}}
			c.Series = append(c.Series, series)
		}
		g.add("delay throughput "+subject, "", c)
	}
	first := variants[0].first
	add("Link "+first.busiest(), "Mean queueing delay", func(s *figures.Summary) (plot.Point, bool) {
		i := slices.IndexFunc(s.Links, func(l figures.Link) bool { return l.Name == first.busiest() })
		if i < 0 {
			return plot.Point{}, false
		}
		return plot.Point{X: s.Links[i].QueueDelayMeanMs, Y: s.Links[i].ThroughputBps}, true
	})
	for _, subject := range coarseGroups(first.summary, mostSubjects) {
		delay := subject.latency()
		add(subject.name, delay.Title(), func(s *figures.Summary) (plot.Point, bool) {
			g := subject.in(s)
			return plot.Point{X: g.value(delay.Key), Y: g.value("throughput_bps")}, g.has(delay.Key) && g.has("throughput_bps")
		})
	}
	return section{
		Title: "Delay against throughput", Figures: g.figures,
		Text: "Up and to the left is better. A large marker is a variant’s mean, and a faint one is a single seed.",
	}
}

// overlays draws the variants over each other, at the bottleneck and for each group.
func (b *builder) overlays(shown []trace, variants int) []section {
	first := shown[0].run
	queues := gallery{builder: b}
	for i := range shown {
		shown[i].link = first.busiest()
	}
	queues.queueCharts(first.busiest(), shown)
	text := seedNote(shown)
	if len(shown) < variants {
		text += fmt.Sprintf(" The plots show %d of the %d variants.", len(shown), variants)
	}
	if first.manifest.WarmupS > 0 {
		text += " " + warmupNote
	}

	flows := gallery{builder: b}
	for _, subject := range coarseGroups(first.summary, mostSubjects) {
		for i, t := range shown {
			shown[i].group = subject.in(t.run.summary)
		}
		flows.flowCharts(subject.name, shown)
	}
	flows.numberCharts(shown)
	return []section{{Title: "Queue", Text: text, Figures: queues.figures}, {Title: "Flows", Text: text, Figures: flows.figures}}
}
