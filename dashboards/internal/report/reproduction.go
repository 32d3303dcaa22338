package report

import (
	"cmp"
	"fmt"
	"slices"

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
		s := section{Title: cmp.Or(paper.Title, paper.Name), Notes: slices.Concat(paper.Notes, paper.Details), Claims: claims(paper)}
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

func claims(paper figures.Paper) []claim {
	var all []claim
	for _, c := range paper.Claims {
		u := unit{factor: 1, suffix: c.Unit}
		if c.Unit != "" && c.Unit != "%" {
			u.suffix = space + c.Unit
		}
		ours := u.estimate(c.Ours)
		if c.Ours.N > 0 {
			ours += " (" + plural(c.Ours.N, "seed") + ")"
		}
		all = append(all, claim{c.Statement, cmp.Or(c.Published, absent), ours, c.Rule, c.Holds, c.Ours.N > 0})
	}
	return all
}

func reproductionStatement(r *figures.Reproduction) (lead string, findings []string) {
	var all []claim
	for _, paper := range r.Papers {
		own := claims(paper)
		if all = append(all, own...); len(r.Papers) > 1 && len(own) > 0 {
			findings = append(findings, cmp.Or(paper.Title, paper.Name)+": "+tally(own)+".")
		}
	}
	if len(all) == 0 {
		return "The folder holds no claims.", nil
	}
	findings = append(findings, "Each claim is judged by a rule that was fixed before the runs. A ± gives the 95% interval over seeds.")
	if r.Quick {
		findings = append(findings, "This was a quick reproduction, with runs shorter than the papers’.")
	}
	return tally(all) + ".", findings
}

func tally(claims []claim) string {
	var hold, unmeasured int
	for _, c := range claims {
		if !c.Measured {
			unmeasured++
		} else if c.Holds {
			hold++
		}
	}
	text := fmt.Sprintf("%d of %s hold", hold, plural(len(claims), "published claim"))
	if hold == 1 {
		text += "s"
	}
	if unmeasured > 0 {
		text += fmt.Sprintf(", with %d not measured", unmeasured)
	}
	return text
}
