//go:build linux

package studies

import (
	"context"

	"github.com/queuelab/queuelab/orchestrator"
	"github.com/queuelab/queuelab/studies/internal/bench"
	"github.com/queuelab/queuelab/topologies"
)

// A Benchmark is the rows that [Bench] measured.
type Benchmark = bench.Result

// BenchGroups returns the names that [Bench] takes.
func BenchGroups() []string { return bench.Groups() }

// Bench measures the named groups, or all, and calls starting before each.
func Bench(ctx context.Context, only []string, starting func(group string)) (*Benchmark, error) {
	return bench.Run(ctx, only, starting)
}

// Rehearse runs a scenario briefly, to tell whether this machine can carry it.
func Rehearse(ctx context.Context, scenario *topologies.Scenario, runtime string) (orchestrator.Check, error) {
	return bench.Rehearse(ctx, scenario, runtime)
}
