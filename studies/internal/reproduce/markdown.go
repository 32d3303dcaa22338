package reproduce

import (
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/text"
)

// Rewrite puts each paper's results into a Markdown page, between the lines
// <!-- begin NAME --> and <!-- end NAME -->.
func Rewrite(page string, r *figures.Reproduction) (string, error) {
	for _, p := range r.Papers {
		begin, end := "<!-- begin "+p.Name+" -->\n", "<!-- end "+p.Name+" -->"
		before, rest, _ := strings.Cut(page, begin)
		_, after, found := strings.Cut(rest, end)
		if !found {
			return "", fmt.Errorf("the page lacks the lines %s and %s", strings.TrimSpace(begin), end)
		}
		page = before + begin + markdown(r, p) + end + after
	}
	return page, nil
}

func markdown(r *figures.Reproduction, p figures.Paper) string {
	var b strings.Builder
	command := slices.Clone(r.Command)
	for i := 1; i < len(command); i++ {
		if command[i-1] == "--video" {
			command[i] = path.Base(command[i])
		}
	}
	fmt.Fprintf(&b, "```\n%s\n```\n\n", text.ShellLine(command))
	if r.Quick {
		b.WriteString("**A quick run, which is too short to judge the paper by.** ")
	}
	var fidelity []string
	for _, v := range []figures.Verdict{figures.OK, figures.Degraded, figures.Invalid} {
		if n := p.Fidelity[v]; n > 0 {
			fidelity = append(fidelity, fmt.Sprintf("%d %s", n, v))
		}
	}
	// The first note states the length. The page itself has the others.
	fmt.Fprintf(&b, "%s\nFidelity of the runs: %s. %s\n\n", strings.Join(p.Notes[:min(len(p.Notes), 1)], ""), strings.Join(fidelity, ", "), p.Tally())
	b.WriteString("| claim | paper | ours | rule | verdict |\n|---|--:|--:|---|---|\n")
	for _, c := range p.Claims {
		fmt.Fprintf(&b, "| %s | %s | %s | %s | %s |\n", c.Statement, c.Published, c.Measured(), c.Rule, c.Outcome())
	}
	b.WriteString("\n")
	for _, line := range p.Details {
		b.WriteString("- " + line + "\n")
	}
	return b.String()
}
