// Package control is the protocol between the orchestrator and a node's agent:
// gob values on one byte stream. Both ends are the same binary, so it has no version.
package control

import (
	"time"

	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/plan/reserve"
	"github.com/queuelab/queuelab/internal/video/media"
)

// An Op is what a command asks for.
type Op int

// The operations, in the order of a run.
const (
	OpSetup   Op = iota + 1 // a router attaches to its veths, a host's sinks listen
	OpConnect               // a host opens its sources
	OpClock                 // the node reads its clock
	OpStart                 // traffic and reports begin at Epoch
	OpReserve               // a router passes Reserve to a link's manager
	OpAdmit                 // a host may send Flow in Span
	OpChange                // a router applies Change to Link now
	OpStop                  // a host ends its traffic early
	OpFinish                // the node makes its final report
)

// A Command goes to a node, which answers each in turn.
type Command struct {
	Op    Op
	Setup *Setup
	// Epoch is lab time zero on the node's monotonic clock.
	Epoch      time.Duration
	Reserve    reserve.Request
	Flow, Span int
	Link       int
	Change     plan.Change
}

// Setup tells a node what it is.
type Setup struct {
	Plan *plan.Plan
	Node int
	// Others are the routers that a router runs beside itself.
	Others []int
	// Streams has the video of each flow that starts at the node.
	Streams map[int]*media.Stream
	// Capture lists the links whose packets are wanted.
	Capture []int
	// WatchMachine asks this node to report how busy its machine is.
	WatchMachine bool
	// Quiet asks a host that has no flows for its final report alone.
	Quiet bool
}

// A Message comes from a node.
type Message struct {
	Reply   *Reply
	Reports []*telemetry.Report
	// Captured belongs to the first report of a later message.
	Captured []telemetry.Captured
	// Gaps are what the capture has lost since the last message that had any.
	Gaps Gaps
	// Failure is the agent's last message.
	Failure *Failure
}

// A Failure ends an agent. Node is the one at fault, of those that it runs.
type Failure struct {
	Node int
	Text string
}

// A Reply answers the oldest open command.
type Reply struct {
	// Error is empty on success. BadInput says that the scenario is at fault.
	Error    string
	BadInput bool
	// Clock is the node's monotonic clock.
	Clock   time.Duration
	Reserve reserve.Reply
}
