// Package agent is the program of a node: it answers the orchestrator's
// commands, as a router or as a host, and sends a report at each tick.
package agent

import (
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"os"

	"golang.org/x/sys/unix"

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

// A reporter sends a report, or ends the agent with an error of the report's
// node. It never blocks, and is called from one goroutine.
type reporter func(*telemetry.Report, error)

type agent struct {
	out *outbox
	// newRole is [newRole], but in tests.
	newRole func(*control.Setup, *outbox) (role, error)
}

// Serve returns nil when the stream of commands ends: the orchestrator has
// finished or died, and either way the node must go.
func Serve(commands io.Reader, messages io.Writer) error {
	if file, ok := commands.(*os.File); ok {
		commands = polled(file)
	}
	if file, ok := messages.(*os.File); ok {
		messages = polled(file)
	}
	return (&agent{out: newOutbox(), newRole: newRole}).serve(commands, messages)
}

// polled returns the stream as a file that waits in Go's poller. A router has one
// Go processor, which a blocking call would keep from the packets.
func polled(file *os.File) *os.File {
	fd, err := unix.FcntlInt(file.Fd(), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return file
	}
	_ = unix.SetNonblock(fd, true) // if not, the stream still works
	return os.NewFile(uintptr(fd), file.Name())
}

func (a *agent) serve(commands io.Reader, messages io.Writer) error {
	ctx, fail := context.WithCancelCause(context.Background())
	go func() { fail(a.out.write(ctx, messages)) }()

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

// answer carries out one command, and returns the node's role after it.
func (a *agent) answer(r role, cmd *control.Command) role {
	var reply control.Reply
	var err error
	switch {
	case cmd.Op == control.OpClock:
		reply.Clock = clock.Monotonic()
	case cmd.Op == control.OpSetup && r == nil:
		a.out.meter.watchMachine, a.out.duration = cmd.Setup.WatchMachine, cmd.Setup.Plan.Duration
		r, err = a.newRole(cmd.Setup, a.out)
	case r == nil:
		err = errors.New("the node is not set up")
	default:
		if cmd.Op == control.OpStart {
			a.out.meter.start()
		}
		err = r.handle(cmd, &reply)
	}
	if err != nil {
		reply.Error, reply.BadInput = err.Error(), badinput.Is(err)
	}
	a.out.messages.Put(control.Message{Reply: &reply})
	return r
}

func newRole(s *control.Setup, out *outbox) (role, error) {
	switch router := s.Plan.Nodes[s.Node].Router; {
	case router && s.Plan.Kernel:
		return newBridge(s, out.report)
	case router:
		return newRouter(s, out)
	case s.Plan.Kernel:
		if err := addressPeer(s); err != nil {
			return nil, err
		}
	}
	return newHost(s, out.report)
}
