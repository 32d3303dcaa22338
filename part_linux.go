package queuelab

import (
	"fmt"
	"os"

	"github.com/queuelab/queuelab/nodeimage"
	"github.com/queuelab/queuelab/orchestrator"
)

// runPart runs the program as a part of a lab, if its arguments say so.
func runPart(args []string) (status int, handled bool) {
	if len(args) > 0 && args[0] == "__node" {
		return node(), true
	}
	return orchestrator.Helper(args)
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
