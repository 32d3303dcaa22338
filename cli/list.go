package cli

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/plan/units"
	"github.com/queuelab/queuelab/internal/text/table"
	"github.com/queuelab/queuelab/router/queue"
	"github.com/queuelab/queuelab/topologies"
)

func listCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "list [QUEUE]",
		Short: "List the built-in scenarios, and the buffer managers with their parameters",
		Args:  cobra.MaximumNArgs(1),
		ValidArgsFunction: func(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
			return queueNames(), cobra.ShellCompDirectiveNoFileComp
		},
	}
	asJSON := cmd.Flags().Bool("json", false, "print the list as JSON")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		out, kinds := cmd.OutOrStdout(), queue.Kinds()
		if len(args) == 0 && *asJSON {
			return writeJSON(out, newListing())
		} else if len(args) == 0 {
			_, err := fmt.Fprint(out, listAll())
			return err
		}
		i := slices.IndexFunc(kinds, func(k queue.Kind) bool { return strings.EqualFold(k.Name, args[0]) })
		if i < 0 {
			return badinput.Errorf("there is no queue %q: `queuelab list` shows them all", args[0])
		}
		if *asJSON {
			return writeJSON(out, newListedQueue(kinds[i]))
		}
		_, err := fmt.Fprint(out, listParams(kinds[i]))
		return err
	}
	return cmd
}

// A listing is what list prints as JSON.
type (
	listing struct {
		Scenarios []listedScenario `json:"scenarios"`
		Queues    []listedQueue    `json:"queues"`
	}
	listedScenario struct {
		Name    string `json:"name"`
		Summary string `json:"summary"`
	}
	listedQueue struct {
		Name    string        `json:"name"`
		Summary string        `json:"summary"`
		Params  []listedParam `json:"params"`
	}
	listedParam struct {
		Name string `json:"name"`
		// Default is written as in a scenario.
		Default string   `json:"default"`
		Help    string   `json:"help"`
		Choices []string `json:"choices,omitempty"`
	}
)

func newListing() (all listing) {
	for _, b := range topologies.Builtins() {
		all.Scenarios = append(all.Scenarios, listedScenario{b.Name, b.Summary})
	}
	for _, k := range queue.Kinds() {
		all.Queues = append(all.Queues, newListedQueue(k))
	}
	return all
}

func newListedQueue(k queue.Kind) listedQueue {
	listed := listedQueue{k.Name, k.Summary, []listedParam{}}
	for _, p := range k.Params {
		listed.Params = append(listed.Params, listedParam{p.Name, formatDefault(p), p.Help, p.Choices})
	}
	return listed
}

func listAll() string {
	scenarios := table.New(table.Left("SCENARIO"), table.Left(""))
	for _, b := range topologies.Builtins() {
		scenarios.Row(b.Name, b.Summary)
	}
	queues := table.New(table.Left("QUEUE"), table.Left(""))
	for _, k := range queue.Kinds() {
		queues.Row(k.Name, k.Summary)
		var params []string
		for _, p := range k.Params {
			params = append(params, p.Name+"="+formatDefault(p))
		}
		if len(params) > 0 {
			queues.Row("", strings.Join(params, " "))
		}
	}
	return scenarios.String() + "\n" + queues.String() + "\n`queuelab list QUEUE` explains a queue's parameters.\n"
}

func listParams(k queue.Kind) string {
	params := table.New(table.Left("PARAMETER"), table.Left("DEFAULT"), table.Left("MEANING"))
	for _, p := range k.Params {
		help := p.Help
		if len(p.Choices) > 0 {
			help += " (" + strings.Join(p.Choices, ", ") + ")"
		}
		params.Row(p.Name, formatDefault(p), help)
	}
	return table.Wrap(k.Name+": ", k.Summary) + params.String()
}

func formatDefault(p queue.Param) string {
	v := p.Default
	var items []string
	switch p.Type {
	case queue.Bool:
		return fmt.Sprint(v.Number != 0)
	case queue.Duration:
		return units.FormatDuration(time.Duration(v.Number*float64(time.Second) + 0.5))
	case queue.Bytes:
		return units.FormatSize(int(v.Number))
	case queue.Choice:
		return v.Text
	case queue.Queue:
		if v.Queue == nil {
			return "none"
		}
		return v.Queue.Kind
	case queue.Numbers, queue.Codepoints:
		for _, n := range v.List {
			items = append(items, units.FormatNumber(n))
		}
	case queue.Classes:
		for _, c := range v.Classes {
			items = append(items, c.Queue.Kind)
		}
	default:
		return units.FormatNumber(v.Number)
	}
	return "[" + strings.Join(items, ",") + "]"
}
