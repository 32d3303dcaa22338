//go:build linux

package cli

import (
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/queuelab/queuelab/cli/internal/keeper"
	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/nodeimage"
	"github.com/queuelab/queuelab/orchestrator"
)

func cleanCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "clean",
		Short: "Remove what labs whose owner is gone have left behind",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			forgotten, err := keeper.Clean()
			for _, lab := range forgotten {
				fmt.Fprintf(cmd.OutOrStdout(), "removed the entry of lab %q (%s)\n", lab.Name, lab.State)
			}
			return errors.Join(err, orchestrator.Clean(cmd.Context(), cmd.OutOrStdout()))
		},
	}
}

func imageCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "image -o FILE",
		Short: "Write the node image as an archive for docker load, and print its ID",
		Args:  cobra.NoArgs,
	}
	path := cmd.Flags().StringP("output", "o", "", "the archive's `FILE`")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if *path == "" {
			return badinput.Errorf("name the archive: queuelab image -o queuelab.tar")
		}
		file, err := os.Create(*path)
		if err != nil {
			return badinput.Errorf("cannot write the archive: %w: choose another file with -o", err)
		}
		id, err := nodeimage.WriteImage(file)
		if err := errors.Join(err, file.Close()); err != nil {
			return fmt.Errorf("write %s: %w", *path, err)
		}
		_, err = fmt.Fprintln(cmd.OutOrStdout(), id)
		return err
	}
	return cmd
}
