package doc

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/queuelab/queuelab/internal/plan/units"
)

// ReadFile reads a file of at most limit bytes. Its error does not repeat the path.
func ReadFile(path string, limit int) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, Cause(err)
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, int64(limit)+1))
	if err != nil {
		return nil, Cause(err)
	}
	if len(data) > limit {
		return nil, fmt.Errorf("it is larger than the limit of %s", units.FormatSize(limit))
	}
	return data, nil
}

// Cause strips the operation and the path from a file error.
func Cause(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	return err
}

// Neighbours returns the names of the files in the same folder as path.
func Neighbours(path string) []string {
	dir, _ := filepath.Split(path)
	entries, _ := os.ReadDir(filepath.Clean(dir)) // a folder that cannot be read has nothing to suggest
	var names []string
	for _, e := range entries {
		if !e.IsDir() {
			names = append(names, e.Name())
		}
	}
	return names
}

// NewSource decodes a text file as editors save them: UTF-8, UTF-16 or UTF-32,
// with or without a byte-order mark, and with any kind of line ending.
func NewSource(name string, data []byte) (*Source, error) {
	src := &Source{Name: name, Dir: filepath.Dir(name)}
	if enc := wideEncoding(data); enc != nil {
		var err error
		if data, err = enc.NewDecoder().Bytes(data); err != nil {
			return nil, Pos{Source: src}.Errorf("%v: save the file as UTF-8", err)
		}
	}
	text := strings.TrimRight(strings.TrimLeft(string(data), "\ufeff"), "\x1a")
	src.Text = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n").Replace(text)

	pos := Pos{Source: src, Line: 1}
	for i, r := range src.Text {
		pos.Column++
		switch {
		case r == '\n':
			pos.Line, pos.Column = pos.Line+1, 0
		case r < ' ' && r != '\t':
			return nil, pos.Errorf("this is not a text file: it holds the control character %U", r)
		case r == utf8.RuneError && !strings.HasPrefix(src.Text[i:], "\ufffd"):
			return nil, pos.Errorf("the byte %#x is not UTF-8: save the file as UTF-8", src.Text[i])
		}
	}
	return src, nil
}

// wideEncoding goes by the mark or, without one, by the zeros around a first
// character in ASCII, as YAML 1.2 section 5.2 does.
func wideEncoding(b []byte) encoding.Encoding {
	switch {
	case len(b) < 2:
		return nil
	case bytes.HasPrefix(b, []byte{0, 0}):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case len(b) >= 4 && b[2] == 0 && b[3] == 0 && (b[1] == 0 || b[1] == 0xfe):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case b[0] == 0, b[0] == 0xfe && b[1] == 0xff:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	case b[1] == 0, b[0] == 0xff && b[1] == 0xfe:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	}
	return nil
}
