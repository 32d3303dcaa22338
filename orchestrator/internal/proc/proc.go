// Package proc starts, identifies and listens to the processes that make up a lab.
package proc

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"os/signal"
	"strings"
	"syscall"
)

// Self returns the command line that runs this program again with other arguments.
func Self(args ...string) []string {
	const running = "/proc/self/exe"
	// In the node image the dynamic loader is the executable, and its own
	// arguments precede those that the program sees.
	if raw, err := os.ReadFile("/proc/self/cmdline"); err == nil {
		line := strings.Split(strings.TrimSuffix(string(raw), "\x00"), "\x00")
		if extra := len(line) - len(os.Args); extra > 0 && line[1] == "--library-path" {
			return append(line[:extra+1], args...)
		}
	}
	// The real name reads better in ps, unless a new build has taken it.
	path, _ := os.Executable()
	named, err1 := os.Stat(path)
	actual, err2 := os.Stat(running)
	if err1 != nil || err2 != nil || !os.SameFile(named, actual) {
		path = running
	}
	return append([]string{path}, args...)
}

// Foreground runs a command on this process's standard streams and returns its
// status as a shell would. The terminal signals the command itself, so this
// process only has to survive that, and passes on requests to terminate. The
// command starts from the calling thread.
func Foreground(cmd *exec.Cmd) (int, error) {
	cmd.Stdin, cmd.Stdout, cmd.Stderr = os.Stdin, os.Stdout, os.Stderr
	signals := make(chan os.Signal, 8)
	signal.Notify(signals, syscall.SIGINT, syscall.SIGQUIT, syscall.SIGTERM, syscall.SIGHUP)
	defer signal.Stop(signals)
	if err := cmd.Start(); err != nil {
		return 0, err
	}
	done := make(chan error, 1)
	go func() { done <- cmd.Wait() }()
	for {
		select {
		case s := <-signals:
			if s == syscall.SIGTERM || s == syscall.SIGHUP || !inForeground() {
				_ = cmd.Process.Signal(s) // fails only if the command has just ended
			}
		case err := <-done:
			if cmd.ProcessState == nil {
				return 0, err
			}
			if status := cmd.ProcessState.Sys().(syscall.WaitStatus); status.Signaled() {
				return 128 + int(status.Signal()), nil
			}
			return cmd.ProcessState.ExitCode(), nil
		}
	}
}

// inForeground reports whether a terminal's keys signal this process's group.
func inForeground() bool {
	fields, err := stat("self")
	return err == nil && fields[statGroup] == fields[statTerminalGroup]
}

// CannotRun tells the user why a program did not start, and returns the status
// that a shell gives for that.
func CannotRun(program string, err error) int {
	if errors.Is(err, exec.ErrNotFound) || errors.Is(err, fs.ErrNotExist) {
		fmt.Fprintf(os.Stderr, "queuelab: %s: no such program on this machine\n", program)
		return 127
	}
	fmt.Fprintf(os.Stderr, "queuelab: cannot run %s: %v\n", program, err)
	return 126
}

// Fields of /proc/PID/stat, counted from the one after the command's name.
const (
	statState         = 0
	statGroup         = 2
	statTerminalGroup = 5
	statStart         = 19
)

func stat(pid string) ([]string, error) {
	raw, err := os.ReadFile("/proc/" + pid + "/stat")
	if err != nil {
		return nil, err
	}
	fields := strings.Fields(string(raw[bytes.LastIndexByte(raw, ')')+1:]))
	if len(fields) <= statStart {
		return nil, fmt.Errorf("/proc/%s/stat is cut short", pid)
	}
	return fields, nil
}
