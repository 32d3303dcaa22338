package trace

import (
	"encoding/csv"
	"iter"
	"regexp"
	"slices"
	"strings"
)

// sampleLines is how many lines decide what separates the columns.
const sampleLines = 200

// findSeparator returns what divides most lines, a space for any run of blanks,
// or zero if the text has one column.
func findSeparator(text string) rune {
	var sample []string
	for line := range strings.Lines(text) {
		line, _, _ = strings.Cut(line, "#")
		if line = strings.TrimSpace(line); strings.ContainsAny(line, "0123456789") {
			if sample = append(sample, line); len(sample) == sampleLines {
				break
			}
		}
	}
	most := func(is func(line string) bool) bool {
		count := 0
		for _, line := range sample {
			if is(line) {
				count++
			}
		}
		return 2*count > len(sample)
	}
	for _, separator := range "\t;|" {
		if most(func(line string) bool { return strings.ContainsRune(line, separator) }) {
			return separator
		}
	}
	// In "0,5 4,03" the commas are decimal, and in "0, 4" or "2024-01-01 12:00,4" they divide.
	blanks := most(func(line string) bool {
		cells := strings.Fields(line)
		return len(cells) > 1 && !slices.ContainsFunc(cells, func(cell string) bool {
			return strings.Contains(cell, ",") && !commaNumber.MatchString(cell)
		})
	})
	switch {
	case blanks:
		return ' '
	case most(func(line string) bool { return strings.Contains(line, ",") }):
		return ','
	}
	return 0
}

var commaNumber = regexp.MustCompile(`^\d+,\d+$`)

// A row is the trimmed cells of a line, of which one at least is not empty.
type row struct {
	line  int
	cells []string
	// comment says that the line began with #, which is not in the first cell.
	comment bool
}

func (r row) cell(column int) string {
	if column < 0 || column >= len(r.cells) {
		return ""
	}
	return r.cells[column]
}

// rows yields a text's rows. Their cells are valid until the next one.
func rows(text string, separator rune) iter.Seq[row] {
	return func(yield func(row) bool) {
		for line, cells := range records(text, separator) {
			r := row{line: line, cells: cells}
			for i, cell := range cells {
				if cell = strings.TrimSpace(cell); i == 0 && strings.HasPrefix(cell, "#") {
					r.comment, cell = true, strings.TrimLeft(cell, "# ")
				}
				cell, _, _ = strings.Cut(cell, " #")
				cells[i] = strings.TrimSpace(strings.Trim(cell, `"'`))
			}
			if slices.ContainsFunc(cells, func(cell string) bool { return cell != "" }) && !yield(r) {
				return
			}
		}
	}
}

// records yields each record with the number of its first line.
func records(text string, separator rune) iter.Seq2[int, []string] {
	return func(yield func(int, []string) bool) {
		if separator == ' ' {
			number := 0
			for line := range strings.Lines(text) {
				if number++; !yield(number, words(line)) {
					return
				}
			}
			return
		}
		reader := csv.NewReader(strings.NewReader(text))
		reader.Comma, reader.FieldsPerRecord, reader.LazyQuotes, reader.ReuseRecord = separator, -1, true, true
		reader.TrimLeadingSpace = separator != '\t'
		// With these settings the only error is the end of the text.
		for cells, err := reader.Read(); err == nil; cells, err = reader.Read() {
			if line, _ := reader.FieldPos(0); !yield(line, cells) {
				return
			}
		}
	}
}

// words divides a line at blanks. A unit in brackets stays with its name, and so does a leading #.
func words(line string) (cells []string) {
	for word := range strings.FieldsSeq(line) {
		switch last := len(cells) - 1; {
		case last >= 0 && word[0] == '#':
			return cells
		case last >= 0 && (word[0] == '(' || word[0] == '[' || cells[last] == "#"):
			cells[last] += " " + word
		default:
			cells = append(cells, word)
		}
	}
	return cells
}
