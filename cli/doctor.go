//go:build linux

package cli

import (
	"cmp"
	"errors"
	"slices"

	"github.com/spf13/cobra"

	"github.com/queuelab/queuelab/internal/text/table"
	"github.com/queuelab/queuelab/orchestrator"
	"github.com/queuelab/queuelab/studies"
	"github.com/queuelab/queuelab/topologies"
)

func doctorCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "doctor [SCENARIO]",
		Short: "Check what this machine can run, and whether a scenario is likely to fit it",
		Args:  cobra.MaximumNArgs(1),
	}
	var runtime string
	addRuntimeFlag(cmd, &runtime)
	flags := addScenarioFlags(cmd)
	asJSON := cmd.Flags().Bool("json", false, "print the findings as JSON")
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		var scenario *topologies.Scenario
		if len(args) == 1 {
			if scenario, err = flags.load(args[0]); err != nil {
				return err
			}
		}
		checks := orchestrator.Doctor(cmd.Context())
		if !slices.ContainsFunc(checks, func(c orchestrator.Check) bool { return c.OK && (c.Name == "docker" || c.Name == "netns") }) {
			err = errors.New("no runtime works here, so only `queuelab simulate` will: follow the remedy for docker or netns")
		} else if scenario != nil {
			var fit orchestrator.Check
			if fit, err = studies.Rehearse(cmd.Context(), scenario, runtime); err == nil {
				checks = append(checks, fit)
			}
		}
		return cmp.Or(printChecks(cmd, checks, *asJSON), err)
	}
	return cmd
}

func printChecks(cmd *cobra.Command, checks []orchestrator.Check, asJSON bool) error {
	if asJSON {
		return writeJSON(cmd.OutOrStdout(), checks)
	}
	t := table.New(table.Left("CHECK"), table.Left("OK"), table.Left("FINDING"))
	for _, c := range checks {
		if c.OK {
			t.Row(c.Name, "yes", c.Detail)
		} else {
			t.Row(c.Name, "no", c.Detail+". Remedy: "+c.Remedy)
		}
	}
	return t.Write(cmd.OutOrStdout())
}
