// Package study carries out many runs as one piece of work, and draws figures from them.
//
// A [Runner] takes settings, each with one run for every seed. It checks them
// all, claims a folder (folder.go), and starts the runs that the folder lacks
// (runner.go), as many at a time as the machine has room for (room.go, cost.go).
// A comparison (compare.go) makes its settings from flags, and reduces their
// summaries to rows (figures.go), one for each metric of each subject.
package study

import (
	"fmt"
	"path"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/topologies"
)

// MaxRuns bounds a study, all of whose plans are held in memory.
const MaxRuns = 5000

// A Setting is one scenario, run once for each seed.
type Setting struct {
	Label string
	// Dir holds the setting's runs, and is relative to the study's folder.
	Dir string
	// Family names the settings that bear company equally well: trouble in one
	// lowers the width for all of them.
	Family string
	// Simulate runs the setting in virtual time, whatever the runner's runtime.
	Simulate bool
	Runs     []*Run
}

// A Run is one seed of a setting.
type Run struct {
	Scenario *topologies.Scenario
	// Dir is relative to the study's folder.
	Dir string
	// Summary is nil until the run has finished and is kept.
	Summary *figures.Summary
}

// Add appends the run of one seed.
func (s *Setting) Add(scenario *topologies.Scenario) {
	s.Runs = append(s.Runs, &Run{Scenario: scenario, Dir: path.Join(s.Dir, fmt.Sprintf("seed-%d", scenario.Plan.Seed))})
}

// Variant lists the finished runs.
func (s *Setting) Variant() figures.Variant {
	v := figures.Variant{Label: s.Label, Runs: []string{}}
	for _, r := range s.Runs {
		if r.Summary != nil {
			v.Runs = append(v.Runs, r.Dir)
		}
	}
	return v
}

// Verdict returns the worst fidelity among the finished runs.
func Verdict(settings []*Setting) figures.Verdict {
	worst := figures.OK
	for _, s := range settings {
		for _, r := range s.Runs {
			if r.Summary != nil && worst != figures.Invalid && r.Summary.Fidelity.Verdict != figures.OK {
				worst = r.Summary.Fidelity.Verdict
			}
		}
	}
	return worst
}

// CheckSize refuses a study of no runs, or of too many.
func CheckSize(settings, repeat int) error {
	if repeat < 1 {
		return badinput.Errorf("--repeat %d: give the number of seeds, 1 or more", repeat)
	}
	if settings > MaxRuns/repeat {
		return badinput.Errorf("the study has more than the limit of %d runs: lower --repeat or give fewer values", MaxRuns)
	}
	return nil
}
