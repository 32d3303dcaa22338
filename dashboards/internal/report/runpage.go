package report

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/text"
)

const warmupNote = "The shaded start is the warm-up, which the tables and distributions leave out."

func (b *builder) runPage() (*page, error) {
	if !slices.ContainsFunc([]string{"run.json", "summary.json", "flow.csv", "queue.csv"}, b.has) {
		return nil, badinput.Errorf("%s holds no run.json, %s or %s; give the folder that run, simulate, compare or reproduce wrote",
			b.root.Name(), comparisonFile, reproductionFile)
	}
	opened, err := b.open(".")
	if err != nil {
		return nil, err
	}
	r := reduce(opened, ".", "")
	p := &page{Kind: "Run", Name: cmp.Or(r.manifest.Name, r.summary.Name, "Unnamed run"), Fidelity: runFidelity(r.summary)}
	p.Lead, p.Findings = runStatement(r)

	plots := section{Title: "Plots", Figures: b.runCharts(r, "")}
	if r.manifest.WarmupS > 0 {
		plots.Text = warmupNote
	}
	p.add(
		b.videoSection([]trace{{run: r}}, ""),
		section{Title: "Network", Drawing: b.networkFigure(r, "")},
		section{Title: "Results", Notes: r.summary.Notes, Tables: runTables(r)},
		plots,
		section{Title: "Repeat this run", Command: text.ShellLine(r.manifest.Command), Facts: r.facts(), Folded: scenarios(r)},
	)
	return p, nil
}

// facts are those that the folder knows.
func (r *run) facts() []fact {
	m := r.manifest
	if m.RunID == "" {
		return nil
	}
	facts := []fact{
		{"Seed", strconv.FormatUint(m.Seed, 10)}, {"Duration", seconds(m.DurationS)}, {"Warm-up", seconds(m.WarmupS)},
		{"Runtime", m.Runtime}, {"queuelab", m.Queuelab}, {"Kernel", m.Kernel},
	}
	if !m.Started.IsZero() {
		facts = append(facts, fact{"Started", m.Started.UTC().Format(time.DateTime) + " UTC"})
	}
	return slices.DeleteFunc(append(facts, fact{"Run", m.RunID}), func(f fact) bool { return f.Value == "" })
}

func scenarios(runs ...*run) []section {
	var folded []section
	for _, r := range runs {
		if r.scenario != "" {
			folded = append(folded, section{Title: titled("Resolved scenario", r.label), Listing: r.scenario})
		}
	}
	return folded
}

func meaning(v figures.Verdict) string {
	switch v {
	case figures.OK:
		return "The figures passed every check."
	case figures.Degraded:
		return "Read these figures with care."
	case figures.Invalid:
		return "Do not use these figures."
	}
	return "The folder holds no verdict."
}

func runFidelity(s *figures.Summary) fidelity {
	f := fidelity{Verdict: s.Fidelity.Verdict, Text: meaning(s.Fidelity.Verdict), Reasons: s.Fidelity.Reasons}
	switch {
	case s.Runtime == "simulate" && f.Verdict == figures.OK:
		f.Text = "The run was simulated in virtual time, so the speed of the machine plays no part."
	case f.Verdict != "" && s.Fidelity.LatenessP99Us > 0:
		f.Text += fmt.Sprintf(" Lateness was %s at the 99th percentile, with %s unaccounted for.",
			milliseconds(s.Fidelity.LatenessP99Us/1000), plural(int(s.Fidelity.UnaccountedPackets), "packet"))
	}
	return f
}

// studyFidelity gives the worst verdict of a study's index and its runs, with the gravest reasons.
func studyFidelity(recorded figures.Verdict, variants []variant) fidelity {
	const mostReasons = 3
	order := []figures.Verdict{figures.OK, figures.Degraded, figures.Invalid}
	f := fidelity{Verdict: recorded}
	counts, reasons := map[figures.Verdict]int{}, map[figures.Verdict][]string{}
	for _, v := range variants {
		for _, s := range v.summaries {
			verdict := s.Fidelity.Verdict
			if counts[verdict]++; slices.Index(order, verdict) > slices.Index(order, f.Verdict) {
				f.Verdict = verdict
			}
			for _, reason := range s.Fidelity.Reasons {
				reasons[verdict] = append(reasons[verdict], fmt.Sprintf("%s, seed %d: %s", v.label, s.Seed, reason))
			}
		}
	}
	f.Reasons = slices.Concat(reasons[figures.Invalid], reasons[figures.Degraded], reasons[figures.OK], reasons[""])
	if more := len(f.Reasons) - mostReasons; more > 1 {
		f.Reasons = append(f.Reasons[:mostReasons], fmt.Sprintf("%d more reasons are in the summaries of the runs.", more))
	}
	var parts []string
	for _, verdict := range order {
		if n := counts[verdict]; n > 0 {
			parts = append(parts, plural(n, "run")+" ended "+string(verdict))
		}
	}
	if f.Text = meaning(f.Verdict); len(parts) > 0 {
		f.Text += " " + list(parts) + "."
	}
	return f
}
