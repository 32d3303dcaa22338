// Package queuelab is a network testbed for buffer managers.
//
// A program that registers its own manager with package
// github.com/queuelab/queuelab/router/queue and then calls [Main] is a full
// queuelab, whose routers know that manager.
package queuelab

import (
	"fmt"
	"os"

	"github.com/queuelab/queuelab/cli"
	"github.com/queuelab/queuelab/nodeimage"
	"github.com/queuelab/queuelab/orchestrator"
)

// Main runs the command line and exits. The same binary runs in every node of a
// lab, so whatever a program does before calling Main happens there too, and
// must not use the standard input or output.
func Main() {
	os.Exit(run(os.Args[1:]))
}

func run(args []string) (status int) {
	if status, handled := orchestrator.Helper(args); handled {
		return status
	}
	if len(args) > 0 && args[0] == "__node" {
		return node()
	}
	return cli.Run(args)
}

func node() (status int) {
	// What a user's manager prints must not end up in the control stream.
	messages := os.Stdout
	os.Stdout = os.Stderr
	if err := nodeimage.Serve(os.Stdin, messages); err != nil {
		fmt.Fprintln(os.Stderr, err)
		return 1
	}
	return 0
}
