//go:build !linux

package cli

import (
	"github.com/spf13/cobra"

	"github.com/queuelab/queuelab/internal/badinput"
)

func labCommands() []*cobra.Command { return needLinux("shell", "up", "ps", "exec", "set", "down") }

func machineCommands() []*cobra.Command { return needLinux("doctor", "bench", "clean", "image") }

// needLinux returns commands that only say what they need.
func needLinux(names ...string) (commands []*cobra.Command) {
	for _, name := range names {
		commands = append(commands, &cobra.Command{
			Use: name, Short: "(needs Linux)", DisableFlagParsing: true,
			RunE: func(*cobra.Command, []string) error {
				return badinput.Errorf("%s works on live labs, which need Linux's network namespaces: run it in a Linux virtual machine. "+
					"Here you can use simulate, evaluate and report, and compare with --runtime simulate", name)
			},
		})
	}
	return commands
}
