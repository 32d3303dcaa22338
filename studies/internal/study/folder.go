package study

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/queuelab/queuelab/dashboards"
	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/text"
	"github.com/queuelab/queuelab/orchestrator"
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
	// Runs maps each run's folder to the digest of its job.
	Runs map[string]string `json:"runs"`
}

// digest covers what decides a run's result. Of a video it covers the path and the size.
func digest(job orchestrator.Job) string {
	h := sha256.New()
	fmt.Fprintf(h, "%q %q %q", job.Scenario.YAML, job.Runtime, job.Capture)
	for _, l := range job.Scenario.Plan.Links {
		fmt.Fprintf(h, "%d", l.Trace)
	}
	for _, v := range job.Scenario.Plan.Videos {
		for _, file := range []string{v.File, v.Mask} {
			if info, err := os.Stat(file); err == nil {
				fmt.Fprint(h, " ", info.Size())
			}
		}
	}
	return fmt.Sprintf("%x", h.Sum(nil)[:16])
}

// claim makes dir the folder of the study, unless it holds anything else. No
// other process can claim it until lock is closed.
func claim(dir string, want index) (lock io.Closer, err error) {
	var folder *os.File
	if err = os.MkdirAll(dir, 0o777); err == nil {
		folder, err = os.Open(dir)
	}
	if err != nil {
		return nil, badinput.Errorf("cannot make the study's folder: %w: choose another with --out", err)
	}
	// A file system that has no such locks goes without.
	if errors.Is(unix.Flock(int(folder.Fd()), unix.LOCK_EX|unix.LOCK_NB), unix.EWOULDBLOCK) {
		err = badinput.Errorf("another queuelab is at work in %s: wait for it, or choose another folder with --out", dir)
	} else {
		err = checkIndex(dir, want)
	}
	if err != nil {
		return nil, errors.Join(err, folder.Close())
	}
	return folder, nil
}

func checkIndex(dir string, want index) error {
	const remedy = "results are never overwritten: choose another folder with --out"
	data, err := os.ReadFile(filepath.Join(dir, indexFile))
	if errors.Is(err, fs.ErrNotExist) {
		taken := []string{"run.json", "report.html", comparisonFile, comparisonCSV, "reproduction.json", "plots", setAsideDir}
		for _, name := range slices.Concat(taken, slices.Sorted(maps.Keys(want.Runs))) {
			if _, err := os.Lstat(filepath.Join(dir, name)); err == nil {
				return badinput.Errorf("%s already holds %s, and %s", dir, name, remedy)
			}
		}
		return writeJSON(filepath.Join(dir, indexFile), want)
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
	case maps.Equal(have.Runs, want.Runs):
		return nil
	case slices.Equal(have.Command, want.Command):
		return badinput.Errorf("the scenario, or a file that it names, has changed since the study in %s began, and %s", dir, remedy)
	}
	return badinput.Errorf("%s holds a different study (%s), and %s", dir, text.ShellLine(have.Command), remedy)
}

// finished returns the summary of a run that went to its end, or nil.
func finished(dir string) *figures.Summary {
	data, err := os.ReadFile(filepath.Join(dir, "summary.json"))
	s := new(figures.Summary)
	if err != nil || json.Unmarshal(data, s) != nil || s.Version < 1 || s.Stopped != "" {
		return nil
	}
	return s
}

// setAside frees a run's folder, if it exists, by moving it.
func setAside(dir, run string) error {
	from := filepath.Join(dir, run)
	if _, err := os.Lstat(from); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	for attempt := 1; ; attempt++ {
		to := filepath.Join(dir, setAsideDir, fmt.Sprintf("%s.%d", run, attempt))
		if _, err := os.Lstat(to); err == nil {
			continue
		}
		if err := os.MkdirAll(filepath.Dir(to), 0o777); err != nil {
			return err
		}
		return os.Rename(from, to)
	}
}

// Save writes a study's result to the file of that name in dir, and then the report.
func Save[T figures.Comparison | figures.Reproduction](dir, name string, result *T) error {
	if err := writeJSON(filepath.Join(dir, name), result); err != nil {
		return err
	}
	_, err := dashboards.Report(dir)
	return err
}

func writeJSON[T any](path string, value T) error {
	data, err := json.MarshalIndent(value, "", "  ")
	if err != nil {
		return err
	}
	return writeFile(path, append(data, '\n'))
}

// writeFile makes path appear whole or not at all.
func writeFile(path string, data []byte) error {
	temporary := path + "." + rand.Text()
	err := os.WriteFile(temporary, data, 0o666)
	if err == nil {
		err = os.Rename(temporary, path)
	}
	if err != nil {
		os.Remove(temporary)
		return fmt.Errorf("cannot write the results: %w", err)
	}
	return nil
}
