// Package studies makes many runs at once: comparisons, reproductions of the
// papers and benchmarks. It serves queuelab's own commands.
package studies

import (
	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/studies/internal/reproduce"
	"github.com/queuelab/queuelab/studies/internal/study"
)

type (
	// A Design is what a comparison varies.
	Design = study.Design
	// A Setting is one variant, with a run for each seed.
	Setting = study.Setting
	// A Runner carries out the runs of settings, and resumes where an earlier one stopped.
	Runner = study.Runner
	// Unfinished is the error of a study that can be resumed.
	Unfinished = study.Unfinished
	// A Request chooses the papers to reproduce.
	Request = reproduce.Request
)

// Verdict returns the worst verdict of the settings' runs.
func Verdict(settings []*Setting) figures.Verdict { return study.Verdict(settings) }

// Papers returns the names that a [Request] takes.
func Papers() []string { return reproduce.Names() }

// Reproduce resolves the experiments of a request, and runs none.
func Reproduce(r Request) (*reproduce.Reproduction, error) { return reproduce.Load(r) }
