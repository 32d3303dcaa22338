package printout

import (
	"fmt"
	"strings"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/figures/metric"
	"github.com/queuelab/queuelab/internal/text/table"
)

// Evaluation says where the first manager stands, and then gives each manager's scorecard.
func Evaluation(e *figures.Evaluation) string {
	var b strings.Builder
	judged := len(e.Managers) > 1 && len(e.Seeds) > 1
	for other := 1; judged && other < len(e.Managers); other++ {
		b.WriteString(table.Wrap("", e.Managers[0]+" against "+e.Managers[other]+":"))
		for _, sentence := range metric.Standing(e, other) {
			b.WriteString(table.Wrap("  - ", sentence))
		}
		b.WriteString("\n")
	}
	for m, manager := range e.Managers {
		heads := []table.Column{table.Left("RFC"), table.Left(manager)}
		for _, column := range metric.Scorecard {
			heads = append(heads, table.Right(column.Name+", "+column.Unit), table.Left(""))
		}
		t := table.New(heads...)
		for i := range e.Cases {
			c := &e.Cases[i]
			cells := []string{c.Section, c.Name}
			for _, column := range metric.Scorecard {
				var value figures.Estimate
				if values := column.In(c).Values; m < len(values) {
					value = values[m]
				}
				cells = append(cells, value.Text(column.Scale), column.Outcome(c, m))
			}
			t.Row(cells...)
		}
		b.WriteString(t.String() + "\n")
	}
	note := "One seed, so there are no intervals, and nothing is called better or worse: add --repeat 5."
	if len(e.Seeds) > 1 {
		note = fmt.Sprintf("Means over %d seeds, with 95%% intervals.", len(e.Seeds))
	}
	if judged {
		note += fmt.Sprintf(" In a table, better and worse compare that manager with %s. %s", e.Managers[0], metric.ScorecardRule)
	}
	return b.String() + table.Wrap("", note)
}
