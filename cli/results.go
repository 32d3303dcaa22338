package cli

import (
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"github.com/queuelab/queuelab/dashboards"
	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/text/table"
	"github.com/queuelab/queuelab/results/influx"
)

func completeFolder(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
	return nil, cobra.ShellCompDirectiveFilterDirs
}

func warnMissing(cmd *cobra.Command, missing []string) {
	for _, line := range missing {
		cmd.PrintErrln("warning:", table.Clean(line))
	}
}

func reportCommand() *cobra.Command {
	return &cobra.Command{
		Use:               "report DIR",
		Short:             "Rebuild report.html and the plots of a run, comparison or reproduction",
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: completeFolder,
		RunE: func(cmd *cobra.Command, args []string) error {
			missing, err := dashboards.Report(args[0])
			warnMissing(cmd, missing)
			if err == nil {
				_, err = fmt.Fprintln(cmd.OutOrStdout(), filepath.Join(args[0], "report.html"))
			}
			return err
		},
	}
}

func exportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:               "export DIR",
		Short:             "Send stored runs to InfluxDB; sending them twice adds nothing",
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: completeFolder,
	}
	var url string
	addInfluxFlag(cmd, &url)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		database, err := influx.Choose(cmd.Context(), url, os.Getenv)
		if err != nil {
			return err
		}
		if database == nil {
			return badinput.Errorf("there is no InfluxDB to send to: give --influx URL, set INFLUX_URL, or start one as `queuelab grafana DIR` explains")
		}
		database.Waiting = func(pause time.Duration) {
			cmd.PrintErrf("InfluxDB is busy: waiting for %v\n", pause.Round(time.Second))
		}
		runs, err := influx.Export(cmd.Context(), database, args[0])
		for _, run := range runs {
			warnMissing(cmd, run.Missing)
			fmt.Fprintf(cmd.OutOrStdout(), "sent %s to %s\n", table.Clean(run.Manifest.RunID), database.URL)
			if database.Grafana != "" {
				fmt.Fprintln(cmd.OutOrStdout(), "dashboard:", dashboards.Link(database.Grafana, run.Manifest))
			}
		}
		return err
	}
	return cmd
}
