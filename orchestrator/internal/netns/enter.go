package netns

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strconv"

	"golang.org/x/sys/unix"

	"github.com/queuelab/queuelab/orchestrator/internal/launch"
	"github.com/queuelab/queuelab/orchestrator/internal/proc"
	"github.com/queuelab/queuelab/orchestrator/internal/wire"
)

// JoinCommand is the hidden subcommand that runs [Join].
const JoinCommand = "__join"

// Enter runs a program in a node's namespaces and returns its exit status.
func Enter(ctx context.Context, door launch.Door, program []string) (int, error) {
	if door.Agent.State() != proc.Alive {
		return 0, errors.New("the node is not running on this machine any more")
	}
	pid := strconv.Itoa(door.Agent.PID)
	theirs, err := os.Readlink("/proc/" + pid + "/ns/user")
	if err != nil {
		return 0, fmt.Errorf("the lab belongs to another user: run this as the user who started it (%w)", err)
	}
	line := proc.Self(append([]string{JoinCommand, pid}, program...)...)
	// Root has its rights in every namespace. Others get them by joining the
	// lab's user namespace, which a Go program cannot do: it has threads.
	if ours, _ := os.Readlink("/proc/self/ns/user"); ours != theirs && !isAdmin() {
		nsenter, err := exec.LookPath("nsenter")
		if err != nil {
			return 0, errors.New("entering a lab without root needs nsenter: install util-linux")
		}
		line = append([]string{nsenter, "--target", pid, "--user", "--preserve-credentials", "--"}, line...)
	}
	cmd := exec.CommandContext(ctx, line[0], line[1:]...)
	cmd.Cancel = func() error { return cmd.Process.Signal(unix.SIGTERM) }
	return proc.Foreground(cmd)
}

func isAdmin() bool {
	var sets [2]unix.CapUserData
	err := unix.Capget(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &sets[0])
	return err == nil && sets[0].Effective&(1<<unix.CAP_SYS_ADMIN) != 0
}

// Join takes an agent's process number and a program, and runs the program in
// the agent's namespaces. In the lab's PID namespace it dies with the lab.
func Join(args []string) (status int) {
	if len(args) < 2 {
		fmt.Fprintln(os.Stderr, JoinCommand, "is not for use by hand")
		return 2
	}
	err := wire.OnSpareThread(func() error {
		if err := join(args[0]); err != nil {
			return err
		}
		var err error
		if status, err = proc.Foreground(exec.Command(args[1], args[2:]...)); err != nil {
			status = proc.CannotRun(args[1], err)
		}
		return nil
	})
	if err != nil {
		fmt.Fprintln(os.Stderr, "queuelab: cannot enter the node:", err)
		return 1
	}
	return status
}

func join(pid string) error {
	dir, err := os.Getwd()
	if err != nil {
		return err
	}
	// A thread that shares its root and directory cannot change its mount namespace.
	if err := unix.Unshare(unix.CLONE_FS); err != nil {
		return err
	}
	// The mount namespace comes last, because it has another /proc.
	for _, kind := range []string{"net", "uts", "pid", "mnt"} {
		space, err := os.Open("/proc/" + pid + "/ns/" + kind)
		if err != nil {
			return err
		}
		err = unix.Setns(int(space.Fd()), 0)
		space.Close()
		if err != nil {
			return fmt.Errorf("join its %s namespace: %w", kind, err)
		}
	}
	return os.Chdir(dir)
}
