// Package cli is the command line: one file for each command, and the flags that they share.
package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/system"
)

// An exitStatus ends the program with that status and no further message.
type exitStatus int

func (s exitStatus) Error() string { return fmt.Sprintf("exit status %d", int(s)) }

const (
	statusFailed   exitStatus = 1
	statusBadInput exitStatus = 2
	statusInvalid  exitStatus = 3
)

// Run carries out a command line and returns its exit status.
func Run(args []string) int {
	// The first signal ends the work in good order, and a second ends the process.
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	context.AfterFunc(ctx, stop)

	root := newRoot()
	root.SetArgs(args)
	accepted := false
	root.PersistentPreRun = func(*cobra.Command, []string) { accepted = true }
	cmd, err := root.ExecuteContextC(ctx)

	var status exitStatus
	switch {
	case err == nil, errors.As(err, &status):
		return int(status)
	case !accepted:
		fmt.Fprintf(os.Stderr, "queuelab: %v\nUsage: %s\nSee `%s --help`.\n", err, cmd.UseLine(), cmd.CommandPath())
		return int(statusBadInput)
	case badinput.Is(err):
		status = statusBadInput
	default:
		status = statusFailed
	}
	fmt.Fprintln(os.Stderr, "queuelab:", err)
	return int(status)
}

// The groups of commands in the help.
const (
	groupRun     = "run"
	groupResults = "results"
	groupLab     = "lab"
	groupSetUp   = "setup"
)

// buildCommands are those of the builds that only make a release.
var buildCommands []*cobra.Command

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:   "queuelab",
		Short: "What does this buffer manager do to my traffic?",
		Long: "queuelab runs TCP, UDP and video, live or in virtual time, through routers with the buffer manager of your choice.\n\n" +
			"Exit status: 0 done, 1 failed, 2 bad input, 3 done but the run's fidelity is invalid.",
		Example:       "  queuelab run chain --queue spred\n  queuelab compare parking-lot --queue droptail,spred",
		Version:       system.Version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	add := func(id, title string, commands ...*cobra.Command) {
		root.AddGroup(&cobra.Group{ID: id, Title: title})
		for _, c := range commands {
			c.GroupID = id
			root.AddCommand(c)
		}
	}
	add(groupRun, "Experiments:", runCommand(), simulateCommand(), compareCommand(), evaluateCommand(), reproduceCommand())
	add(groupResults, "Scenarios and results:", listCommand(), showCommand(), validateCommand(), schemaCommand(), reportCommand(), exportCommand(), grafanaCommand())
	add(groupLab, "Labs for your own programs:", labCommands()...)
	add(groupSetUp, "This machine:", machineCommands()...)
	root.AddCommand(buildCommands...)
	return root
}

// statusOf turns a finished experiment's verdict into the command's result.
func statusOf(v figures.Verdict) error {
	if v == figures.Invalid {
		return statusInvalid
	}
	return nil
}

func writeJSON[T any](w io.Writer, value T) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}
