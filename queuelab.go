// Package queuelab is a network testbed for buffer managers.
//
// A program that registers its own manager with package
// github.com/queuelab/queuelab/router/queue and then calls [Main] is a full
// queuelab, whose routers know that manager.
package queuelab

import (
	"os"

	"github.com/queuelab/queuelab/cli"
)

// Main runs the command line and exits. The same binary runs in every node of a
// lab, so whatever a program does before calling Main happens there too, and
// must not use the standard input or output.
func Main() {
	if status, handled := runPart(os.Args[1:]); handled {
		os.Exit(status)
	}
	os.Exit(cli.Run(os.Args[1:]))
}
