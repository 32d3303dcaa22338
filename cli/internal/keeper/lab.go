// Package keeper keeps named labs running between commands.
//
// [Up] starts a detached copy of the program, the keeper, which runs one
// experiment (keeper.go) and answers on a socket (serve.go). Each lab has an
// entry in a folder of the user's own (registry.go). The entry outlives a lab
// that ends unasked, so that the user can learn what became of it.
package keeper

import (
	"errors"
	"time"

	"github.com/queuelab/queuelab/internal/badinput"
)

// A State is where a lab is in its life.
type State string

// The states. A lab in one of the last three has no process.
const (
	Starting State = "starting"
	Running  State = "up"
	Ended    State = "ended"
	Failed   State = "failed"
	Killed   State = "killed"
)

// A Lab is one entry. Its JSON is the output of `ps --json`: add to it, and rename nothing.
type Lab struct {
	Name     string `json:"name"`
	State    State  `json:"state"`
	Scenario string `json:"scenario"`
	// PID is the keeper's.
	PID     int       `json:"pid"`
	Runtime string    `json:"runtime,omitempty"`
	RunID   string    `json:"run_id,omitempty"`
	Dir     string    `json:"dir,omitempty"`
	Started time.Time `json:"started,omitzero"`
	Expires time.Time `json:"expires,omitzero"`
	// Error says why a lab failed, and Warnings what else it had to say once it was up.
	Error    string   `json:"error,omitempty"`
	Warnings []string `json:"warnings,omitempty"`
	// Nodes and Links come from a running lab, and are not in its entry.
	Nodes []Node `json:"nodes,omitempty"`
	Links []Link `json:"links,omitempty"`
}

func (l *Lab) over() bool { return l.State != Starting && l.State != Running }

// A Node is a router or a host.
type Node struct {
	Name    string `json:"name"`
	Router  bool   `json:"router"`
	Address string `json:"address"`
	Machine string `json:"machine,omitempty"`
}

// A Link is one direction as it is now.
type Link struct {
	Name   string `json:"name"`
	From   string `json:"from"`
	To     string `json:"to"`
	Queue  string `json:"queue"`
	Access bool   `json:"access"`
	// RateBps is the mean of a trace, and absent if the link is not shaped.
	RateBps float64 `json:"rate_bps,omitempty"`
	Trace   bool    `json:"trace"`
	// Still tells a rate of zero from no limit.
	Still    bool    `json:"still"`
	Buffer   string  `json:"buffer"`
	DelayMs  float64 `json:"delay_ms"`
	JitterMs float64 `json:"jitter_ms"`
	// Loss is the long-run mean.
	Loss float64 `json:"loss"`
	Down bool    `json:"down"`
}

type op string

const (
	opDescribe op = "describe"
	opDoor     op = "door"
	opSet      op = "set"
	opDown     op = "down"
)

// A request is all that a client says on one connection, in JSON.
type request struct {
	Op op `json:"op"`
	// Target is a host or a link.
	Target   string   `json:"target,omitempty"`
	Settings []string `json:"settings,omitempty"`
}

// A reply answers a request, or tells Up how the start is going.
type reply struct {
	Say      string `json:"say,omitempty"`
	Lab      *Lab   `json:"lab,omitempty"`
	Door     []byte `json:"door,omitempty"`
	Error    string `json:"error,omitempty"`
	BadInput bool   `json:"bad_input,omitempty"`
}

func failure(err error) reply {
	if err == nil {
		return reply{}
	}
	return reply{Error: err.Error(), BadInput: badinput.Is(err)}
}

func (r *reply) err() error {
	switch {
	case r.BadInput:
		return badinput.Errorf("%s", r.Error)
	case r.Error != "":
		return errors.New(r.Error)
	}
	return nil
}
