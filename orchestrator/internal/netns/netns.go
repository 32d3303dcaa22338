// Package netns runs a lab in plain namespaces.
//
// The orchestrator starts a supervisor as the first process of new PID, mount
// and network namespaces, inside a user namespace unless it is root. The
// supervisor starts an agent for each host and each group of routers, in a
// network namespace of its own, hands the agents' pipes back, and wires them. It
// exits when its standard input closes, and the kernel then kills all that is in
// its PID namespace. No namespace has a name, so nothing is left to clean up.
package netns

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"sync"
	"syscall"
	"time"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/orchestrator/internal/launch"
	"github.com/queuelab/queuelab/orchestrator/internal/proc"
	"github.com/queuelab/queuelab/orchestrator/internal/wire"
)

// Name is the runtime's name.
const Name = "netns"

// Remedy says how to be allowed to make a lab's namespaces.
const Remedy = "run as root, use Docker, or allow user namespaces: " +
	"sysctl kernel.apparmor_restrict_unprivileged_userns=0 (Ubuntu), kernel.unprivileged_userns_clone=1 (Debian) " +
	"or user.max_user_namespaces=10000; a container must be privileged"

// ErrNotAllowed means that this user cannot make a lab's namespaces.
var ErrNotAllowed = errors.New("this user may not make network namespaces")

// Runtime is the netns runtime.
type Runtime struct{}

// Name returns [Name].
func (Runtime) Name() string { return Name }

// Check returns bad input if the runtime cannot run a plan.
func (Runtime) Check(p *plan.Plan) error {
	for _, n := range p.Nodes {
		if n.Image != "" {
			return badinput.Errorf("host %s names the image %s, which needs Docker: use --runtime docker, or take the image out", n.Name, n.Image)
		}
	}
	return nil
}

// Launch implements [launch.Runtime].
func (r Runtime) Launch(ctx context.Context, _ string, p *plan.Plan) (launch.Lab, error) {
	if err := r.Check(p); err != nil {
		return nil, err
	}
	first, err := groupRouters(p)
	if err != nil {
		return nil, err
	}
	l, err := open(ctx, wire.NewLayout(p).Group(first))
	if errors.Is(err, ErrNotAllowed) {
		return nil, fmt.Errorf("%w; %s", err, Remedy)
	} else if err != nil {
		return nil, err
	}
	for node, runner := range first {
		if runner != node {
			l.nodes[runner].Others = append(l.nodes[runner].Others, node)
		}
	}
	return l, nil
}

// Probe makes and removes an empty lab. It reports whether that took a user namespace.
func Probe(ctx context.Context) (userNamespace bool, err error) {
	l, err := open(ctx, nil)
	if err != nil {
		return false, err
	}
	return l.supervisor.SysProcAttr.UidMappings != nil, l.Close()
}

type lab struct {
	supervisor *exec.Cmd
	// lifeline is the supervisor's standard input.
	lifeline  io.WriteCloser
	handover  *net.UnixConn
	lastWords *proc.Tail
	nodes     []launch.Node
	close     func() error
}

func (l *lab) Nodes() []launch.Node { return l.nodes }
func (l *lab) Close() error         { return l.close() }

func open(ctx context.Context, layout wire.Layout) (*lab, error) {
	l, err := startSupervisor(os.Geteuid() != 0)
	if errors.Is(err, syscall.EPERM) && os.Geteuid() == 0 {
		l, err = startSupervisor(true) // root in a container may lack CAP_SYS_ADMIN
	}
	switch {
	case errors.Is(err, os.ErrPermission), errors.Is(err, syscall.ENOSPC), errors.Is(err, syscall.EINVAL):
		return nil, fmt.Errorf("%w (%w)", ErrNotAllowed, errors.Unwrap(err))
	case err != nil:
		return nil, fmt.Errorf("start the lab's supervisor: %w", err)
	}
	stop := context.AfterFunc(ctx, l.kill)
	err = l.build(layout)
	if stop() && err == nil {
		return l, nil
	}
	if closeErr := l.Close(); closeErr != nil {
		return nil, errors.Join(ctx.Err(), err, closeErr)
	}
	switch words := l.lastWords.String(); {
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case l.supervisor.ProcessState.ExitCode() == statusNotAllowed:
		return nil, fmt.Errorf("%w (%s)", ErrNotAllowed, words)
	case words != "":
		return nil, fmt.Errorf("build the lab: %s", words)
	}
	return nil, fmt.Errorf("build the lab: %w", err)
}

func startSupervisor(userNamespace bool) (*lab, error) {
	cmd := proc.Detached(SupervisorCommand)
	attr := cmd.SysProcAttr
	attr.Cloneflags = syscall.CLONE_NEWPID | syscall.CLONE_NEWNS | syscall.CLONE_NEWNET
	if userNamespace {
		attr.Cloneflags |= syscall.CLONE_NEWUSER
		attr.UidMappings = []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: 1}}
		attr.GidMappings = []syscall.SysProcIDMap{{HostID: os.Getegid(), Size: 1}}
	}
	handover, theirs, err := handoverPair()
	if err != nil {
		return nil, err
	}
	defer theirs.Close()
	l := &lab{supervisor: cmd, handover: handover, lastWords: proc.NewTail()}
	l.close = sync.OnceValue(l.remove)
	cmd.Stdout, cmd.Stderr = theirs, l.lastWords
	if l.lifeline, err = cmd.StdinPipe(); err == nil {
		err = cmd.Start()
	}
	if err != nil {
		handover.Close()
		return nil, err
	}
	return l, nil
}

func (l *lab) build(layout wire.Layout) error {
	if err := json.NewEncoder(l.lifeline).Encode(layout); err != nil {
		return err
	}
	for _, n := range layout {
		if n.Guest {
			l.nodes = append(l.nodes, launch.Node{})
			continue
		}
		pid, pipes, err := receiveAgent(l.handover)
		if err != nil {
			return err
		}
		// An agent that has died already gets a door that leads nowhere. Its
		// death is told by its stream.
		id, _ := proc.Identify(pid)
		l.nodes = append(l.nodes, launch.Node{
			Stream: stream{pipes[1], pipes[0]}, PID: pid, LastWords: proc.Follow(pipes[2]).String,
			Door: launch.Door{Runtime: Name, Agent: id},
		})
	}
	_, err := l.handover.Read(make([]byte, 1))
	return err
}

func (l *lab) kill() {
	_ = l.supervisor.Process.Kill() // fails only if it has ended
}

// remove relies on the kernel: the first process of a PID namespace cannot be
// waited for until all the others are gone.
func (l *lab) remove() error {
	l.kill()
	l.handover.Close()
	for _, n := range l.nodes {
		if n.Stream != nil {
			n.Stream.Close()
		}
	}
	gone := make(chan struct{})
	go func() {
		_ = l.supervisor.Wait() // it was killed, or its last words tell
		l.lastWords.Close()
		close(gone)
	}()
	select {
	case <-gone:
		return nil
	case <-time.After(20 * time.Second):
		return errors.New("the lab's processes were killed, but not all have gone: resume any suspended `queuelab exec`")
	}
}

type stream struct {
	io.ReadCloser
	io.WriteCloser
}

func (s stream) Close() error { return errors.Join(s.WriteCloser.Close(), s.ReadCloser.Close()) }
