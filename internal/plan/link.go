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
	// Rate is +Inf for a link that is not shaped. With a trace it is the
	// trace's mean, and so is Delay if the trace gives it.
	Rate float64
	// Replay, if not nil, is the trace that drives the link. Trace repeats its
	// opportunities, if it has any, for programs that read a plan.
	Replay *Trace
	Trace  []time.Duration
	// Overhead is added to each packet's size in the transmitter.
	Overhead int
	Delay    time.Duration
	// Jitter varies the delay uniformly by up to this much either way. It is
	// at most Delay. With Reorder each packet draws its own delay; without, the
	// delay wanders, and no packet overtakes another.
	Jitter  time.Duration
	Reorder bool
	Loss    Loss
	Buffer  queue.Limit
	Queue   queue.Spec
	// RoundTrip is the propagation by which a buffer in bandwidth-delay products is sized.
	RoundTrip time.Duration
	// Changes are sorted by time.
	Changes []Change
	// Crossing is set by the orchestrator if the link leads to another machine:
	// it holds the destination and source addresses of the link's Ethernet frames.
	Crossing []byte
}

// HandAhead is how long before its last byte leaves a packet gets its due time, and
// goes to the next router's process. Until then a change of the link still reaches it.
const HandAhead = 25 * time.Millisecond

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
