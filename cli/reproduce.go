package cli

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/queuelab/queuelab/cli/internal/printout"
	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/orchestrator"
	"github.com/queuelab/queuelab/studies"
)

func reproduceCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "reproduce [PAPER...]",
		Short: "Run the papers' experiments, and say which of their claims hold",
		Long: "Run the papers' experiments, and say which of their claims hold.\n\nThe papers are " + strings.Join(studies.Papers(), ", ") +
			"; plop is another name for diffred.\nWith no name all run. That takes minutes with --runtime simulate, and hours live.\nA claim that fails is a result, not an error.",
		Example:   "  queuelab reproduce spred --quick\n  queuelab reproduce --runtime simulate --out papers",
		ValidArgs: studies.Papers(),
		Args:      cobra.ArbitraryArgs,
	}
	var request studies.Request
	flags := addStudyFlags(cmd)
	cmd.Flags().BoolVar(&request.Quick, "quick", false, "make the runs short")
	cmd.Flags().IntVar(&request.Repeat, "repeat", 0, "run each experiment with the seeds 1 to `N` (default: 3 live, and in virtual time as many as each paper needs)")
	cmd.Flags().StringVar(&request.Beside, "beside", "", "`DIR` of a live reproduction, whose results are shown beside the simulated ones")
	cmd.Flags().StringArrayVar(&request.Durations, "duration", nil, "length of a run in the paper's time, as `[PAPER=]TIME`")
	cmd.Flags().StringVar(&request.Video, "video", "", "`FILE` that the video flows send, in place of the built-in clip")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if cmd.Flags().Changed("repeat") && request.Repeat == 0 {
			return badinput.Errorf("--repeat 0: give the number of seeds, 1 or more")
		}
		request.Papers, request.Simulate = args, strings.EqualFold(flags.runner.Runtime, orchestrator.Simulate)
		r, err := studies.Reproduce(request)
		if err != nil {
			return err
		}
		runner, err := flags.newRunner(cmd, args, "reproduce")
		if err != nil {
			return err
		}
		result, err := r.Run(cmd.Context(), runner)
		return finishStudy(cmd, flags, r.Settings, result, printout.Reproduction, err)
	}
	return cmd
}
