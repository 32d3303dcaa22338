package reproduce

import (
	"fmt"
	"strings"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/text/table"
	"github.com/queuelab/queuelab/studies/internal/study"
)

// Table returns each paper's claims, for a terminal.
func Table(r *figures.Reproduction) string {
	var sections []string
	for _, p := range r.Papers {
		t := table.New(table.Left("claim"), table.Right("paper"), table.Right("ours"), table.Left("rule"), table.Left("verdict"))
		for _, c := range p.Claims {
			t.Row(c.Statement, c.Published, ours(c), c.Rule, verdict(c))
		}
		text := p.Title + "\n\n" + t.String() + "\n" + tally(p) + "\n"
		for _, line := range p.Details {
			text += table.Wrap("  ", line)
		}
		for _, line := range p.Notes {
			text += table.Wrap("  - ", line)
		}
		sections = append(sections, text)
	}
	return strings.Join(sections, "\n")
}

func ours(c figures.Claim) string {
	if c.Ours.N == 0 {
		return "-"
	}
	return withUnit(study.Format(c.Ours, 1), c.Unit)
}

func verdict(c figures.Claim) string {
	switch {
	case c.Ours.N == 0:
		return "not measured"
	case c.Holds:
		return "holds"
	}
	return "does not hold"
}

func tally(p figures.Paper) string {
	held := 0
	for _, c := range p.Claims {
		if c.Holds {
			held++
		}
	}
	basis := fmt.Sprintf("A ± is the 95%% interval over %d seeds.", len(p.Seeds))
	if len(p.Seeds) < 2 {
		basis = "With one seed there are no intervals."
	}
	return fmt.Sprintf("%d of %d claims hold. %s", held, len(p.Claims), basis)
}
