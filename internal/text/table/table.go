// Package table prints results for a terminal. Every cell and line passes
// through [Clean], so that no name can move the cursor or change colours.
package table

import (
	"io"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/width"
)

// Width is the number of columns that output fits where it can.
const Width = 100

const (
	gap = "  "
	// narrowest is the width below which a column of text is not shortened.
	narrowest = 24
)

// A Column is a heading, and how the cells below it are set.
type Column struct {
	Title string
	// Right aligns the column as for numbers. Such a column is never shortened.
	Right bool
}

// Left returns a column of text.
func Left(title string) Column { return Column{Title: title} }

// Right returns a column of numbers.
func Right(title string) Column { return Column{Title: title, Right: true} }

// A Table is rows under headings.
type Table struct {
	columns []Column
	rows    [][]string
}

// New returns a table with no rows.
func New(columns ...Column) *Table { return &Table{columns: columns} }

// Row adds a row. Cells that it lacks are empty.
func (t *Table) Row(cells ...string) {
	row := make([]string, len(t.columns))
	for i := range min(len(cells), len(row)) {
		row[i] = Clean(cells[i])
	}
	t.rows = append(t.rows, row)
}

// Write prints the table, or nothing if it has no rows. It leaves out columns
// whose cells are all empty. To fit [Width] it wraps long text within its column.
func (t *Table) Write(w io.Writer) error {
	_, err := io.WriteString(w, t.String())
	return err
}

// String returns what [Table.Write] prints.
func (t *Table) String() string {
	if len(t.rows) == 0 {
		return ""
	}
	titles := make([]string, len(t.columns))
	for i, c := range t.columns {
		titles[i] = Clean(c.Title)
	}
	widths := t.widths(titles)
	var b strings.Builder
	for _, row := range slices.Concat([][]string{titles}, t.rows) {
		for more := true; more; {
			row, more = t.line(&b, row, widths)
		}
	}
	return b.String()
}

// widths gives a column that is left out the width zero.
func (t *Table) widths(titles []string) []int {
	widths, total := make([]int, len(t.columns)), -len(gap)
	for i := range widths {
		for _, row := range t.rows {
			widths[i] = max(widths[i], cells(row[i]), min(len(row[i]), 1))
		}
		if widths[i] > 0 {
			widths[i] = max(widths[i], cells(titles[i]))
			total += widths[i] + len(gap)
		}
	}
	for ; total > Width; total-- {
		widest := -1
		for i, c := range t.columns {
			if !c.Right && widths[i] > narrowest && (widest < 0 || widths[i] > widths[widest]) {
				widest = i
			}
		}
		if widest < 0 {
			break
		}
		widths[widest]--
	}
	return widths
}

// line prints as much of a row as fits on one line, and returns the rest.
func (t *Table) line(b *strings.Builder, row []string, widths []int) (rest []string, more bool) {
	rest = make([]string, len(row))
	var parts []string
	for i, n := range widths {
		if n == 0 {
			continue
		}
		var text string
		text, rest[i] = cut(row[i], n)
		more = more || rest[i] != ""
		if pad := strings.Repeat(" ", n-cells(text)); t.columns[i].Right {
			parts = append(parts, pad+text)
		} else {
			parts = append(parts, text+pad)
		}
	}
	b.WriteString(strings.TrimRight(strings.Join(parts, gap), " ") + "\n")
	return rest, more
}

// Wrap returns text as clean lines of at most [Width] columns. The first begins
// with prefix and the others are indented to match.
func Wrap(prefix, text string) string {
	var b strings.Builder
	for rest := Clean(text); rest != ""; prefix = strings.Repeat(" ", cells(prefix)) {
		var line string
		line, rest = cut(rest, max(Width-cells(prefix), narrowest))
		b.WriteString(prefix + line + "\n")
	}
	return b.String()
}

// cut splits text so that head fits n columns, at a space if there is one.
func cut(text string, n int) (head, rest string) {
	used, space := 0, 0
	for i, r := range text {
		if r == ' ' {
			space = i
		}
		if used += runeCells(r); used <= n {
			continue
		}
		if space > 0 {
			return text[:space], text[space+1:]
		}
		return text[:i], text[i:]
	}
	return text, ""
}

// Clean spells out control characters, and those that change the direction of
// text, as Go would: \n, \x1b, \u202e.
func Clean(text string) string {
	var b strings.Builder
	for _, r := range text {
		if unicode.IsControl(r) || unicode.In(r, unicode.Bidi_Control, unicode.Zl, unicode.Zp) {
			b.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}

// cells returns the number of terminal columns that text takes.
func cells(text string) (n int) {
	for _, r := range text {
		n += runeCells(r)
	}
	return n
}

func runeCells(r rune) int {
	if unicode.In(r, unicode.Mn, unicode.Me, unicode.Cf) {
		return 0
	}
	if kind := width.LookupRune(r).Kind(); kind == width.EastAsianWide || kind == width.EastAsianFullwidth {
		return 2
	}
	return 1
}
