package docker

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/containerd/errdefs"
	"github.com/docker/docker/api/types/container"
	"github.com/docker/docker/client"
	"github.com/docker/docker/pkg/stdcopy"
	"golang.org/x/sys/unix"
	"golang.org/x/term"

	"github.com/queuelab/queuelab/nodeimage"
	"github.com/queuelab/queuelab/orchestrator/internal/launch"
)

// Enter runs a program of this machine in a node's network and returns its exit
// status. The program gets a container that shares the node's network and PID
// namespaces, so it needs no root and ends with the node.
func Enter(ctx context.Context, door launch.Door, program []string) (int, error) {
	e, err := connect(ctx, callTimeout, client.WithHost(door.Engine), client.WithVersionFromEnv())
	if err != nil {
		return 0, err
	}
	defer e.Close()
	s, err := e.visitorSpec(ctx, door.Container, program)
	if err != nil {
		return 0, err
	}
	signals := make(chan os.Signal, 8)
	signal.Notify(signals, syscall.SIGINT, syscall.SIGQUIT, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGWINCH, syscall.SIGPIPE)
	defer signal.Stop(signals)
	life, end := context.WithCancel(context.WithoutCancel(ctx))
	defer end()
	// Should this fail, the lab's own clean-up finds the container by its labels.
	defer func() { _ = e.remove(life, s.name) }()

	visit, err := e.start(ctx, life, s)
	if err != nil {
		return 0, fmt.Errorf("start a container for %s: %w", program[0], err)
	}
	if s.config.Tty {
		saved, err := term.MakeRaw(unix.Stdin)
		if err != nil {
			return 0, err
		}
		defer func() { _ = term.Restore(unix.Stdin, saved) }() // fails only if the terminal is gone
		e.pass(life, visit.id, syscall.SIGWINCH)
	}
	output := visit.relay(s.config.Tty)
	for cancelled := ctx.Done(); ; {
		select {
		case received := <-signals:
			e.pass(life, visit.id, received.(syscall.Signal))
		case <-cancelled:
			cancelled = nil
			e.pass(life, visit.id, syscall.SIGTERM)
		case err := <-output:
			if errors.Is(err, syscall.EPIPE) {
				return 128 + int(syscall.SIGPIPE), nil
			} else if err != nil {
				return 0, err
			}
			return visit.status()
		}
	}
}

func (e *Engine) visitorSpec(ctx context.Context, nodeID string, program []string) (*spec, error) {
	node, err := e.api.ContainerInspect(ctx, nodeID)
	if errdefs.IsNotFound(err) || err == nil && !node.State.Running {
		return nil, errors.New("the node is not running any more")
	} else if err != nil {
		return nil, err
	}
	im, err := nodeimage.Own()
	if err != nil {
		return nil, err
	}
	labels := map[string]string{}
	for _, key := range []string{LabelRun, LabelLab, labelOwner, LabelNode} {
		labels[key] = node.Config.Labels[key]
	}
	s := e.newSpec(im, labels)
	s.name = strings.TrimPrefix(node.Name, "/") + "-exec-" + strings.ToLower(rand.Text()[:6])
	s.host.NetworkMode, s.host.PidMode = container.NetworkMode("container:"+nodeID), container.PidMode("container:"+nodeID)
	if e.podman { // Docker shares the host name with the network
		s.config.Hostname = node.Config.Hostname
	}
	// A container's terminal carries all three streams, so one that is redirected rules it out.
	s.config.Tty = term.IsTerminal(unix.Stdin) && term.IsTerminal(unix.Stdout) && term.IsTerminal(unix.Stderr)
	if width, height, err := term.GetSize(unix.Stdout); err == nil {
		s.host.ConsoleSize = [2]uint{uint(height), uint(width)}
	}
	return s, e.viewMachine(s, program)
}

// relay joins the session to this process's streams, and reports the end of its output.
func (s *session) relay(terminal bool) <-chan error {
	go func() {
		// A job in the background would be stopped for reading its terminal,
		// although the program may never want input.
		if group, err := unix.IoctlGetInt(unix.Stdin, unix.TIOCGPGRP); err != nil || group == syscall.Getpgrp() {
			_, _ = io.Copy(s.conn.Conn, os.Stdin) // the program need not read it all
		}
		if !terminal {
			_ = s.conn.CloseWrite() // nor be running still
		}
	}()
	done := make(chan error, 1)
	go func() {
		var err error
		if terminal {
			_, err = io.Copy(os.Stdout, s.conn.Reader)
		} else {
			_, err = stdcopy.StdCopy(os.Stdout, os.Stderr, s.conn.Reader)
		}
		if errors.Is(err, syscall.ECONNRESET) {
			err = nil // the program left input unread
		}
		done <- err
	}()
	return done
}

// pass hands a signal on. That fails only for a program that has just ended,
// or that has no terminal to resize.
func (e *Engine) pass(ctx context.Context, id string, s syscall.Signal) {
	switch s {
	case syscall.SIGPIPE: // relay reports it
	case syscall.SIGWINCH:
		if width, height, err := term.GetSize(unix.Stdout); err == nil {
			_ = e.api.ContainerResize(ctx, id, container.ResizeOptions{Height: uint(height), Width: uint(width)})
		}
	default:
		_ = e.api.ContainerKill(ctx, id, unix.SignalName(s))
	}
}
