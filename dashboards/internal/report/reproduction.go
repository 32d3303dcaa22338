package report

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/queuelab/queuelab/dashboards/internal/plot"
	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/text"
)

// experimentsSize is the most that the plots of experiments add to the page.
// Those beyond it are in plots/ alone.
const experimentsSize = 8_000_000

func (b *builder) reproductionPage() (*page, error) {
	r, err := readStudy[figures.Reproduction](&b.folder, reproductionFile)
	if err != nil {
		return nil, err
	}
	if r == nil {
		r = &figures.Reproduction{Papers: []figures.Paper{{Title: "Runs in the folder", Experiments: b.findRuns()}}}
	}
	p := &page{Kind: "Reproduction", Name: "The papers’ claims, measured"}
	p.Lead, p.Findings = reproductionStatement(r)

	var all []variant
	room := experimentsSize
	for _, paper := range r.Papers {
		s := section{Title: cmp.Or(paper.Title, paper.Name), Notes: slices.Concat(paper.Notes, paper.Details), Figures: b.paperPlots(paper)}
		s.Claims = claims(slices.Concat(paper.ClaimsOf(""), paper.ClaimsOf(figures.Mechanism)))
		s.Printed = claims(paper.ClaimsOf(figures.Printed))
		if len(paper.Seeds) > 0 {
			s.Text = paper.Tally() + " " + paper.Basis()
		}
		experiments := b.variants(paper.Experiments)
		for _, e := range experiments {
			s.Folded = append(s.Folded, b.experiment(paper, e, &room))
			e.label = paper.Name + " " + e.label
			all = append(all, e)
		}
		p.add(s)
	}
	p.Fidelity = studyFidelity(r.Verdict, all)
	repeat := section{Title: "Repeat this reproduction", Command: text.ShellLine(r.Command)}
	if len(all) > 0 {
		repeat.Facts = slices.DeleteFunc(all[0].first.facts(), func(f fact) bool { return f.Name != "queuelab" && f.Name != "Kernel" })
	}
	p.add(repeat)
	return p, nil
}

// experiment shows the first run of one. Its videos stay in the run's own report.
func (b *builder) experiment(paper figures.Paper, e variant, room *int) section {
	r, prefix := e.first, paper.Name+" "+e.label
	lead, findings := runStatement(r)
	var seeds []uint64
	for _, s := range e.summaries {
		seeds = append(seeds, s.Seed)
	}
	s := section{
		Title: "Experiment: " + e.label, Text: fmt.Sprintf("From the run with seed %d, in the folder %s.", r.manifest.Seed, r.dir),
		Notes:   append([]string{lead}, findings...),
		Drawing: b.networkFigure(r, prefix), Figures: b.runCharts(r, prefix),
		Command: text.ShellLine(r.manifest.Command), Facts: studyFacts(r, seeds), Folded: scenarios(r),
	}
	for _, f := range s.Figures {
		*room -= len(f.SVG)
	}
	if *room < 0 {
		s.Figures = nil
		s.Text += " Its plots do not fit in this file, and are in the folder plots."
	}
	return s
}

// paperPlots draws the paper's figures as our runs give them.
func (b *builder) paperPlots(paper figures.Paper) []figure {
	axis := func(a figures.Axis) plot.Axis { return plot.Axis{Label: a.Label, Unit: a.Unit, Floating: a.Floating} }
	g := gallery{builder: b, prefix: paper.Name}
	for _, p := range paper.Plots {
		c := plot.Chart{Title: p.Title, Kind: plot.Curves, X: axis(p.X), Y: axis(p.Y)}
		for i, curve := range p.Curves {
			s := plot.Series{Name: curve.Name, Style: i}
			if curve.Guide {
				s.Style = plot.Reference
			}
			for _, point := range curve.Points {
				s.Points = append(s.Points, plot.Point{X: point[0], Y: point[1]})
			}
			c.Series = append(c.Series, s)
		}
		g.add(p.Title, p.Note, c)
	}
	return g.figures
}

func claims(judged []figures.Claim) (all []claim) {
	for _, c := range judged {
		shown := claim{Statement: c.Statement, Published: cmp.Or(c.Published, absent), Ours: measured(c), Rule: c.Rule, Holds: c.Holds, Measured: c.Ours.N > 0}
		if live := c.AsLive(); live.Ours.N > 0 {
			shown.Live = measured(live) + ": " + live.Outcome()
		}
		all = append(all, shown)
	}
	return all
}

func measured(c figures.Claim) string {
	u := unit{factor: 1, suffix: c.Unit}
	if c.Unit != "" && c.Unit != "%" {
		u.suffix = space + c.Unit
	}
	if c.Ours.N == 0 {
		return u.estimate(c.Ours)
	}
	return u.estimate(c.Ours) + " (" + plural(c.Ours.N, "seed") + ")"
}

func reproductionStatement(r *figures.Reproduction) (lead string, findings []string) {
	var all figures.Paper
	for _, paper := range r.Papers {
		if all.Claims = append(all.Claims, paper.Claims...); len(r.Papers) > 1 && len(paper.Claims) > 0 {
			findings = append(findings, cmp.Or(paper.Title, paper.Name)+". "+paper.Tally())
		}
	}
	if len(all.Claims) == 0 {
		return "The folder holds no claims.", nil
	}
	findings = append(findings, "Each claim is judged by a rule that was fixed before the runs. A ± gives the 95% interval over seeds.")
	if r.Quick {
		findings = append(findings, "This was a quick reproduction, with runs shorter than the papers’.")
	}
	return all.Tally(), findings
}
