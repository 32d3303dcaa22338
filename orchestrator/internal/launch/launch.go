// Package launch is what the orchestrator asks of a runtime: turn a plan into
// wired nodes that each run the agent, and remove them again.
package launch

import (
	"context"
	"io"

	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/orchestrator/internal/proc"
)

// A Runtime makes labs.
type Runtime interface {
	// Name is docker, netns or swarm.
	Name() string
	// Launch returns when every node runs and every veth is up and configured.
	// If it fails, it leaves nothing behind.
	Launch(ctx context.Context, runID string, p *plan.Plan) (Lab, error)
}

// A Lab is a set of running nodes.
type Lab interface {
	// Nodes are in the plan's order.
	Nodes() []Node
	// Close removes all that Launch made, and returns when it is gone.
	Close() error
}

// A Node is a running agent, or a router that the agent of another runs.
type Node struct {
	// Others are the routers that this one's agent also runs. Their own fields are empty.
	Others []int
	// Stream is the agent's control channel. The agent exits when it closes.
	Stream io.ReadWriteCloser
	// Machine is equal for the nodes that share a clock, and empty for those
	// that share the orchestrator's.
	Machine string
	// PID is the agent's process on the orchestrator's machine, or zero.
	PID int
	// LastWords returns the end of what the agent wrote to its standard error.
	LastWords func() string
	// Gone, if not nil, reports whether the node's place has gone too, and not just its agent.
	Gone func() bool
	// Door leads a user's program into the node's network.
	Door Door
}

// A Door tells any process of the lab's owner how to run a program in a node.
// It travels as JSON, and package enter opens it.
type Door struct {
	// Runtime is the name of the runtime that made the node.
	Runtime string `json:"runtime"`
	// Refusal, if not empty, says why no program can be run there.
	Refusal string `json:"refusal,omitempty"`
	// Agent is the process whose namespaces a program joins, under netns.
	Agent proc.ID `json:"agent,omitzero"`
	// Engine is the address of the Docker engine that runs Container.
	Engine    string `json:"engine,omitempty"`
	Container string `json:"container,omitempty"`
}

// AgentCommand is the hidden subcommand that every node runs.
const AgentCommand = "__node"
