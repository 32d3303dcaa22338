package cli

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/queuelab/queuelab/cli/internal/printout"
	"github.com/queuelab/queuelab/orchestrator"
	"github.com/queuelab/queuelab/studies"
)

func evaluateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "evaluate --queue A,B,...",
		Short: "Run managers through the test cases of RFC 7928, and print a scorecard",
		Long: "Run buffer managers through the test cases of RFC 7928, sections 5 to 10, and print a scorecard.\n" +
			"It says where the first manager is better and worse than the others.",
		Example: "  queuelab evaluate --queue pie,fq_codel,droptail\n  queuelab evaluate --queue pie,codel --only 5.2,8 --runtime netns --repeat 3",
		Args:    cobra.NoArgs,
	}
	var trial studies.Trial
	flags := addStudyFlags(cmd)
	flags.runner.Runtime, cmd.Flag("runtime").DefValue = orchestrator.Simulate, orchestrator.Simulate
	cmd.Flags().StringArrayVar(&trial.Queues, "queue", nil, "buffer managers, `A,B,C`, each a name or a YAML map; the first is the one under test")
	cmd.Flags().StringVar(&trial.Rate, "rate", "10Mbit", "the bottleneck's `RATE`")
	cmd.Flags().StringVar(&trial.RTT, "rtt", "100ms", "the base round trip, a `TIME`")
	cmd.Flags().StringVar(&trial.Duration, "duration", "100s", "`TIME` that each run takes; its first fifth is the warm-up")
	cmd.Flags().StringSliceVar(&trial.Only, "only", nil, "run only these `SECTIONS`, out of "+strings.Join(studies.Sections(), ", "))
	cmd.Flags().IntVar(&trial.Repeat, "repeat", 5, "run each case with the seeds 1 to `N`")
	completeFlag(cmd, "queue", queueNames)
	completeFlag(cmd, "only", studies.Sections)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		e, err := studies.Evaluate(cmd.Context(), trial)
		if err != nil {
			return err
		}
		runner, err := flags.newRunner(cmd, args, "evaluate")
		if err != nil {
			return err
		}
		result, err := e.Run(cmd.Context(), runner)
		return finishStudy(cmd, flags, e.Settings, result, printout.Evaluation, err)
	}
	return cmd
}
