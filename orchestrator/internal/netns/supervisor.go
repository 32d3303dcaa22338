package netns

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"syscall"

	"github.com/containernetworking/plugins/pkg/ns"
	"golang.org/x/sys/unix"

	"github.com/queuelab/queuelab/orchestrator/internal/launch"
	"github.com/queuelab/queuelab/orchestrator/internal/proc"
	"github.com/queuelab/queuelab/orchestrator/internal/wire"
)

// SupervisorCommand is the hidden subcommand that runs [Supervise].
const SupervisorCommand = "__lab"

// statusNotAllowed is the supervisor's exit status when it has its namespaces
// but no rights in them, as under Ubuntu's AppArmor rules.
const statusNotAllowed = 77

// Supervise is the main function of a lab's first process.
func Supervise([]string) int {
	err := supervise()
	fmt.Fprintln(os.Stderr, err)
	if errors.Is(err, os.ErrPermission) {
		return statusNotAllowed
	}
	return 1
}

type supervisor struct {
	spaces []ns.NetNS
	// stderr holds the writing end of each agent's standard error, by process.
	stderr map[int]int
}

func supervise() error {
	if os.Getpid() != 1 {
		return errors.New(SupervisorCommand + " is not for use by hand")
	}
	var layout wire.Layout
	if err := json.NewDecoder(os.Stdin).Decode(&layout); err != nil {
		return err
	}
	go func() {
		_, _ = io.Copy(io.Discard, os.Stdin) // however it ends, the orchestrator is gone
		os.Exit(0)
	}()
	if err := mountViews(layout); err != nil {
		return err
	}
	s := supervisor{stderr: map[int]int{}}
	agent := proc.Self(launch.AgentCommand)
	for _, n := range layout {
		if n.Guest {
			s.spaces = append(s.spaces, nil)
		} else if err := wire.OnSpareThread(func() error { return s.start(agent, n.Hostname) }); err != nil {
			return fmt.Errorf("start node %s: %w", n.Name, err)
		}
	}
	if err := layout.Apply(s.spaces); err != nil {
		return err
	}
	if err := send(nil); err != nil {
		return err
	}
	s.reap()
	select {}
}

// start moves the thread to a new network namespace and starts an agent there.
// The namespace stays open, so a node that dies does not take its peers' veths along.
func (s *supervisor) start(agent []string, hostname string) error {
	if err := unix.Unshare(unix.CLONE_NEWNET); errors.Is(err, unix.ENOSPC) {
		return errors.New("no network namespace is left: raise the sysctl user.max_net_namespaces")
	} else if err != nil {
		return fmt.Errorf("make a network namespace: %w", err)
	}
	space, err := ns.GetNS("/proc/thread-self/ns/net")
	if err != nil {
		return err
	}
	s.spaces = append(s.spaces, space)
	if hostname != "" {
		if err := becomeMachine(hostname); err != nil {
			return err
		}
	}

	var in, out, errs [2]int
	for _, pipe := range []*[2]int{&in, &out, &errs} {
		if err := unix.Pipe2(pipe[:], unix.O_CLOEXEC); err != nil {
			return err
		}
	}
	pid, err := syscall.ForkExec(agent[0], agent, &syscall.ProcAttr{
		Env: os.Environ(), Files: []uintptr{uintptr(in[0]), uintptr(out[1]), uintptr(errs[1])},
	})
	if errors.Is(err, unix.EAGAIN) || errors.Is(err, unix.ENOMEM) {
		return fmt.Errorf("%w: the machine has no room for another process: raise `ulimit -u`, free some memory or use fewer hosts", err)
	} else if err != nil {
		return err
	}
	s.stderr[pid] = errs[1]
	err = sendAgent(pid, [3]int{in[1], out[0], errs[0]})
	for _, fd := range []int{in[0], in[1], out[0], out[1], errs[0]} {
		unix.Close(fd)
	}
	return err
}

// reap collects agents and orphans until none is left. A signal leaves an agent
// no last words, so reap adds them.
func (s *supervisor) reap() {
	for {
		var status unix.WaitStatus
		pid, err := unix.Wait4(-1, &status, 0, nil)
		if errors.Is(err, unix.ECHILD) {
			return
		}
		if fd, ok := s.stderr[pid]; ok {
			stderr := os.NewFile(uintptr(fd), "stderr")
			if status.Signaled() {
				fmt.Fprintf(stderr, "\nended by %s\n", unix.SignalName(status.Signal()))
			}
			stderr.Close()
			delete(s.stderr, pid)
		}
	}
}
