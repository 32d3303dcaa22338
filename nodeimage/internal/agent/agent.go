// Package agent is the program of a node: it answers the orchestrator's
// commands, as a router or as a host, and sends a report at each tick.
package agent

import (
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/node/control"
	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/system/clock"
)

// A role is what a node does with the commands after OpSetup.
type role interface {
	handle(cmd *control.Command, reply *control.Reply) error
	// close ends what would outlive the process.
	close()
}

// A reporter sends a report, or ends the agent with an error. It never blocks,
// and is called from one goroutine.
type reporter func(*telemetry.Report, error)

type agent struct {
	outbox *control.Mailbox[control.Message]
	fail   context.CancelCauseFunc
	meter  meter

	// held are the reports since the one that ended at sent.
	held           []*telemetry.Report
	sent, duration time.Duration
}

// Small reports travel together: in a light lab, sending each on its own would
// cost more than forwarding the packets.
const (
	sendEvery    = 500 * time.Millisecond
	bulkyRecords = 256
)

// Serve returns nil when the stream of commands ends: the orchestrator has
// finished or died, and either way the node must go.
func Serve(commands io.Reader, messages io.Writer) error {
	ctx, fail := context.WithCancelCause(context.Background())
	a := &agent{outbox: control.NewMailbox[control.Message](), fail: fail}
	go func() { fail(a.write(ctx, messages)) }()

	inbox := make(chan *control.Command)
	go func() { fail(read(commands, inbox)) }()
	var r role
	for {
		select {
		case cmd := <-inbox:
			r = a.answer(r, cmd)
		case <-ctx.Done():
			if r != nil {
				r.close()
			}
			if err := context.Cause(ctx); !errors.Is(err, io.EOF) {
				return err
			}
			return nil
		}
	}
}

func read(commands io.Reader, inbox chan<- *control.Command) error {
	decoder := gob.NewDecoder(commands)
	for {
		cmd := new(control.Command)
		if err := decoder.Decode(cmd); err != nil {
			return fmt.Errorf("read a command: %w", err)
		}
		inbox <- cmd
	}
}

func (a *agent) write(ctx context.Context, messages io.Writer) error {
	encoder := gob.NewEncoder(messages)
	for {
		m, err := a.outbox.Take(ctx)
		if err != nil {
			return err
		}
		if len(m.Reports) > 0 {
			a.meter.fill(m.Reports[len(m.Reports)-1])
		}
		if err := encoder.Encode(&m); err != nil {
			return fmt.Errorf("write to the orchestrator: %w", err)
		}
	}
}

func (a *agent) report(r *telemetry.Report, err error) {
	if err != nil {
		a.fail(err)
		return
	}
	a.held = append(a.held, r)
	bulky := len(r.Captured)+len(r.Sent)+len(r.Received) > bulkyRecords
	if r.End/sendEvery != a.sent/sendEvery || r.End >= a.duration || r.Final || bulky {
		a.outbox.Put(control.Message{Reports: a.held})
		a.held, a.sent = nil, r.End
	}
}

// answer carries out one command, and returns the node's role after it.
func (a *agent) answer(r role, cmd *control.Command) role {
	var reply control.Reply
	var err error
	switch {
	case cmd.Op == control.OpClock:
		reply.Clock = clock.Monotonic()
	case cmd.Op == control.OpSetup && r == nil:
		r, err = a.setUp(cmd.Setup)
	case r == nil:
		err = errors.New("the node is not set up")
	default:
		if cmd.Op == control.OpStart {
			a.meter.start()
		}
		err = r.handle(cmd, &reply)
	}
	if err != nil {
		reply.Error, reply.BadInput = err.Error(), badinput.Is(err)
	}
	a.outbox.Put(control.Message{Reply: &reply})
	return r
}

func (a *agent) setUp(s *control.Setup) (role, error) {
	a.meter.watchMachine, a.duration = s.WatchMachine, s.Plan.Duration
	switch router := s.Plan.Nodes[s.Node].Router; {
	case router && s.Plan.Kernel:
		return newBridge(s, a.report)
	case router:
		return newRouter(s, a.report)
	case s.Plan.Kernel:
		if err := addressPeer(s); err != nil {
			return nil, err
		}
	}
	return newHost(s, a.report)
}
