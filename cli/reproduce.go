package cli

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/queuelab/queuelab/cli/internal/printout"
	"github.com/queuelab/queuelab/studies"
)

func reproduceCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "reproduce [PAPER...]",
		Short: "Run the papers' experiments, and say which of their claims hold",
		Long: "Run the papers' experiments, and say which of their claims hold.\n\nThe papers are " + strings.Join(studies.Papers(), ", ") +
			"; plop is another name for diffred.\nWith no name all run, which takes hours on a small machine. A claim that fails is a result, not an error.",
		Example:   "  queuelab reproduce spred --quick\n  queuelab reproduce tsq intserv --duration intserv=30s --out papers",
		ValidArgs: studies.Papers(),
		Args:      cobra.ArbitraryArgs,
	}
	var request studies.Request
	flags := addStudyFlags(cmd)
	cmd.Flags().BoolVar(&request.Quick, "quick", false, "make the runs short")
	cmd.Flags().IntVar(&request.Repeat, "repeat", 3, "run each experiment with the seeds 1 to `N`")
	cmd.Flags().StringArrayVar(&request.Durations, "duration", nil, "length of a run in the paper's time, as `[PAPER=]TIME`")
	cmd.Flags().StringVar(&request.Video, "video", "", "`FILE` that the video flows send, in place of the built-in clip")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		request.Papers = args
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
