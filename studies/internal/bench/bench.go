// Package bench measures the emulator on this machine. Each figure comes from a
// real lab, and its baseline from the kernel or from theory, in the same run.
package bench

import (
	"context"
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/system"
)

// A Result is the output of `queuelab bench --json`.
type Result struct {
	Version  int    `json:"version"`
	Queuelab string `json:"queuelab"`
	Cores    int    `json:"cores"`
	Rows     []Row  `json:"rows"`
}

// A Row is one figure.
type Row struct {
	Group string  `json:"group"`
	Name  string  `json:"name"`
	Value float64 `json:"value"`
	Unit  string  `json:"unit"`
	// Baseline is in the same unit, and BaselineName says whose it is.
	Baseline     *float64 `json:"baseline,omitempty"`
	BaselineName string   `json:"baseline_name,omitempty"`
	Target       string   `json:"target,omitempty"`
	Met          *bool    `json:"met,omitempty"`
}

func (r Row) beside(name string, baseline float64) Row {
	r.BaselineName, r.Baseline = name, &baseline
	return r
}

func (r Row) want(target string, met bool) Row {
	r.Target, r.Met = target, &met
	return r
}

func (r Row) under(limit float64) Row { return r.want(fmt.Sprintf("under %g", limit), r.Value < limit) }

func (r Row) atLeast(limit float64) Row {
	return r.want(fmt.Sprintf("%g or more", limit), r.Value >= limit)
}

// near wants the value within a percentage of the baseline.
func (r Row) near(percent float64) Row {
	off := r.Value - *r.Baseline
	return r.want(fmt.Sprintf("within %g%%", percent), 100*max(off, -off) <= percent**r.Baseline)
}

func figure(name string, value float64, unit string) Row {
	return Row{Name: name, Value: value, Unit: unit}
}

// A group is the rows that `--only` selects together.
type group struct {
	name    string
	measure func(*session) ([]Row, error)
}

// onlyByName is the group that takes longer than all others together.
const onlyByName = "calibration"

// groups has the delicate ones first: a machine pauses more for a while after heavy load.
func groups() []group {
	return []group{
		{"delay", delays}, {"pair", packetPair}, {"theory", theory}, {"worlds", worlds}, {"cpu", processor},
		{"managers", managers}, {"simulate", simulation}, {"start", startUp}, {"throughput", throughput},
		{"rate", rates}, {"ceiling", ceiling}, {"docker", dockerStartUp}, {"scale", scale},
		{"tcp", tcpSpeed}, {onlyByName, calibration},
	}
}

// Groups returns the names of the groups, in the order in which they run.
func Groups() (names []string) {
	for _, g := range groups() {
		names = append(names, g.name)
	}
	return names
}

// Run measures the named groups, or all but the calibration, and calls starting before each. On an
// error it returns the rows so far.
func Run(ctx context.Context, only []string, starting func(group string)) (*Result, error) {
	result := &Result{Version: 1, Queuelab: system.Version(), Cores: runtime.NumCPU(), Rows: []Row{}}
	for _, name := range only {
		if !slices.Contains(Groups(), name) {
			return result, badinput.Errorf("there is no benchmark %q: choose from %s", name, strings.Join(Groups(), ", "))
		}
	}
	chosen := slices.DeleteFunc(groups(), func(g group) bool {
		return !slices.Contains(only, g.name) && (len(only) > 0 || g.name == onlyByName)
	})
	s, err := newSession(ctx)
	if err != nil {
		return result, err
	}
	defer os.RemoveAll(s.dir)
	for _, g := range chosen {
		starting(g.name)
		rows, err := g.measure(s)
		if err != nil {
			return result, fmt.Errorf("benchmark %s: %w", g.name, err)
		}
		for _, row := range rows {
			row.Group = g.name
			result.Rows = append(result.Rows, row)
		}
	}
	return result, nil
}
