// Package results writes and reads run folders. A folder written by any release
// opens in every later one, and so does the folder of a run that was killed.
package results

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"syscall"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/system"
	"github.com/queuelab/queuelab/internal/system/folder"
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
	// begun names the occasional files that have been made.
	begun []string
	// failed stops appending after a write that may have left half a line.
	failed error
}

// Check refuses a folder that already holds one of the files of every run, or
// one of the further names that this run will write.
func Check(dir string, further ...string) error {
	if folder.Taken(dir, manifestFile) != "" {
		return badinput.Errorf("%s already holds a run, and results are never overwritten: choose another folder with --out", dir)
	}
	names := append([]string{scenarioFile, summaryFile, distributionsFile, "report.html", "plots"}, further...)
	for _, f := range csvfiles.Files() {
		names = append(names, f.Name())
	}
	if name := folder.Taken(dir, names...); name != "" {
		return taken(dir, name)
	}
	return nil
}

func taken(dir, name string) error {
	return badinput.Errorf("%s already holds %s, and results are never overwritten: choose another folder with --out", dir, name)
}

// Create starts a run folder in dir, which may exist but must pass [Check].
func Create(dir string, m figures.Manifest, scenarioYAML []byte) (*Writer, error) {
	w := &Writer{dir: dir, files: csvfiles.Files()}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, w.cannotCreate(err)
	}
	if err := Check(dir); err != nil {
		return nil, err
	}
	m.Version = figures.Version
	if made, err := w.begin(m, scenarioYAML); err != nil {
		for _, name := range made {
			os.Remove(filepath.Join(dir, name))
		}
		return nil, w.cannotCreate(err)
	}
	return w, nil
}

// begin creates each file exclusively, so that of two runs that race for a
// folder one fails. The manifest comes last: a folder that has it has the rest.
func (w *Writer) begin(m figures.Manifest, scenarioYAML []byte) (made []string, err error) {
	create := func(name string, data []byte) error {
		f, err := folder.Create(w.dir, name)
		if err != nil {
			return err
		}
		made = append(made, name)
		_, err = f.Write(data)
		return errors.Join(err, f.Close())
	}
	for _, f := range w.files {
		if csvfiles.Occasional(f) {
			continue
		}
		if err := create(f.Name(), f.Header()); err != nil {
			return made, err
		}
	}
	if err := create(scenarioFile, scenarioYAML); err != nil {
		return made, err
	}
	return made, writeJSON(w.dir, manifestFile, m, "  ")
}

// Append adds samples. They are in the files when it returns.
func (w *Writer) Append(s figures.Samples) error {
	for _, file := range w.files {
		lines := file.Encode(&s)
		if w.failed != nil || len(lines) == 0 {
			continue
		}
		if name := file.Name(); csvfiles.Occasional(file) && !slices.Contains(w.begun, name) {
			w.begun, w.failed = append(w.begun, name), w.cannotWrite(folder.Write(w.dir, name, append(file.Header(), lines...)))
		} else {
			w.failed = w.cannotWrite(folder.Append(w.dir, name, lines))
		}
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
		writeJSON(w.dir, distributionsFile, d, ""),
		writeJSON(w.dir, summaryFile, versioned, "  "),
	))
}

func (w *Writer) cannotCreate(err error) error {
	var path *fs.PathError
	switch {
	case errors.Is(err, fs.ErrExist) && errors.As(err, &path):
		return taken(w.dir, filepath.Base(path.Path))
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

type document interface {
	figures.Manifest | figures.Summary | figures.Distributions
}

func writeJSON[D document](dir, name string, doc D, indent string) error {
	var data bytes.Buffer
	enc := json.NewEncoder(&data)
	enc.SetIndent("", indent)
	if err := enc.Encode(doc); err != nil {
		return err
	}
	return folder.Write(dir, name, data.Bytes())
}
