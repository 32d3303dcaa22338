//go:build linux

package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/queuelab/queuelab/cli/internal/keeper"
	"github.com/queuelab/queuelab/internal/plan/units"
	"github.com/queuelab/queuelab/internal/text/table"
	"github.com/queuelab/queuelab/orchestrator"
	"github.com/queuelab/queuelab/topologies"
)

func execCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "exec LAB NODE -- CMD...",
		Short:   "Run a program of this machine in a host of a lab, and exit with its status",
		Example: "  queuelab exec demo d1 -- iperf3 -s -1 &\n  queuelab exec demo s1 -- iperf3 -c d1\n  queuelab exec demo s1 -- bash",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) < 3 {
				return errors.New("name a lab, one of its hosts and, after --, a program")
			}
			return nil
		},
		DisableFlagsInUseLine: true,
		ValidArgsFunction: func(cmd *cobra.Command, args []string, prefix string) ([]string, cobra.ShellCompDirective) {
			if len(args) >= 2 {
				return nil, cobra.ShellCompDirectiveDefault
			}
			return completeLab(hostNames)(cmd, args, prefix)
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			door, err := keeper.Door(cmd.Context(), args[0], args[1])
			if err != nil {
				return err
			}
			// Ctrl-C is for the program.
			status, err := orchestrator.Enter(context.WithoutCancel(cmd.Context()), door, args[2:])
			if err != nil {
				return err
			}
			return exitStatus(status)
		},
	}
}

func setCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "set LAB LINK KEY=VALUE...",
		Short:   "Change one direction of a link: its rate, trace, delay, jitter, loss, buffer or queue, or take it down or up",
		Example: "  queuelab set demo r1-r2 rate=1Mbit delay=50ms loss=1%\n  queuelab set demo r1-r2 queue=codel buffer=50pkt\n  queuelab set demo r1-r2 trace=bus.log trace.unit=Mbit\n  queuelab set demo r1-r2 down",
		Args:    cobra.MinimumNArgs(2),
		ValidArgsFunction: func(cmd *cobra.Command, args []string, prefix string) ([]string, cobra.ShellCompDirective) {
			if len(args) >= 2 {
				return []string{"rate=", "trace=", "delay=", "jitter=", "loss=", "buffer=", "queue=", "down", "up"}, cobra.ShellCompDirectiveNoFileComp | cobra.ShellCompDirectiveNoSpace
			}
			return completeLab(linkNames)(cmd, args, prefix)
		},
	}
	asJSON := cmd.Flags().Bool("json", false, "print the link as JSON")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		lab, err := keeper.Set(cmd.Context(), args[0], args[1], topologies.AbsoluteSettings(args[2:]))
		if err != nil {
			return err
		}
		if *asJSON {
			return writeJSON(cmd.OutOrStdout(), lab.Links[0])
		}
		return linkTable(lab).Write(cmd.OutOrStdout())
	}
	return cmd
}

func psCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:               "ps [LAB]",
		Short:             "List your labs, or the nodes and links of one",
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: completeLab(nil),
	}
	asJSON := cmd.Flags().Bool("json", false, "print JSON")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		out := cmd.OutOrStdout()
		if len(args) == 0 {
			labs, err := keeper.List()
			switch {
			case labs == nil:
				return err
			case *asJSON:
				return errors.Join(err, writeJSON(out, labs))
			case len(labs) == 0:
				cmd.PrintErrf("no labs: start one with `%s`\n", keeper.Command("up", "SCENARIO", "--name", "LAB"))
			}
			_, printing := fmt.Fprint(out, labTable(labs...))
			return errors.Join(err, printing)
		}
		lab, err := keeper.Describe(cmd.Context(), args[0])
		if err != nil {
			return err
		}
		if *asJSON {
			return writeJSON(out, lab)
		}
		text := labTable(*lab)
		if lab.Dir != "" {
			text += "\nResults: " + table.Clean(lab.Dir) + "\n"
		}
		if len(lab.Nodes) > 0 {
			text += "\n" + nodeTable(lab).String() + "\n" + linkTable(lab).String()
		}
		_, err = fmt.Fprint(out, text)
		return err
	}
	return cmd
}

func labTable(labs ...keeper.Lab) string {
	t := table.New(table.Left("LAB"), table.Left("STATE"), table.Left("SCENARIO"), table.Left("RUNTIME"), table.Right("AGE"), table.Right("ENDS IN"))
	var notes string
	for _, lab := range labs {
		var age, left string
		switch lab.State {
		case keeper.Running:
			age, left = time.Since(lab.Started).Round(time.Second).String(), max(time.Until(lab.Expires), 0).Round(time.Second).String()
		case keeper.Ended, keeper.Failed, keeper.Killed:
			notes += table.Wrap("note: ", fmt.Sprintf("lab %q %s. `%s` shows its results and removes it from this list.",
				lab.Name, lab.Fate(), keeper.Command("down", lab.Name)))
		}
		t.Row(lab.Name, string(lab.State), lab.Scenario, lab.Runtime, age, left)
	}
	return t.String() + notes
}

func nodeTable(lab *keeper.Lab) *table.Table {
	t := table.New(table.Left("NODE"), table.Left("KIND"), table.Left("ADDRESS"), table.Left("MACHINE"))
	for _, n := range lab.Nodes {
		kind := "host"
		if n.Router {
			kind = "router"
		}
		t.Row(n.Name, kind, n.Address, n.Machine)
	}
	return t
}

func linkTable(lab *keeper.Lab) *table.Table {
	t := table.New(table.Left("LINK"), table.Left("QUEUE"), table.Right("BUFFER"), table.Right("RATE"), table.Right("DELAY"), table.Right("JITTER"), table.Right("LOSS"), table.Left(""))
	ms := func(v float64) string { return units.FormatDuration(time.Duration(v*1e6 + 0.5)) }
	for _, l := range lab.Links {
		rate, state := "unlimited", ""
		if l.RateBps > 0 || l.Still {
			rate = table.Rate(l.RateBps)
		}
		if l.Trace {
			rate = "trace, " + rate
		}
		if l.Down {
			state = "down"
		}
		t.Row(l.Name, l.Queue, l.Buffer, rate, ms(l.DelayMs), ms(l.JitterMs), table.Percent(l.Loss), state)
	}
	return t
}

func hostNames(lab *keeper.Lab) (names []string) {
	for _, n := range lab.Nodes {
		if !n.Router {
			names = append(names, n.Name)
		}
	}
	return names
}

func linkNames(lab *keeper.Lab) (names []string) {
	for _, l := range lab.Links {
		names = append(names, l.Name)
	}
	return names
}

// completeLab completes the first argument as a lab and, unless parts is nil, the second as one of its parts.
func completeLab(parts func(*keeper.Lab) []string) cobra.CompletionFunc {
	return func(cmd *cobra.Command, args []string, prefix string) (names []string, _ cobra.ShellCompDirective) {
		if len(args) == 0 {
			labs, _ := keeper.List() // a completion has nowhere to report
			for _, lab := range labs {
				names = append(names, lab.Name)
			}
		} else if len(args) == 1 && parts != nil {
			if lab, err := keeper.Describe(cmd.Context(), args[0]); err == nil {
				names = parts(lab)
			}
		}
		return slices.DeleteFunc(names, func(name string) bool {
			return !strings.HasPrefix(name, prefix) || table.Clean(name) != name
		}), cobra.ShellCompDirectiveNoFileComp
	}
}
