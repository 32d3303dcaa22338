package printout

import (
	"strings"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/text/table"
)

// Reproduction lays out each paper's claims.
func Reproduction(r *figures.Reproduction) string {
	var sections []string
	for _, p := range r.Papers {
		text := p.Title + "\n\n" + claims(p, figures.Mechanism, "claim") + "\n" + claims(p, figures.Printed, "printed figure") + "\n" +
			p.Tally() + "\n" + table.Wrap("", p.Basis()+" A ± is the 95% interval.")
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

func claims(p figures.Paper, kind figures.ClaimKind, title string) string {
	columns := []table.Column{table.Left(title), table.Right("paper"), table.Right("ours"), table.Left("rule"), table.Left("verdict")}
	if p.Live != nil {
		columns = append(columns, table.Right("live"), table.Left("verdict"))
	}
	t := table.New(columns...)
	for _, c := range p.ClaimsOf(kind) {
		live := c.AsLive()
		t.Row([]string{c.Statement, c.Published, c.Measured(), c.Rule, c.Outcome(), live.Measured(), live.Outcome()}[:len(columns)]...)
	}
	return t.String()
}
