package cli

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/queuelab/queuelab/cli/internal/printout"
	"github.com/queuelab/queuelab/topologies"
)

func showCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "show SCENARIO", Short: "Print a scenario with every default filled in, ready to edit", Args: cobra.ExactArgs(1)}
	flags, asJSON := addScenarioFlags(cmd), cmd.Flags().Bool("json", false, "print the scenario as JSON")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		s, err := loadWithNotes(cmd, flags, args[0])
		if err != nil {
			return err
		}
		if !*asJSON {
			_, err = cmd.OutOrStdout().Write(s.YAML)
			return err
		}
		scenario, err := printout.AsJSON(s.YAML)
		if err != nil {
			return err
		}
		return writeJSON(cmd.OutOrStdout(), scenario)
	}
	return cmd
}

// A validation is what validate prints as JSON. A link counts once for both directions.
type validation struct {
	Valid     bool     `json:"valid"`
	Error     string   `json:"error,omitempty"`
	Name      string   `json:"name"`
	Nodes     int      `json:"nodes"`
	Links     int      `json:"links"`
	Flows     int      `json:"flows"`
	DurationS float64  `json:"duration_s"`
	Notes     []string `json:"notes,omitempty"`
}

func validateCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "validate FILE", Short: "Check a scenario without running anything", Args: cobra.ExactArgs(1)}
	flags, asJSON := addScenarioFlags(cmd), cmd.Flags().Bool("json", false, "print the outcome as JSON, also for a bad scenario")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		s, err := loadWithNotes(cmd, flags, args[0])
		switch {
		case err != nil && *asJSON:
			return errors.Join(err, writeJSON(cmd.OutOrStdout(), validation{Error: err.Error()}))
		case err != nil:
			return err
		}
		p := s.Plan
		v := validation{Valid: true, Name: p.Name, Nodes: len(p.Nodes), Links: len(p.Links) / 2, Flows: len(p.Flows), DurationS: p.Duration.Seconds(), Notes: s.Notes}
		if *asJSON {
			return writeJSON(cmd.OutOrStdout(), v)
		}
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "%s is valid. Nodes: %d, links: %d, flows: %d, length: %v\n", args[0], v.Nodes, v.Links, v.Flows, p.Duration)
		return err
	}
	return cmd
}

func loadWithNotes(cmd *cobra.Command, flags *scenarioFlags, name string) (*topologies.Scenario, error) {
	s, err := flags.load(name)
	if err != nil {
		return nil, err
	}
	for _, note := range s.Notes {
		cmd.PrintErrln("note:", note)
	}
	return s, nil
}

func schemaCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "schema",
		Short: "Print the JSON Schema of scenario files, for editors",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			_, err := cmd.OutOrStdout().Write(topologies.Schema())
			return err
		},
	}
}
