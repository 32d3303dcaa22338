//go:build linux

package cli

import (
	"cmp"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/queuelab/queuelab/internal/text/table"
	"github.com/queuelab/queuelab/studies"
)

func benchCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "bench",
		Short: "Measure the emulator on this machine, beside the kernel and theory",
		Long:  "Measure the emulator on this machine, beside the kernel and theory.\nIt takes about four minutes, and wants the machine to itself.\nThe calibration of simulated TCP takes ten minutes more, and runs only with --only calibration.",
		Args:  cobra.NoArgs,
	}
	asJSON := cmd.Flags().Bool("json", false, "print the figures as JSON")
	only := cmd.Flags().StringSlice("only", nil, "the `GROUPS` to measure, out of "+strings.Join(studies.BenchGroups(), ", "))
	completeFlag(cmd, "only", studies.BenchGroups)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		result, err := studies.Bench(cmd.Context(), *only, func(group string) { cmd.PrintErrln("measuring:", group) })
		switch {
		case len(result.Rows) == 0:
			return err
		case *asJSON:
			return cmp.Or(err, writeJSON(cmd.OutOrStdout(), result))
		}
		return cmp.Or(err, printBench(cmd.OutOrStdout(), result))
	}
	return cmd
}

func printBench(w io.Writer, result *studies.Benchmark) error {
	t := table.New(table.Left("WHAT"), table.Right("OURS"), table.Left(""), table.Right("BASELINE"), table.Left(""), table.Left("TARGET"))
	missed := 0
	for _, r := range result.Rows {
		var baseline string
		if r.Baseline != nil {
			baseline = table.Number(*r.Baseline)
		}
		if r.Met != nil && !*r.Met {
			r.Target += ": MISSED"
			missed++
		}
		t.Row(r.Name, table.Number(r.Value), r.Unit, baseline, r.BaselineName, r.Target)
	}
	_, err := fmt.Fprintf(w, "%s\n%d cores; targets missed: %d\n", t, result.Cores, missed)
	return err
}
