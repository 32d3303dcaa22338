package cli

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/queuelab/queuelab/dashboards"
	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/text"
	"github.com/queuelab/queuelab/results/influx"
)

func grafanaCommand() *cobra.Command {
	return &cobra.Command{
		Use:               "grafana DIR",
		Short:             "Write the files that start InfluxDB and Grafana, with queuelab's dashboards",
		Example:           "  queuelab grafana queuelab-grafana",
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: completeFolder,
		RunE: func(cmd *cobra.Command, args []string) error {
			dir := args[0]
			differing, err := dashboards.WriteStack(dir)
			if err != nil {
				return badinput.Errorf("cannot write Grafana's files in %s: %w: name another folder", dir, err)
			}
			for _, name := range differing {
				cmd.PrintErrf("warning: %s differs from this version's, and was kept; to renew it, move it away and run this command again\n", filepath.Join(dir, name))
			}
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "Start InfluxDB and Grafana with:\n  %s\nRuns then find them, and print the link to their dashboard. Grafana will be at %s\n",
				text.ShellLine([]string{"docker", "compose", "-f", filepath.Join(dir, "docker-compose.yml"), "up", "-d"}), influx.ComposeStack(os.Getenv).Grafana)
			return err
		},
	}
}
