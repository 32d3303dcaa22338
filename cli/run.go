package cli

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/queuelab/queuelab/cli/internal/experiment"
	"github.com/queuelab/queuelab/cli/internal/printout"
	"github.com/queuelab/queuelab/internal/video/progress"
	"github.com/queuelab/queuelab/orchestrator"
	"github.com/queuelab/queuelab/results/influx"
)

func runCommand() *cobra.Command {
	job := new(orchestrator.Job)
	cmd := jobCommand("run SCENARIO", "Build a lab, run its traffic, print the results and tear it down", job)
	cmd.Example = "  queuelab run chain --queue spred\n  queuelab run my.yaml --set topology.trunk.rate=1Mbit --video clip.mp4"
	addRuntimeFlag(cmd, &job.Runtime)
	addImageFlag(cmd, &job.Image)
	return cmd
}

func simulateCommand() *cobra.Command {
	return jobCommand("simulate SCENARIO", "Run a scenario in virtual time: fast, and the same for the same seed",
		&orchestrator.Job{Runtime: orchestrator.Simulate})
}

// outputFlags say where results go.
type outputFlags struct {
	dir, influx string
	json        bool
}

func addOutputFlags(cmd *cobra.Command) *outputFlags {
	f := new(outputFlags)
	cmd.Flags().StringVar(&f.dir, "out", "", "`DIR` for the results (default: a new folder under runs/)")
	cmd.Flags().BoolVar(&f.json, "json", false, "print the summary as JSON, and nothing else")
	addInfluxFlag(cmd, &f.influx)
	return f
}

func addInfluxFlag(cmd *cobra.Command, url *string) {
	cmd.Flags().StringVar(url, "influx", "", "`URL` of InfluxDB, or off (default: INFLUX_URL, or the compose stack if it is up)")
}

func addCaptureFlag(cmd *cobra.Command, links *[]string) {
	cmd.Flags().StringArrayVar(links, "pcap", nil, "save the packets of a `LINK`, such as r1-r2, in capture.pcapng")
}

func jobCommand(use, short string, job *orchestrator.Job) *cobra.Command {
	cmd := &cobra.Command{Use: use, Short: short, Args: cobra.ExactArgs(1)}
	scenario, output := addScenarioFlags(cmd), addOutputFlags(cmd)
	addCaptureFlag(cmd, &job.Capture)
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		if job.Scenario, err = scenario.load(args[0]); err != nil {
			return err
		}
		database, err := influx.Choose(cmd.Context(), output.influx, os.Getenv)
		if err != nil {
			return err
		}
		screen := newConsole()
		job.Dir, job.Command = output.dir, repeatCommand(cmd, args)
		job.Say, job.Progress = screen.say, screen.runProgress(job.Scenario.Plan.Duration)
		result, err := experiment.Run(progress.With(cmd.Context(), screen.progress), *job, database)
		screen.clear()
		if result == nil {
			return err
		}
		printing := printResult(cmd, result, output.json)
		if err != nil {
			return fmt.Errorf("%w\nThe results so far are in %s", err, result.Dir)
		}
		return cmp.Or(printing, statusOf(result.Summary.Fidelity.Verdict))
	}
	return cmd
}

func printResult(cmd *cobra.Command, result *orchestrator.Result, asJSON bool) error {
	out := cmd.OutOrStdout()
	if asJSON {
		cmd.PrintErrln("results:", result.Dir)
		return writeJSON(out, result.Summary)
	}
	fmt.Fprintln(out)
	if err := printout.Summary(out, result.Summary); err != nil {
		return err
	}
	_, err := fmt.Fprintf(out, "\nReport: %s\n", filepath.Join(result.Dir, "report.html"))
	return err
}
