package cli

import (
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/queuelab/queuelab/cli/internal/printout"
	"github.com/queuelab/queuelab/studies"
)

func compareCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "compare SCENARIO",
		Short: "Run a scenario under several managers or settings, with intervals over seeds",
		Example: "  queuelab compare parking-lot --queue droptail,spred\n" +
			"  queuelab compare chain --queue red,codel --vary topology.trunk.buffer=10pkt,50pkt --repeat 5",
		Args: cobra.ExactArgs(1),
	}
	var design studies.Design
	scenario, flags := addScenarioFlags(cmd), addStudyFlags(cmd)
	addCaptureFlag(cmd, &flags.runner.Capture)
	cmd.Flags().StringArrayVar(&design.Vary, "vary", nil, "try each value of a key, `PATH=A,B,C`; several lists give every combination")
	cmd.Flags().IntVar(&design.Repeat, "repeat", 1, "run each variant with `N` seeds, counting up from the scenario's")

	// Here --queue takes lists, and may be given more than once.
	var lists pflag.FlagSet
	lists.StringArrayVar(&design.Queues, "queue", nil, "buffer managers to compare, `A,B,C`, each a name or a YAML map")
	queue, list := cmd.Flag("queue"), lists.Lookup("queue")
	queue.Value, queue.DefValue, queue.Usage = list.Value, list.DefValue, list.Usage

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		design.Scenario, design.Overrides = args[0], scenario.resolved()
		settings, err := design.Settings()
		if err != nil {
			return err
		}
		runner, err := flags.newRunner(cmd, args, "compare-"+settings[0].Runs[0].Scenario.Plan.Name)
		if err != nil {
			return err
		}
		comparison, err := runner.Compare(cmd.Context(), settings)
		return finishStudy(cmd, flags, settings, comparison, printout.Comparison, err)
	}
	return cmd
}
