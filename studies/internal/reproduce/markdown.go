package reproduce

import (
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/text"
)

// Rewrite puts the results of each simulated paper into a Markdown page, with
// those of the live reproductions beside them. A paper has a row in the opening
// table, and the lines between <!-- begin NAME --> and <!-- end NAME -->. Where
// several reproductions hold a paper, the last one counts.
func Rewrite(page string, all ...*figures.Reproduction) (string, error) {
	written := false
	for _, r := range all {
		for _, p := range r.Papers {
			if !p.Simulated {
				continue
			}
			p.Claims = slices.Clone(p.Claims)
			for _, other := range all {
				setBeside(&p, other)
			}
			begin, end := "<!-- begin "+p.Name+" -->\n", "<!-- end "+p.Name+" -->"
			before, rest, _ := strings.Cut(page, begin)
			_, after, found := strings.Cut(rest, end)
			row := regexp.MustCompile("(?m)^(\\| \\[`" + regexp.QuoteMeta(p.Name) + "`\\]\\(#[^|]*\\|[^|]*\\|).*$").FindStringSubmatchIndex(before)
			if !found || row == nil {
				return "", fmt.Errorf("the page lacks a row for %s in its first table, or the lines %s and %s", p.Name, strings.TrimSpace(begin), end)
			}
			page, written = before[:row[3]]+overview(p)+before[row[1]:]+begin+markdown(r, p)+end+after, true
		}
	}
	if !written {
		return "", fmt.Errorf("no paper was simulated: name a folder of `queuelab reproduce --runtime simulate`")
	}
	return page, nil
}

// overview gives the cells that follow a paper's name and subject. A live count covers what was measured live.
func overview(p figures.Paper) string {
	var b strings.Builder
	for _, kind := range []figures.ClaimKind{figures.Mechanism, figures.Printed} {
		claims := p.ClaimsOf(kind)
		fmt.Fprintf(&b, " %d of %d |", figures.Holding(claims), len(claims))
		for i, c := range claims {
			claims[i] = c.AsLive()
		}
		if claims = slices.DeleteFunc(claims, func(c figures.Claim) bool { return c.Ours.N == 0 }); len(claims) == 0 {
			b.WriteString(" not run |")
		} else {
			fmt.Fprintf(&b, " %d of %d |", figures.Holding(claims), len(claims))
		}
	}
	return b.String()
}

func commandLine(command []string) string {
	command = slices.Clone(command)
	command[0] = "queuelab"
	for i := 1; i < len(command); i++ {
		if command[i-1] == "--video" || command[i-1] == "--beside" {
			command[i] = path.Base(command[i])
		}
	}
	return text.ShellLine(command)
}

func markdown(r *figures.Reproduction, p figures.Paper) string {
	var b strings.Builder
	b.WriteString("```\n" + commandLine(r.Command) + "\n")
	if p.Live != nil {
		b.WriteString(commandLine(p.Live.Command) + "\n")
	}
	b.WriteString("```\n\n")
	if r.Quick {
		b.WriteString("**A quick run, which is too short to judge the paper by.** ")
	}
	// The first note states the length. The page itself has the others.
	fmt.Fprintf(&b, "%s\n%s\n", strings.Join(p.Notes[:min(len(p.Notes), 1)], ""), p.Basis())
	table := func(title string, claims []figures.Claim) {
		head, rule := "| paper | rule | simulated | verdict |", "|---|--:|---|--:|---|"
		if p.Live != nil {
			head, rule = head+" live | verdict |", rule+"--:|---|"
		}
		fmt.Fprintf(&b, "\n| %s %s\n%s\n", title, head, rule)
		for _, c := range claims {
			fmt.Fprintf(&b, "| %s | %s | %s | %s | %s |", c.Statement, c.Published, c.Rule, c.Measured(), c.Outcome())
			if live := c.AsLive(); p.Live != nil {
				fmt.Fprintf(&b, " %s | %s |", live.Measured(), live.Outcome())
			}
			b.WriteString("\n")
		}
	}
	table("claim", p.ClaimsOf(figures.Mechanism))
	table("printed figure", p.ClaimsOf(figures.Printed))
	b.WriteString("\n")
	for _, line := range p.Details {
		b.WriteString("- " + line + "\n")
	}
	return b.String()
}
