package report

import (
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"html/template"
	"io"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/system"
)

var (
	//go:embed page.html
	pageHTML string
	//go:embed page.css
	pageCSS string
	//go:embed player.js
	playerJS string
)

// A page holds plain text, which the template escapes. The fields of other
// types hold drawings, which escape their own text, and encoded videos.
type page struct {
	// Kind is Run, Comparison, Evaluation or Reproduction.
	Kind, Name string
	// Lead is the result in one sentence, and Findings has the rest.
	Lead      string
	Findings  []string
	Standings []standing
	Fidelity  fidelity
	Missing   []string
	Sections  []section
}

// A standing says how one manager fares against another.
type standing struct {
	Title     string
	Sentences []string
}

type fidelity struct {
	Verdict figures.Verdict
	Text    string
	Reasons []string
}

// A section shows those of its parts that are set, in this order.
type section struct {
	Title, Text string
	// Claims are about a mechanism, and Printed about a paper's numbers.
	Claims, Printed []claim
	Notes           []string
	Player          *player
	Drawing         *figure
	Tables          []table
	Figures         []figure
	Command         string
	Facts           []fact
	Listing         string
	// Folded sections open on a click.
	Folded []section
}

type figure struct {
	Title, Note, File string
	SVG               template.HTML
	// Narrow, if set, takes the place of SVG on a phone.
	Narrow template.HTML
}

type table struct {
	Title, Note string
	// The first Labels columns hold text, and the others numbers.
	Labels int
	Head   []string
	Rows   [][]cell
	// Groups, if set, stand above Head, and Class names a style of page.css.
	Groups []columnGroup
	Class  string
}

type columnGroup struct {
	Title string
	Span  int
}

type cell struct {
	Text, Interval string
	// Below goes on a second line.
	Below string
	// Strong and StrongBelow set the lines in bold.
	Strong, StrongBelow bool
	// Outcome is better or worse, where a cell has been judged.
	Outcome string
}

type fact struct{ Name, Value string }

type claim struct {
	Statement, Published, Ours, Live, Rule string
	Holds, Measured                        bool
}

func (s section) empty() bool {
	return s.Player == nil && s.Drawing == nil && s.Command+s.Listing == "" &&
		len(s.Notes)+len(s.Claims)+len(s.Printed)+len(s.Tables)+len(s.Figures)+len(s.Facts)+len(s.Folded) == 0
}

// add leaves out sections that have nothing to show.
func (p *page) add(sections ...section) {
	for _, s := range sections {
		if !s.empty() {
			p.Sections = append(p.Sections, s)
		}
	}
}

func (p *page) render(w io.Writer) error {
	t, err := template.New("page").Parse(pageHTML)
	if err != nil {
		return err
	}
	// The policy lets the page run its own script and nothing else, and reach no network.
	hash := sha256.Sum256([]byte(playerJS))
	policy := "default-src 'none'; style-src 'unsafe-inline'; img-src data:; media-src data: blob: file: 'self'; " +
		"script-src 'sha256-" + base64.StdEncoding.EncodeToString(hash[:]) + "'"
	return t.Execute(w, struct {
		*page
		Policy, Version string
		Style           template.CSS
		Script          template.JS
	}{p, policy, system.Version(), template.CSS(pageCSS), template.JS(playerJS)})
}
