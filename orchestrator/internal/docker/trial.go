package docker

import (
	"context"
	"math"

	"github.com/queuelab/queuelab/internal/plan"
)

// Try builds and removes the smallest lab, since an engine that answers may still
// refuse containers or their wiring. Unless ctx ends, the error is an [*Unusable].
func (e *Engine) Try(ctx context.Context) error {
	unshaped := math.Inf(1)
	lab, err := e.Launch(ctx, "doctor", &plan.Plan{
		MTU:   1500,
		Nodes: []plan.Node{{Name: "r1", Router: true}, {Name: "s1"}},
		Links: []plan.Link{{From: 0, To: 1, Access: true, Rate: unshaped}, {From: 1, To: 0, Access: true, Rate: unshaped}},
	})
	if err == nil {
		return lab.Close()
	}
	return err
}

// refusal explains a lab that the engine did not build.
func (e *Engine) refusal(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return err
	}
	return &Unusable{
		Reason: "the engine at " + e.Address() + " answers, but did not build the lab (" + err.Error() + ")",
		Remedy: "let it run containers with NET_ADMIN, and one with SYS_ADMIN in its own PID namespace, or use --runtime netns",
	}
}
