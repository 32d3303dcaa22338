package study

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/queuelab/queuelab/dashboards"
	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/system"
	"github.com/queuelab/queuelab/internal/system/folder"
	"github.com/queuelab/queuelab/internal/text"
)

const (
	indexFile = "study.json"
	// setAsideDir keeps the runs that do not count.
	setAsideDir = "set-aside"
)

// An index is study.json, which tells one study from another.
type index struct {
	Version int      `json:"version"`
	Command []string `json:"command"`
	// Build is the digest of the program that makes the runs.
	Build string `json:"build"`
	// Runs maps each run's folder to the digest of its job.
	Runs map[string]string `json:"runs"`
}

// claim makes dir the folder of the study, unless it holds anything else. No
// other process can claim it until lock is closed.
func claim(dir string, want index) (lock io.Closer, err error) {
	var opened *os.File
	if err = os.MkdirAll(dir, 0o777); err == nil {
		opened, err = os.Open(dir)
	}
	if err != nil {
		return nil, badinput.Errorf("cannot make the study's folder: %w: choose another with --out", err)
	}
	if !system.Lock(opened) {
		err = badinput.Errorf("another queuelab is at work in %s: wait for it, or choose another folder with --out", dir)
	} else {
		err = checkIndex(dir, want)
	}
	if err != nil {
		return nil, errors.Join(err, opened.Close())
	}
	return opened, nil
}

func checkIndex(dir string, want index) error {
	const remedy = "results are never overwritten: choose another folder with --out"
	data, err := folder.Read(dir, indexFile)
	if errors.Is(err, fs.ErrNotExist) {
		taken := []string{indexFile, "run.json", "report.html", comparisonFile, comparisonCSV, "reproduction.json", "evaluation.json", "plots", setAsideDir}
		if name := folder.Taken(dir, slices.Concat(taken, slices.Sorted(maps.Keys(want.Runs)))...); name != "" {
			return badinput.Errorf("%s already holds %s, and %s", dir, name, remedy)
		}
		return writeJSON(dir, indexFile, want)
	}
	var have index
	if err == nil {
		err = json.Unmarshal(data, &have)
	}
	switch {
	case err != nil:
		return badinput.Errorf("cannot read %s in %s (%w), and %s", indexFile, dir, err, remedy)
	case have.Version > figures.Version:
		return badinput.Errorf("%s holds a study in the newer format %d: install a newer queuelab", dir, have.Version)
	case have.Build != want.Build && slices.Equal(slices.Sorted(maps.Keys(have.Runs)), slices.Sorted(maps.Keys(want.Runs))):
		return badinput.Errorf("the study in %s was begun by another build of queuelab, whose managers may differ from this one's, and %s", dir, remedy)
	case maps.Equal(have.Runs, want.Runs):
		return nil
	case slices.Equal(have.Command, want.Command):
		return badinput.Errorf("the scenario, or a file that it names, has changed since the study in %s began, and %s", dir, remedy)
	}
	return badinput.Errorf("%s holds a different study (%s), and %s", dir, text.ShellLine(have.Command), remedy)
}

// finished returns the summary of a run that went to its end, or nil.
func finished(dir, run string) *figures.Summary {
	data, err := folder.Read(dir, filepath.Join(run, "summary.json"))
	s := new(figures.Summary)
	if err != nil || json.Unmarshal(data, s) != nil || s.Version < 1 || s.Stopped != "" {
		return nil
	}
	return s
}

// setAside frees a run's folder, if it exists, by moving it.
func setAside(dir, run string) error {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	defer root.Close()
	if _, err := root.Lstat(run); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	for attempt := 1; ; attempt++ {
		to := filepath.Join(setAsideDir, fmt.Sprintf("%s.%d", run, attempt))
		if _, err := root.Lstat(to); err == nil {
			continue
		}
		if err := root.MkdirAll(filepath.Dir(to), 0o777); err != nil {
			return err
		}
		return root.Rename(run, to)
	}
}

// Save writes a study's result to the file of that name in dir, and then the report.
func Save[T figures.Study](dir, name string, result *T) error {
	if err := writeJSON(dir, name, result); err != nil {
		return err
	}
	_, err := dashboards.Report(dir)
	return err
}

func writeJSON[T any](dir, name string, value T) error {
	data, err := json.MarshalIndent(value, "", "  ")
	if err != nil {
		return err
	}
	return writeFile(dir, name, append(data, '\n'))
}

// writeFile renews a file whose name the study has claimed.
func writeFile(dir, name string, data []byte) error {
	if err := folder.Replace(dir, name, data); err != nil {
		return fmt.Errorf("cannot write the results: %w", err)
	}
	return nil
}
