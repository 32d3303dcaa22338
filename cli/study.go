package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/queuelab/queuelab/cli/internal/experiment"
	"github.com/queuelab/queuelab/cli/internal/printout"
	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/text"
	"github.com/queuelab/queuelab/orchestrator"
	"github.com/queuelab/queuelab/results/influx"
	"github.com/queuelab/queuelab/studies"
)

// studyFlags are those that compare, evaluate and reproduce share.
type studyFlags struct {
	*outputFlags
	runner   studies.Runner
	screen   *console
	database *influx.Config
}

func addStudyFlags(cmd *cobra.Command) *studyFlags {
	f := &studyFlags{outputFlags: addOutputFlags(cmd)}
	cmd.Flag("out").Usage = "`DIR` for the results; the same command resumes there (default: a new folder under runs/)"
	cmd.Flags().StringVar(&f.runner.Runtime, "runtime", "auto", "where the nodes run, a `NAME` out of auto, docker, netns, swarm and simulate")
	completeFlag(cmd, "runtime", func() []string { return []string{"auto", "docker", "netns", "swarm", orchestrator.Simulate} })
	addImageFlag(cmd, &f.runner.Image)
	cmd.Flags().IntVar(&f.runner.Width, "parallel", 0, "run `N` at a time and keep each, whatever its fidelity (default: as many as fidelity allows)")
	return f
}

// newRunner uses name for a new folder.
func (f *studyFlags) newRunner(cmd *cobra.Command, args []string, name string) (*studies.Runner, error) {
	database, err := influx.Choose(cmd.Context(), f.influx, os.Getenv)
	if err != nil {
		return nil, err
	}
	r := &f.runner
	f.screen, f.database = newConsole(), database
	r.Dir, r.Command = cmp.Or(f.dir, figures.RunDir(figures.NewRunID(), name)), repeatCommand(cmd, args)
	r.Say, r.Progress = f.screen.say, f.screen.progress
	r.Execute = func(ctx context.Context, job orchestrator.Job) (*orchestrator.Result, error) {
		return experiment.Run(ctx, job, database)
	}
	return r, nil
}

// finishStudy prints the result of a study that ended with err, or how to take it up again.
func finishStudy[T figures.Study](cmd *cobra.Command, f *studyFlags, settings []*studies.Setting,
	result *T, asText func(*T) string, err error,
) error {
	f.screen.clear()
	if _, ok := errors.AsType[*studies.Unfinished](err); ok {
		return fmt.Errorf("%w\nTo go on from here:\n  %s", err, text.ShellLine(f.resumeCommand()))
	} else if err != nil {
		return err
	}
	if f.json {
		cmd.PrintErrln("results:", f.runner.Dir)
		err = writeJSON(cmd.OutOrStdout(), result)
	} else {
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "\n%s\n%s\nReport: %s\n",
			asText(result), printout.Fidelity(settings), filepath.Join(f.runner.Dir, "report.html"))
	}
	return cmp.Or(err, statusOf(studies.Verdict(settings)))
}

// resumeCommand leaves out the token that a database's address may hold.
func (f *studyFlags) resumeCommand() []string {
	line := slices.Concat(os.Args[:1], f.runner.Command[1:], []string{"--out", f.runner.Dir})
	if f.influx != "" && f.database != nil {
		line = append(line, "--influx", f.database.Address())
	} else if f.influx != "" {
		line = append(line, "--influx", f.influx)
	}
	if f.json {
		line = append(line, "--json")
	}
	return line
}
