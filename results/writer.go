// Package results writes and reads run folders. A folder written by any release
// opens in every later one, and so does the folder of a run that was killed.
package results

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/system"
	"github.com/queuelab/queuelab/results/internal/csvfiles"
)

const (
	manifestFile      = "run.json"
	scenarioFile      = "scenario.yaml"
	summaryFile       = "summary.json"
	distributionsFile = "distributions.json"
)

// A Writer fills a run folder. It holds no file open and no sample back, so a
// run that fails needs no clean-up.
type Writer struct {
	dir   string
	files []csvfiles.File
	// failed stops appending after a write that may have left half a line.
	failed error
}

// Create starts a run folder in dir, which may exist but must hold no run.
func Create(dir string, m figures.Manifest, scenarioYAML []byte) (*Writer, error) {
	w := &Writer{dir: dir, files: csvfiles.Files()}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, w.cannotCreate(err)
	}
	for _, name := range []string{manifestFile, summaryFile, distributionsFile} {
		if _, err := os.Lstat(w.path(name)); err == nil {
			return nil, w.cannotCreate(&fs.PathError{Path: name, Err: fs.ErrExist})
		}
	}
	m.Version = figures.Version
	if made, err := w.begin(m, scenarioYAML); err != nil {
		for _, name := range made {
			os.Remove(w.path(name))
		}
		return nil, w.cannotCreate(err)
	}
	return w, nil
}

// begin creates each file exclusively, so that of two runs that race for a
// folder one fails. The manifest comes last: a folder that has it has the rest.
func (w *Writer) begin(m figures.Manifest, scenarioYAML []byte) (made []string, err error) {
	create := func(name string, data []byte) error {
		f, err := os.OpenFile(w.path(name), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
		if err != nil {
			return err
		}
		made = append(made, name)
		return writeAndClose(f, data)
	}
	for _, f := range w.files {
		if err := create(f.Name(), f.Header()); err != nil {
			return made, err
		}
	}
	if err := create(scenarioFile, scenarioYAML); err != nil {
		return made, err
	}
	return made, writeJSON(w.path(manifestFile), m, "  ")
}

// Append adds samples. They are in the files when it returns.
func (w *Writer) Append(s figures.Samples) error {
	for _, file := range w.files {
		lines := file.Encode(&s)
		if w.failed != nil || len(lines) == 0 {
			continue
		}
		f, err := os.OpenFile(w.path(file.Name()), os.O_WRONLY|os.O_APPEND, 0)
		if err == nil {
			err = writeAndClose(f, lines)
		}
		w.failed = w.cannotWrite(err)
	}
	return w.failed
}

// Finish completes the folder. The summary comes last: it marks a finished run.
func (w *Writer) Finish(s *figures.Summary, d figures.Distributions) error {
	if d == nil {
		d = figures.Distributions{}
	}
	versioned := *s
	versioned.Version = figures.Version
	return w.cannotWrite(errors.Join(
		writeJSON(w.path(distributionsFile), d, ""),
		writeJSON(w.path(summaryFile), versioned, "  "),
	))
}

func (w *Writer) path(name string) string { return filepath.Join(w.dir, name) }

func (w *Writer) cannotCreate(err error) error {
	var path *fs.PathError
	switch {
	case errors.Is(err, fs.ErrExist) && errors.As(err, &path):
		return badinput.Errorf("%s already holds %s, and results are never overwritten: choose another folder with --out",
			w.dir, filepath.Base(path.Path))
	case errors.Is(err, fs.ErrPermission), errors.Is(err, syscall.ENOTDIR), errors.Is(err, syscall.EROFS):
		return badinput.Errorf("cannot make the run folder: %w: choose another folder with --out", err)
	}
	return w.cannotWrite(err)
}

func (w *Writer) cannotWrite(err error) error {
	switch {
	case err == nil:
		return nil
	case system.DiskFull(err):
		return fmt.Errorf("the disk that holds %s is full: free some space, or choose another folder with --out (%w)", w.dir, err)
	}
	return fmt.Errorf("cannot write the results: %w", err)
}

func writeAndClose(f *os.File, data []byte) error {
	_, err := f.Write(data)
	return errors.Join(err, f.Close())
}

type document interface {
	figures.Manifest | figures.Summary | figures.Distributions
}

// writeJSON makes path appear whole or not at all.
func writeJSON[D document](path string, doc D, indent string) error {
	temporary := path + ".tmp"
	f, err := os.Create(temporary)
	if err != nil {
		return err
	}
	enc := json.NewEncoder(f)
	enc.SetIndent("", indent)
	if err = errors.Join(enc.Encode(doc), f.Close()); err == nil {
		err = os.Rename(temporary, path)
	}
	if err != nil {
		os.Remove(temporary)
	}
	return err
}
