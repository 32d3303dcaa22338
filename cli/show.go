package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/queuelab/queuelab/topologies"
)

func showCommand() *cobra.Command {
	return scenarioCommand("show SCENARIO", "Print a scenario with every default filled in, ready to edit",
		func(cmd *cobra.Command, _ string, s *topologies.Scenario) error {
			_, err := cmd.OutOrStdout().Write(s.YAML)
			return err
		})
}

func validateCommand() *cobra.Command {
	return scenarioCommand("validate FILE", "Check a scenario without running anything",
		func(cmd *cobra.Command, name string, s *topologies.Scenario) error {
			p := s.Plan
			_, err := fmt.Fprintf(cmd.OutOrStdout(), "%s is valid. Nodes: %d, links: %d, flows: %d, length: %v\n",
				name, len(p.Nodes), len(p.Links)/2, len(p.Flows), p.Duration)
			return err
		})
}

// scenarioCommand makes a command that only reads a scenario.
func scenarioCommand(use, short string, do func(cmd *cobra.Command, name string, s *topologies.Scenario) error) *cobra.Command {
	cmd := &cobra.Command{Use: use, Short: short, Args: cobra.ExactArgs(1)}
	flags := addScenarioFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		s, err := flags.load(args[0])
		if err != nil {
			return err
		}
		for _, note := range s.Notes {
			cmd.PrintErrln("note:", note)
		}
		return do(cmd, args[0], s)
	}
	return cmd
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
