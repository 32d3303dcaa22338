// Package kinds defines each kind of flow once, in a file of its own that calls
// register. The scenario's grammar, the live hosts, the simulation and the
// measurement all ask the registration, and list no kinds themselves.
package kinds

import (
	"errors"
	"slices"

	"github.com/queuelab/queuelab/internal/node/endpoint"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/video/media"
)

// The transports.
const (
	// UDP flows have a Source and a Sink.
	UDP = plan.OverUDP
	// TCP flows have a Model. Live, they send what the plan's TCP and Transfers say.
	TCP     = plan.OverTCP
	Program = plan.ByProgram
)

// A Kind is all that the rest of queuelab knows of one kind of flow.
type Kind struct {
	Name plan.Kind
	Help string

	// Keys are the kind's own, and Shares the others that it takes. A video is several
	// flows and a clip, so it has its keys in package topologies, and no Describe.
	Keys   []Key
	Shares Shared
	// Exclusive lists sets of keys of which at most one may be given.
	Exclusive [][]string
	// Hints are remedies for keys that people expect to find.
	Hints map[string]string
	// Marking is the default of the key "marking", where nothing else decides the codepoint.
	Marking string
	// Describe fills in what the flows of an entry send.
	Describe func(Entry, *plan.Plan, *plan.Flow) error
	// Place, if not nil, adapts the k-th flow of a path, once it has its route and its spans.
	Place func(e Entry, p *plan.Plan, f *plan.Flow, k int) error

	Transport plan.Transport
	// Source and Sink make the ends of a UDP flow.
	Source func(Setup) endpoint.Source
	Sink   func(Setup) endpoint.Sink
	// Model makes both ends of a TCP flow, for virtual time.
	Model func(Setup, endpoint.Network) endpoint.Pair
	// Media is true if the flow carries a stream to be decoded: its sink keeps
	// every payload, and a late start does not skip the first packets.
	Media bool
	// Echoed is true if the source reports a round trip for each packet that comes back.
	Echoed bool

	// Feedback reports whether a flow's sink sends to its source.
	Feedback func(*plan.Plan, *plan.Flow) bool
	// Virtual returns nil if a flow runs in virtual time, or else the cause and the remedy.
	Virtual func(*plan.Plan, *plan.Flow) error
}

// Setup is what an end is made from.
type Setup struct {
	Plan *plan.Plan
	// Flow indexes the plan's flows.
	Flow int
	// Stream is given to the source of a Media flow.
	Stream *media.Stream
}

func (s Setup) flow() *plan.Flow { return &s.Plan.Flows[s.Flow] }

var registered []*Kind

func register(k Kind) {
	registered = append(registered, &k)
	plan.Declare(k.Name, k.Transport)
}

// All returns the kinds, in the order of their files' names.
func All() []*Kind { return slices.Clone(registered) }

// unknown stands for a name that a run folder has, and this binary does not.
var unknown = Kind{Feedback: never, Virtual: liveOnly("its kind is unknown")}

// Of returns the kind that has the name. An unknown one has no transport.
func Of(name plan.Kind) *Kind {
	for _, k := range registered {
		if k.Name == name {
			return k
		}
	}
	return &unknown
}

func always(*plan.Plan, *plan.Flow) bool { return true }

func never(*plan.Plan, *plan.Flow) bool { return false }

func bothWorlds(*plan.Plan, *plan.Flow) error { return nil }

func liveOnly(why string) func(*plan.Plan, *plan.Flow) error {
	return func(*plan.Plan, *plan.Flow) error { return errors.New(why + ". Use `queuelab run`") }
}
