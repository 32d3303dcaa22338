// Package experiment is one run from start to end: the lab, the live export and the report.
package experiment

import (
	"cmp"
	"context"
	"fmt"

	"github.com/queuelab/queuelab/dashboards"
	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/system"
	"github.com/queuelab/queuelab/internal/text"
	"github.com/queuelab/queuelab/orchestrator"
	"github.com/queuelab/queuelab/results/influx"
)

// Run is [orchestrator.Run], which also writes report.html and, unless database
// is nil, sends the samples there. A database that fails does not fail the run:
// job.Say gets a message that names the command which sends them later.
func Run(ctx context.Context, job orchestrator.Job, database *influx.Config) (*orchestrator.Result, error) {
	if job.Say == nil {
		job.Say = func(string) {}
	}
	var follower *influx.Follower
	if started := job.Started; database != nil {
		job.Started = func(dir string, m figures.Manifest, lab *orchestrator.Lab) {
			follower = influx.Follow(database, dir)
			if database.Grafana != "" {
				job.Say("dashboard: " + dashboards.Link(database.Grafana, m))
			}
			if started != nil {
				started(dir, m, lab)
			}
		}
	}
	result, err := orchestrator.Run(ctx, job)
	if result != nil {
		if _, failed := dashboards.Report(result.Dir); system.DiskFull(failed) {
			err = cmp.Or(err, fmt.Errorf("the disk is full, and the report is missing: free some space, then run `%s` (%w)",
				text.ShellLine([]string{"queuelab", "report", result.Dir}), failed))
		} else if failed != nil {
			err = cmp.Or(err, fmt.Errorf("write the report: %w", failed))
		}
	}
	if follower != nil {
		if failed := follower.Close(); failed != nil {
			job.Say("warning: " + failed.Error())
		}
	}
	return result, err
}
