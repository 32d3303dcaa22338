//go:build manpages

package cli

import (
	"github.com/spf13/cobra"
	"github.com/spf13/cobra/doc"

	"github.com/queuelab/queuelab/internal/system"
)

// The man pages come from the commands' own help. Only `make dist` builds this, so users' binaries go without the library.
func init() {
	buildCommands = append(buildCommands, &cobra.Command{
		Use: "__man DIR", Hidden: true, Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			cmd.Root().DisableAutoGenTag = true
			return doc.GenManTree(cmd.Root(), &doc.GenManHeader{Section: "1", Source: "queuelab " + system.Version(), Manual: "queuelab"}, args[0])
		},
	})
}
