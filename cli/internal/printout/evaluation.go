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
	factors := [len(metric.Scorecard)]float64{1e-6, 1, 100}
	for m, manager := range e.Managers {
		t := table.New(table.Left("RFC"), table.Left(manager),
			table.Right("goodput, Mbit/s"), table.Left(""), table.Right("delay, ms"), table.Left(""), table.Right("loss, %"), table.Left(""))
		for i := range e.Cases {
			c := &e.Cases[i]
			cells := []string{c.Section, c.Name}
			for k, column := range metric.Scorecard {
				var value figures.Estimate
				if values := column.In(c).Values; m < len(values) {
					value = values[m]
				}
				cells = append(cells, value.Text(factors[k]), map[int]string{-1: "better", 1: "worse"}[column.Judge(c, m)])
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
