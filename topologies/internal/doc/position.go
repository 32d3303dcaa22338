package doc

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/queuelab/queuelab/internal/badinput"
)

// A Source is a file, or one flag of the command line.
type Source struct {
	// Name is the file's name, or the flag as it was typed.
	Name string
	// Dir is where relative paths start. Empty is the working folder.
	Dir  string
	Flag bool
	Text string
}

// A Pos is a place in a source. Lines and columns count from 1, in characters.
type Pos struct {
	Source       *Source
	Line, Column int
	implied      bool
}

// FlagPos returns the place of everything that one flag says.
func FlagPos(flag string) Pos { return Pos{Source: &Source{Name: flag, Flag: true}} }

// PosAt returns the place of a byte of the text.
func (s *Source) PosAt(offset int) Pos {
	before := s.Text[:min(max(offset, 0), len(s.Text))]
	line := before[strings.LastIndexByte(before, '\n')+1:]
	return Pos{Source: s, Line: strings.Count(before, "\n") + 1, Column: utf8.RuneCountInString(line) + 1}
}

// Implied returns the place of a default: that of the map which lacks the key.
func (p Pos) Implied() Pos {
	p.implied = true
	return p
}

// FromFlag reports whether the value was given on the command line.
func (p Pos) FromFlag() bool { return p.Source.Flag && !p.implied }

// Errorf returns a bad-input error that names the place and shows its line.
func (p Pos) Errorf(format string, args ...any) error {
	message := printable(clip(fmt.Sprintf(format, args...), 1000))
	if p.Source.Flag || p.Line == 0 {
		return badinput.Errorf("%s: %s", printable(clip(p.Source.Name, 300)), message)
	}
	return badinput.Errorf("%s:%d:%d: %s%s", p.Source.Name, p.Line, p.Column, message, p.excerpt())
}

// Errorf returns a bad-input error that points at the node.
func (n *Node) Errorf(format string, args ...any) error { return n.Pos.Errorf(format, args...) }

// text returns the line.
func (p Pos) text() string {
	number := 0
	for line := range strings.Lines(p.Source.Text) {
		if number++; number == p.Line {
			return strings.TrimRight(line, "\n")
		}
	}
	return ""
}

// excerpt returns the line, or the part of a long one around the column, above a caret.
func (p Pos) excerpt() string {
	const reach = 80
	line := []rune(p.text())
	column := min(max(p.Column-1, 0), len(line))
	from := max(column-reach, 0)
	shown := printable(string(line[from:min(column+reach, len(line))]))
	label := strconv.Itoa(p.Line)
	return fmt.Sprintf("\n  %s | %s\n  %*s | %*s^", label, shown, len(label), "", column-from, "")
}

// clip shortens the middle, since a message ends with its remedy.
func clip(s string, limit int) string {
	if len(s) <= limit {
		return s
	}
	return strings.ToValidUTF8(s[:limit/2]+" ... "+s[len(s)-limit/2:], "")
}

// printable keeps a file's control characters away from the terminal.
func printable(s string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, s)
}
