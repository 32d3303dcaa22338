// Package foreign names the formats that people have and queuelab does not
// read, so that an error can say what a file is and how to convert it.
package foreign

import (
	"regexp"
	"strings"

	"github.com/queuelab/queuelab/topologies/internal/doc"
)

// A Format is known by a pattern near the start of its files.
type Format struct {
	Name, Pattern string
	// Remedy, if empty, is the general one.
	Remedy string
}

const unpack = "unpack it first"

// binary lists formats by their first bytes.
var binary = []Format{
	{"compressed with gzip", "\x1f\x8b", unpack},
	{"compressed with bzip2", "BZh9", unpack},
	{"compressed with xz", "\xfd7zXZ", unpack},
	{"compressed with zstd", "\x28\xb5\x2f\xfd", unpack},
	{"a ZIP archive or a spreadsheet (.xlsx, .ods)", "PK\x03\x04", "unpack the archive, or save the sheet as CSV"},
	{"an Excel workbook (.xls)", "\xd0\xcf\x11\xe0", "save the sheet as CSV"},
	{"a packet capture (pcap)", "\xd4\xc3\xb2\xa1", ""},
	{"a packet capture (pcap)", "\xa1\xb2\xc3\xd4", ""},
	{"a packet capture (pcap)", "\x4d\x3c\xb2\xa1", ""},
	{"a packet capture (pcapng)", "\x0a\x0d\x0d\x0a", ""},
	{"a Parquet table", "PAR1", ""},
	{"a NumPy array", "\x93NUMPY", ""},
	{"a MATLAB file", "MATLAB 5", ""},
	{"an SQLite database", "SQLite format 3", ""},
	{"a PDF document", "%PDF-", ""},
}

// everywhere lists what comes of downloading a file the wrong way.
var everywhere = []Format{
	{"a web page (HTML)", `(?i)^\s*<(!doctype html|html)`, "download the raw file"},
	{"a Git LFS pointer", `^version https://git-lfs`, "fetch the file itself with git lfs pull"},
}

func (f Format) refuse(name, remedy string) error {
	if f.Remedy != "" {
		remedy = f.Remedy
	}
	return doc.Pos{Source: &doc.Source{Name: name}}.Errorf("this file is %s, which queuelab does not read here: %s", f.Name, remedy)
}

// Binary returns an error if data is in a binary format that has a name.
func Binary(name string, data []byte, remedy string) error {
	head := string(data[:min(len(data), 16)])
	for _, f := range binary {
		if strings.HasPrefix(head, f.Pattern) {
			return f.refuse(name, remedy)
		}
	}
	return nil
}

// Text returns an error that names a text's format, if it is one of these, whose
// patterns are regular expressions. Otherwise it returns cause. It is for a text that could not be read.
func Text(src *doc.Source, formats []Format, remedy string, cause error) error {
	const enough = 16 << 10
	head := src.Text[:min(len(src.Text), enough)]
	for _, list := range [][]Format{everywhere, formats} {
		for _, f := range list {
			if regexp.MustCompile(f.Pattern).MatchString(head) {
				return f.refuse(src.Name, remedy)
			}
		}
	}
	return cause
}
