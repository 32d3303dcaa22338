package metric

import (
	"fmt"
	"math"
	"slices"

	"github.com/queuelab/queuelab/internal/figures"
)

// A Column is one of the three figures of a scorecard.
type Column struct {
	Key, Name string
	// Title heads the column, and Scale turns its figure into Unit.
	Title, Unit string
	Scale       float64
	Better      Direction
	// A difference matters from the share Part of the larger figure, and from Least.
	Part, Least float64
}

// Scorecard lists the figures that every case of an evaluation has for its bottleneck.
var Scorecard = [...]Column{
	{Key: "goodput_bps", Name: "goodput", Title: "Goodput", Unit: "Mbit/s", Scale: 1e-6, Better: More, Part: 0.02},
	{Key: "queue_delay_mean_ms", Name: "delay", Title: "Queueing delay", Unit: "ms", Scale: 1, Better: Less, Part: 0.1, Least: 1},
	{Key: "drop_rate", Name: "loss", Title: "Loss", Unit: "%", Scale: 100, Better: Less, Part: 0.1, Least: 0.0005},
}

// ScorecardRule says in words what [Column.Judge] does.
const ScorecardRule = "A difference counts if its 95% interval, paired by seed, leaves out zero, and it is large enough to matter: " +
	"2% of the goodput, 10% and 1 ms of the delay, or 10% and 0.05 points of the loss."

// In returns the column's row of a case, which is empty if no run has finished.
func (c Column) In(in *figures.Case) figures.Row {
	if i := slices.IndexFunc(in.Rows, func(r figures.Row) bool { return r.Subject == figures.Bottleneck && r.Metric == c.Key }); i >= 0 {
		return in.Rows[i]
	}
	return figures.Row{Subject: figures.Bottleneck, Metric: c.Key}
}

// Judge returns 1 if the first manager is better in a case than another, -1 if it is worse, and 0 if neither.
func (c Column) Judge(in *figures.Case, other int) int {
	row := c.In(in)
	if other >= min(len(row.Values), len(row.Differences)) {
		return 0
	}
	d := row.Differences[other]
	if !d.Significant() || math.Abs(d.Mean) < max(c.Least, c.Part*max(row.Values[0].Mean, row.Values[other].Mean)) {
		return 0
	}
	if d.Mean*float64(c.Better) > 0 {
		return -1
	}
	return 1
}

// Outcome says whether a manager is better or worse in a case than the first. It is empty if neither.
func (c Column) Outcome(in *figures.Case, manager int) string {
	return map[int]string{-1: "better", 1: "worse"}[c.Judge(in, manager)]
}

// Standing says, in a sentence for each column, where the first manager is better and worse than another.
func Standing(e *figures.Evaluation, other int) (sentences []string) {
	for _, c := range Scorecard {
		cases := map[int][]*figures.Case{}
		for i := range e.Cases {
			outcome := c.Judge(&e.Cases[i], other)
			cases[outcome] = append(cases[outcome], &e.Cases[i])
		}
		words := map[Direction][2]string{More: {"higher", "lower"}, Less: {"lower", "higher"}}[c.Better]
		better, worse := c.tally(words[0]+", so better,", cases[1], len(e.Cases), other), c.tally(words[1]+", so worse,", cases[-1], len(e.Cases), other)
		switch {
		case better != "" && worse != "":
			better += ". It is " + worse
		case better+worse == "":
			better = "no different in any case"
		default:
			better += worse
		}
		sentences = append(sentences, "Its "+c.Name+" is "+better+".")
	}
	return sentences
}

// tally counts cases, and names the one in which the difference is largest.
func (c Column) tally(outcome string, cases []*figures.Case, total, other int) string {
	if len(cases) == 0 {
		return ""
	}
	most := cases[0]
	for _, in := range cases {
		if math.Abs(c.In(in).Differences[other].Mean) > math.Abs(c.In(most).Differences[other].Mean) {
			most = in
		}
	}
	where := "most of all in"
	if len(cases) == 1 {
		where = "namely"
	}
	return fmt.Sprintf("%s in %d of %d cases, %s %s (%s)", outcome, len(cases), total, where, most.Section, most.Name)
}
