package csvfiles

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"strings"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/system/folder"
)

// A Reader reads the samples of a run folder in batches, also while they are
// written: a line counts once it has its newline. It holds no file open.
type Reader struct {
	dir     string
	cursors []*cursor
}

type cursor struct {
	file   File
	offset int64
	line   int
	decode func([]string, *figures.Samples) error
	// unusable says why nothing could be read from the file.
	unusable           error
	torn               bool
	damaged, firstLine int
}

// NewReader returns a Reader at the start of the folder's files.
func NewReader(dir string) *Reader {
	r := &Reader{dir: dir}
	for _, f := range Files() {
		r.cursors = append(r.cursors, &cursor{file: f})
	}
	return r
}

// Next returns up to limit further rows and their number, which is zero at the
// present end of the files. It passes over what [Reader.Damage] names.
func (r *Reader) Next(limit int) (s figures.Samples, n int) {
	for _, c := range r.cursors {
		if n < limit {
			n += c.read(r.dir, &s, limit-n)
		}
	}
	return s, n
}

// Damage names the files and lines that could not be read so far.
func (r *Reader) Damage() []string {
	var found []string
	for _, c := range r.cursors {
		name := c.file.Name()
		switch {
		case errors.Is(c.unusable, fs.ErrNotExist) && Occasional(c.file):
		case errors.Is(c.unusable, fs.ErrNotExist):
			found = append(found, name+" is missing")
		case c.unusable != nil:
			found = append(found, fmt.Sprintf("%s is damaged: %v", name, c.unusable))
		case c.torn:
			found = append(found, name+" ends in an unfinished line, which was left out")
		case c.line == 0:
			found = append(found, name+" is empty")
		}
		if c.damaged > 0 {
			found = append(found, fmt.Sprintf("%s is damaged: left out %d of its lines, first line %d", name, c.damaged, c.firstLine))
		}
	}
	return found
}

func (c *cursor) read(dir string, s *figures.Samples, limit int) (n int) {
	f, err := folder.Open(dir, c.file.Name())
	if c.unusable = err; err != nil {
		return 0
	}
	defer f.Close()
	if _, c.unusable = f.Seek(c.offset, io.SeekStart); c.unusable != nil {
		return 0
	}
	lines := bufio.NewReaderSize(f, 64<<10)
	var cells []string
	for n < limit {
		line, err := lines.ReadString('\n')
		if c.torn = err != nil && line != ""; err != nil {
			if !errors.Is(err, io.EOF) {
				c.unusable = err
			}
			break
		}
		if c.decode == nil {
			if c.decode, c.unusable = c.file.decoder(split(strings.TrimPrefix(line, "\ufeff"), nil)); c.unusable != nil {
				break
			}
		} else if cells = split(line, cells); c.decode(cells, s) == nil {
			n++
		} else if strings.TrimSpace(line) != "" {
			if c.damaged++; c.damaged == 1 {
				c.firstLine = c.line + 1
			}
		}
		c.offset += int64(len(line))
		c.line++
	}
	return n
}

// split returns the cells of a line, or none if its quotes are wrong. It may overwrite spare.
func split(line string, spare []string) []string {
	if !strings.Contains(line, `"`) {
		cells, start := spare[:0], 0
		line = strings.TrimRight(line, "\r\n")
		for i := range len(line) { // cells are too short for a search to pay
			if line[i] == ',' {
				cells, start = append(cells, line[start:i]), i+1
			}
		}
		return append(cells, line[start:])
	}
	cells, err := csv.NewReader(bytes.NewBufferString(line)).Read()
	if err != nil {
		return nil
	}
	return cells
}

func (t table[R]) decoder(header []string) (func([]string, *figures.Samples) error, error) {
	places := make([]int, len(t.columns))
	for i, c := range t.columns {
		if places[i] = slices.Index(header, c.name); places[i] < 0 && c.parse != nil && !c.optional {
			return nil, fmt.Errorf("it has no column %s", c.name)
		}
	}
	var row, empty R
	return func(cells []string, s *figures.Samples) error {
		if len(cells) != len(header) {
			return csv.ErrFieldCount
		}
		row = empty
		for i, c := range t.columns {
			if c.parse == nil || places[i] < 0 {
				continue
			}
			if err := c.parse(&row, cells[places[i]]); err != nil {
				return err
			}
		}
		rows := t.rows(s)
		*rows = append(*rows, row)
		return nil
	}, nil
}
