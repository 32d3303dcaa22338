package plan

import (
	"time"

	"github.com/queuelab/queuelab/router/queue"
)

// A Link is one direction: a buffer manager, a transmitter and a delay line.
// Its fields are those at the start: [Link.Timeline] knows them at any time.
type Link struct {
	// Name is "r1-r2".
	Name     string
	From, To int
	// Access is true if one end is a host.
	Access bool
	// Rate is +Inf for a link that is not shaped. With a trace it is the trace's mean.
	Rate float64
	// Trace, if not empty, holds the sorted times at which [TraceBytes] may
	// leave. It repeats with its last time as the period.
	Trace []time.Duration
	// Overhead is added to each packet's size in the transmitter.
	Overhead int
	Delay    time.Duration
	// Jitter varies each packet's delay uniformly by up to this much either
	// way. It is at most Delay. Without Reorder no packet overtakes another.
	Jitter  time.Duration
	Reorder bool
	Loss    Loss
	Buffer  queue.Limit
	Queue   queue.Spec
	// Changes are sorted by time.
	Changes []Change
	// Crossing is set by the orchestrator if the link leads to another machine:
	// it holds the destination and source addresses of the link's Ethernet frames.
	Crossing []byte
}

// Loss is the Gilbert-Elliott model, stepped once for each transmitted packet.
// Plain random loss sets Good alone.
type Loss struct {
	// Good and Bad are the probabilities of a loss in each state.
	Good, Bad float64
	// ToBad and ToGood are the probabilities of changing state.
	ToBad, ToGood float64
}

// Owner returns the router that emulates a link: the one that it leaves or, for
// a link that leaves a host, the one that it reaches.
func (p *Plan) Owner(link int) int {
	l := &p.Links[link]
	if p.Nodes[l.From].Router {
		return l.From
	}
	return l.To
}
