package report

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/results"
)

// A folder may come from someone else, so every name found in it goes through root.
type folder struct {
	root    *os.Root
	missing []string
}

func (f *folder) has(name string) bool {
	_, err := f.root.Lstat(name)
	return err == nil
}

func (f *folder) lack(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); !slices.Contains(f.missing, text) {
		f.missing = append(f.missing, text)
	}
}

// stat follows links only within the folder. Its error reads on from the name.
func (f *folder) stat(name string) (fs.FileInfo, error) {
	if !filepath.IsLocal(name) {
		return nil, errors.New("lies outside the folder")
	}
	info, err := f.root.Stat(name)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, errors.New("is missing")
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, fmt.Errorf("cannot be read: %w", pathErr.Err)
	}
	return info, err
}

// read refuses pipes and devices, which could block for ever.
func (f *folder) read(name string) ([]byte, error) {
	info, err := f.stat(name)
	if err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() {
		return nil, errors.New("is not a file")
	}
	return f.root.ReadFile(name)
}

// readStudy decodes the index of a study. It returns nil for one that is damaged.
func readStudy[T figures.Study](f *folder, name string) (*T, error) {
	data, err := f.read(name)
	var head struct{ Version int }
	if err == nil {
		err = json.Unmarshal(data, &head)
	}
	if head.Version > figures.Version {
		return nil, badinput.Errorf("%s has version %d, and this queuelab reads up to %d; install a newer one",
			filepath.Join(f.root.Name(), name), head.Version, figures.Version)
	}
	study := new(T)
	if err == nil {
		err = json.Unmarshal(data, study)
	}
	if err != nil {
		f.lack("%s is damaged: %v", name, err)
		return nil, nil
	}
	return study, nil
}

// findRuns stands in for a damaged index: each run below the folder becomes a variant.
func (f *folder) findRuns() []figures.Variant {
	var found []figures.Variant
	for _, pattern := range []string{"*", "*/*", "*/*/*", "*/*/*/*"} {
		// The only error is that of a malformed pattern.
		manifests, _ := fs.Glob(f.root.FS(), pattern+"/run.json")
		for _, m := range manifests {
			found = append(found, figures.Variant{Label: path.Dir(m), Runs: []string{path.Dir(m)}})
		}
	}
	return found
}

// open reads the run in the subfolder dir, and notes what it lacks.
func (f *folder) open(dir string) (*results.Run, error) {
	if _, err := f.stat(dir); err != nil {
		return nil, fmt.Errorf("%s %w", dir, err)
	}
	r, err := results.Open(filepath.Join(f.root.Name(), dir))
	if err != nil {
		return nil, err
	}
	f.lackInRun(dir, r.Missing...)
	return r, nil
}

func (f *folder) lackInRun(dir string, what ...string) {
	for _, text := range what {
		if dir != "." {
			text = dir + "/" + text
		}
		f.lack("%s", text)
	}
}

// A variant is one setting of a study: its first run in full, and the summaries of all.
type variant struct {
	label     string
	first     *run
	summaries []*figures.Summary
}

// variants leaves out those with no run that opens.
func (f *folder) variants(list []figures.Variant) []variant {
	var found []variant
	for _, entry := range list {
		if len(entry.Runs) == 0 {
			f.lack("%s: no run has finished", entry.Label)
		}
		v := variant{label: entry.Label}
		for _, dir := range entry.Runs {
			r, err := f.open(dir)
			if err != nil {
				// The page may be passed on, so it names no folder above its own.
				f.lack("%s", strings.Replace(err.Error(), filepath.Join(f.root.Name(), dir), dir, 1))
				continue
			}
			if v.first == nil {
				v.first = reduce(r, dir, entry.Label)
			}
			v.summaries = append(v.summaries, r.Summary)
		}
		if v.first != nil {
			found = append(found, v)
		}
	}
	return found
}
