package results

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/system/folder"
	"github.com/queuelab/queuelab/results/internal/csvfiles"
)

// A Run is what could be read of a run folder.
type Run struct {
	Dir      string
	Manifest figures.Manifest
	// Summary is never nil. If summary.json is absent or damaged, it is rebuilt
	// from the samples and its Stopped says so.
	Summary       *figures.Summary
	Distributions figures.Distributions
	// Scenario is the resolved scenario, in YAML.
	Scenario []byte
	// Missing has one sentence for each file that is absent or damaged.
	Missing []string
}

// Open reads a run folder. It fails only if dir holds nothing of a run, or a
// run in a newer format.
func Open(dir string) (*Run, error) {
	if info, err := os.Stat(dir); err != nil {
		return nil, badinput.Errorf("cannot open the run folder: %w", err)
	} else if !info.IsDir() {
		return nil, badinput.Errorf("%s is a file: name the run folder, which holds %s", dir, manifestFile)
	}
	r := &Run{Dir: dir}
	manifest, err := readJSON[figures.Manifest](r, manifestFile)
	if err != nil {
		return nil, err
	}
	if r.Summary, err = readJSON[figures.Summary](r, summaryFile); err != nil {
		return nil, err
	}
	if d, err := readJSON[figures.Distributions](r, distributionsFile); err != nil {
		return nil, err
	} else if d != nil {
		r.Distributions = *d
	}
	r.Scenario, _ = r.read(scenarioFile)

	switch s := r.Summary; {
	case manifest != nil:
		r.Manifest = *manifest
	case s != nil:
		r.Manifest = figures.Manifest{Version: s.Version, RunID: s.RunID, Name: s.Name, Runtime: s.Runtime,
			Seed: s.Seed, DurationS: s.DurationS, WarmupS: s.WarmupS}
	default:
		r.Manifest = figures.Manifest{Version: figures.Version, Name: filepath.Base(dir)}
	}
	rows, delivered := r.scan()
	if rows == 0 && manifest == nil && r.Summary == nil {
		return nil, badinput.Errorf("%s holds no run: it has no readable %s, %s or samples; name a folder that `queuelab run` wrote",
			dir, manifestFile, summaryFile)
	}
	if r.Summary == nil {
		r.Summary = rebuild(dir, r.Manifest)
	} else if len(r.Summary.Groups) == 0 && delivered != nil {
		delivered.fill(r.Summary)
	}
	return r, nil
}

// Samples reads all the time series. It leaves out what Missing names.
func (r *Run) Samples() (figures.Samples, error) {
	if _, err := os.Stat(r.Dir); err != nil {
		return figures.Samples{}, err
	}
	s, _ := csvfiles.NewReader(r.Dir).Next(math.MaxInt)
	return s, nil
}

// Reader reads the time series in batches, for a run too long to hold at once.
func (r *Run) Reader() *csvfiles.Reader { return csvfiles.NewReader(r.Dir) }

// batchRows bounds the memory of a pass over the samples.
const batchRows = 4096

// scan adds the damage in the CSV files to Missing, and counts their rows. It
// returns what the flows delivered only if their file is whole.
func (r *Run) scan() (rows int, delivered deliveries) {
	reader := csvfiles.NewReader(r.Dir)
	delivered = deliveries{}
	for batch, n := reader.Next(batchRows); n > 0; batch, n = reader.Next(batchRows) {
		rows += n
		for _, f := range batch.Flow {
			// The summary of a run that ended within its warm-up is that of the warm-up.
			if !f.Warmup || r.Summary != nil && r.Summary.WarmupS == 0 {
				delivered.add(f)
			}
		}
	}
	damage := reader.Damage()
	r.Missing = slices.Concat(r.Missing, damage)
	if slices.ContainsFunc(damage, func(text string) bool { return strings.HasPrefix(text, "flow.csv") }) {
		return rows, nil
	}
	return rows, delivered
}

func (r *Run) read(name string) (data []byte, ok bool) {
	data, err := folder.Read(r.Dir, name)
	if errors.Is(err, fs.ErrNotExist) {
		r.Missing = append(r.Missing, name+" is missing")
	} else if err != nil {
		r.Missing = append(r.Missing, fmt.Sprintf("%s cannot be read: %v", name, err))
	}
	return data, err == nil
}

// readJSON returns nil, and adds to Missing, for a file that is absent or
// damaged. Its only error is a newer format.
func readJSON[D document](r *Run, name string) (*D, error) {
	data, ok := r.read(name)
	if !ok {
		return nil, nil
	}
	var doc D
	damage := json.Unmarshal(data, &doc)
	if name != distributionsFile {
		// The version is read alone: a newer format may give other keys other types.
		var head struct{ Version int }
		if json.Unmarshal(data, &head) == nil && head.Version > figures.Version {
			return nil, badinput.Errorf("%s is in format version %d, and this queuelab reads up to version %d: install a newer queuelab",
				r.Dir, head.Version, figures.Version)
		}
		if damage == nil && head.Version < 1 {
			damage = errors.New("it has no version")
		}
	}
	if damage == nil {
		return &doc, nil
	}
	r.Missing = append(r.Missing, fmt.Sprintf("%s is damaged: %v", name, damage))
	return nil, nil
}
