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
		t := table.New(table.Left("claim"), table.Right("paper"), table.Right("ours"), table.Left("rule"), table.Left("verdict"))
		for _, c := range p.Claims {
			t.Row(c.Statement, c.Published, c.Measured(), c.Rule, c.Outcome())
		}
		text := p.Title + "\n\n" + t.String() + "\n" + p.Tally() + "\n"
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
