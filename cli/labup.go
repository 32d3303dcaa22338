//go:build linux

package cli

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/queuelab/queuelab/cli/internal/keeper"
	"github.com/queuelab/queuelab/cli/internal/printout"
	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/plan/units"
	"github.com/queuelab/queuelab/internal/text/table"
	"github.com/queuelab/queuelab/orchestrator"
	"github.com/queuelab/queuelab/results"
	"github.com/queuelab/queuelab/topologies"
)

const defaultLifetime, longestLifetime = "8h", 30 * 24 * time.Hour

func upCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "up SCENARIO --name LAB",
		Short: "Start a lab that stays up for your own programs",
		Long: "Start a lab that stays up until `down`, or for --duration at most.\n" +
			"The scenario's own flows run for the scenario's duration, which --set duration=TIME changes.",
		Example: "  queuelab up dumbbell --name demo --set 'flows=[]'\n  queuelab exec demo s1 -- ping -c 3 d1\n  queuelab down demo",
		Args:    cobra.ExactArgs(1),
	}
	var order keeper.Order
	scenario, output := addScenarioFlags(cmd), addOutputFlags(cmd)
	addRuntimeFlag(cmd, &order.Runtime)
	addCaptureFlag(cmd, &order.Capture)
	cmd.Flags().StringVar(&order.Name, "name", "", "what the other commands call the `LAB` (default: the scenario's name)")
	cmd.Flags().Lookup("duration").Usage = "`TIME` after which the lab ends by itself (default " + defaultLifetime + ")"
	cmd.Flags().Lookup("json").Usage = "print the lab as JSON, and nothing else"
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		var traffic time.Duration
		if order.Scenario, traffic, err = loadForLab(args[0], scenario.resolved(), topologies.Load); err != nil {
			return err
		}
		p := order.Scenario.Plan
		if !cmd.Flags().Changed("name") {
			order.Name = p.Name
		}
		if order.Name == "" || !utf8.ValidString(order.Name) {
			return badinput.Errorf("a lab's name is text that is not empty: write one such as --name demo")
		}
		if order.Runtime == orchestrator.Simulate {
			return badinput.Errorf("programs cannot run in a simulation: use --runtime auto, docker or netns")
		}
		order.Dir, order.Influx, order.Command = output.dir, output.influx, repeatCommand(cmd, args)
		screen := newConsole()
		lab, err := keeper.Up(cmd.Context(), order, screen.say)
		if err != nil {
			return err
		}
		if len(p.Flows) > 0 {
			screen.say(fmt.Sprintf("the scenario's own flows (%d) run for the first %s; --set 'flows=[]' leaves them out", len(p.Flows), units.FormatDuration(traffic)))
		}
		if output.json {
			return writeJSON(cmd.OutOrStdout(), lab)
		}
		_, err = fmt.Fprint(cmd.OutOrStdout(), welcome(lab, cmp.Or(scenario.overrides.Duration, defaultLifetime)))
		return err
	}
	return cmd
}

// loadForLab returns a scenario whose plan lasts for the lab's lifetime, while
// its flows keep to the time traffic.
func loadForLab(nameOrPath string, o topologies.Overrides, load func(string, topologies.Overrides) (*topologies.Scenario, error),
) (s *topologies.Scenario, traffic time.Duration, err error) {
	text := cmp.Or(o.Duration, defaultLifetime)
	lifetime, err := units.ParseDuration(text)
	if err != nil {
		return nil, 0, badinput.Errorf("--duration: %w", err)
	} else if lifetime < time.Second || lifetime > longestLifetime {
		return nil, 0, badinput.Errorf("--duration %s: a lab stays up for between 1s and 720h", text)
	}
	o.Duration, o.Set = "", slices.Concat([]string{"warmup=0s", "interval=1s"}, o.Set)
	if s, err = load(nameOrPath, o); err != nil {
		return nil, 0, err
	}
	if s.Plan.Duration > lifetime {
		if s, err = topologies.Parse(nameOrPath, s.YAML, topologies.Overrides{Duration: text}); err != nil {
			return nil, 0, err
		}
	}
	// The lab outlasts the scenario's duration, and makes the changes that a run would miss.
	s.Notes = slices.DeleteFunc(s.Notes, func(note string) bool {
		return s.Plan.Duration < lifetime && strings.HasSuffix(note, "ends before some of the links' changes")
	})
	traffic, s.Plan.Duration = s.Plan.Duration, lifetime
	return s, traffic, nil
}

func welcome(lab *keeper.Lab, lifetime string) string {
	var b strings.Builder
	fmt.Fprintf(&b, "Lab %q is up, for %s at most. Results: %s\n\n", lab.Name, lifetime, table.Clean(lab.Dir))
	suggest := func(args ...string) { fmt.Fprintf(&b, "  %s\n", table.Clean(keeper.Command(args...))) }
	suggest("ps", lab.Name)
	if hosts := hostNames(lab); len(hosts) > 1 {
		suggest("exec", lab.Name, hosts[0], "--", "ping", "-c", "3", hosts[1])
	}
	if len(lab.Links) > 0 {
		trunk := max(slices.IndexFunc(lab.Links, func(l keeper.Link) bool { return !l.Access }), 0)
		suggest("set", lab.Name, lab.Links[trunk].Name, "delay=50ms")
	}
	suggest("down", lab.Name)
	return b.String()
}

func keepCommand() *cobra.Command {
	return &cobra.Command{
		Use:    keeper.KeepCommand,
		Hidden: true,
		Args:   cobra.NoArgs,
		RunE:   func(cmd *cobra.Command, _ []string) error { return keeper.Keep(cmd.Context()) },
	}
}

func downCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:               "down LAB",
		Short:             "End a lab and the programs in it, and print its results",
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: completeLab(nil),
	}
	asJSON := cmd.Flags().Bool("json", false, "print the summary as JSON, and nothing else")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		lab, err := keeper.Down(cmd.Context(), args[0])
		if err != nil {
			return err
		}
		screen := newConsole()
		for _, line := range lab.Warnings {
			screen.say(line)
		}
		if lab.Dir == "" {
			screen.say(fmt.Sprintf("lab %q %s before it was ready, and has no results", lab.Name, lab.Fate()))
			return nil
		}
		run, err := results.Open(lab.Dir)
		switch {
		case err != nil:
			err = fmt.Errorf("lab %q is down, but its results cannot be read: %s", lab.Name, err.Error())
		case lab.State == keeper.Killed && !*asJSON:
			err = printout.Summary(cmd.OutOrStdout(), run.Summary) // it wrote no report
		default:
			err = printResult(cmd, &orchestrator.Result{Dir: lab.Dir, Summary: run.Summary}, *asJSON)
		}
		if lab.State != keeper.Ended {
			return fmt.Errorf("lab %q %s\nThe results so far are in %s", lab.Name, lab.Fate(), lab.Dir)
		}
		if err != nil {
			return err
		}
		return statusOf(run.Summary.Fidelity.Verdict)
	}
	return cmd
}
