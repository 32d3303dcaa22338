//go:build linux

package orchestrator

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/queuelab/queuelab/orchestrator/internal/docker"
	"github.com/queuelab/queuelab/orchestrator/internal/swarm"
)

// Clean removes what labs whose owner is gone have left on an engine or its swarm,
// and the unused node images of other builds, and tells w what it removed. Running
// labs are safe from it, and labs in plain namespaces never leave anything.
func Clean(ctx context.Context, w io.Writer) error {
	engine, err := docker.Connect(ctx, patiently)
	if unusable, ok := errors.AsType[*docker.Unusable](err); ok {
		_, err := fmt.Fprintf(w, "no containers removed: %s, and labs on netns leave nothing behind\n", unusable.Reason)
		return err
	} else if err != nil {
		return err
	}
	defer engine.Close()
	removed, err := swarm.Clean(ctx, engine)
	local, failed := engine.Clean(ctx)
	removed, err = append(removed, local...), errors.Join(err, failed)
	for _, what := range removed {
		fmt.Fprintln(w, "removed", what)
	}
	if err == nil && len(removed) == 0 {
		fmt.Fprintln(w, "no containers or images to remove")
	}
	return err
}
