package cli

import "github.com/spf13/cobra"

func labCommands() []*cobra.Command {
	return []*cobra.Command{shellCommand(), upCommand(), psCommand(), execCommand(), setCommand(), downCommand(), keepCommand()}
}

func machineCommands() []*cobra.Command {
	return []*cobra.Command{doctorCommand(), benchCommand(), cleanCommand(), imageCommand()}
}
