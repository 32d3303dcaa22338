package sources

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/node/telemetry"
)

const (
	// killDelay is the time from SIGTERM to SIGKILL.
	killDelay = time.Second
	// A flow keeps the first outputHead bytes of its output, and the last outputTail of each span.
	outputHead, outputTail = 4 << 20, 64 << 10
)

// A command runs a program in each span, in a process group of its own.
type command struct {
	index int
	path  string
	args  []string

	mu      sync.Mutex
	pending []telemetry.Output
	kept    int
	tail    []byte
	beyond  int64 // bytes of this span past the head
	// names are those of the numbers that it has reported.
	names []string
}

func newCommand(flow int, args []string) (*command, error) {
	if len(args) == 0 {
		return nil, badinput.Errorf("the command is empty: name a program")
	}
	path, err := exec.LookPath(args[0])
	if err != nil {
		return nil, badinput.Errorf("cannot run %q (%v): install it, give its full path, or under Docker give the host an image that has it",
			args[0], errors.Unwrap(err))
	}
	return &command{index: flow, path: path, args: args}, nil
}

func (c *command) run(ctx context.Context, _ int) error {
	// Pdeathsig comes when the thread that started the program ends, so this one must last.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()

	output, input, err := os.Pipe()
	if err != nil {
		return err
	}
	defer output.Close()
	numbers, reporting, err := os.Pipe()
	if err != nil {
		input.Close()
		return err
	}
	defer numbers.Close()
	cmd := &exec.Cmd{
		Path: c.path, Args: c.args, Stdout: input, Stderr: input, ExtraFiles: []*os.File{reporting},
		SysProcAttr: &syscall.SysProcAttr{Setsid: true, Pdeathsig: syscall.SIGKILL},
	}
	err = cmd.Start()
	input.Close()
	reporting.Close()
	if err != nil {
		return fmt.Errorf("start its command: %w", err)
	}
	copied := make(chan struct{})
	go func() {
		defer close(copied)
		_, _ = io.Copy(c, output) // ends with the last writer, or at the deadline below
	}()
	var reading sync.WaitGroup
	reading.Go(func() { c.readNumbers(numbers) })

	stopped, err := supervise(ctx, cmd.Process.Pid, copied)
	if e := cmd.Wait(); cmd.ProcessState == nil {
		err = errors.Join(err, e)
	}
	// A process that left the group may hold the pipe open for ever.
	_ = output.SetReadDeadline(time.Now().Add(killDelay / 4))
	_ = numbers.SetReadDeadline(time.Now().Add(killDelay / 4))
	<-copied
	reading.Wait()
	if err == nil {
		c.exited(status(cmd.ProcessState, stopped))
	}
	return err
}

// supervise returns when the program and all that share its output are done, or
// else stops them when ctx ends. Either way it leaves the group killed, and
// reports whether the program itself was still running when ctx ended.
func supervise(ctx context.Context, pid int, outputClosed <-chan struct{}) (stopped bool, err error) {
	// The leader is not reaped before this returns, so the group's number cannot pass to another.
	defer func() { _ = unix.Kill(-pid, unix.SIGKILL) }()
	release, err := tether(pid)
	if err != nil {
		return false, fmt.Errorf("tie its command to the node: %w", err)
	}
	defer release()

	exited, done := make(chan struct{}), make(chan struct{})
	go func() {
		var info unix.Siginfo
		for errors.Is(unix.Waitid(unix.P_PID, pid, &info, unix.WEXITED|unix.WNOWAIT, nil), unix.EINTR) {
		}
		close(exited)
		<-outputClosed
		close(done)
	}()
	select {
	case <-done:
		return false, nil
	case <-ctx.Done():
	}
	select {
	case <-exited:
	default:
		stopped = true
	}
	_ = unix.Kill(-pid, unix.SIGTERM)
	select {
	case <-done:
	case <-time.After(killDelay):
	}
	return stopped, nil
}

// tether has the kernel kill a process group when this process ends, however
// it ends; Pdeathsig alone would spare the program's children. Each end of a
// pipe is set to send the group SIGKILL when the other closes.
func tether(group int) (release func(), err error) {
	var ends [2]int
	if err := unix.Pipe2(ends[:], unix.O_CLOEXEC); err != nil {
		return nil, err
	}
	release = func() {
		unix.Close(ends[0])
		unix.Close(ends[1])
	}
	for _, fd := range ends {
		for _, set := range [][2]int{{unix.F_SETOWN, -group}, {unix.F_SETSIG, int(unix.SIGKILL)}, {unix.F_SETFL, unix.O_ASYNC}} {
			if _, err := unix.FcntlInt(uintptr(fd), set[0], set[1]); err != nil {
				release()
				return nil, err
			}
		}
	}
	return release, nil
}

// status gives death by a signal as a shell does.
func status(state *os.ProcessState, stopped bool) int {
	if stopped {
		return -1
	}
	if s := state.Sys().(syscall.WaitStatus); s.Signaled() {
		return 128 + int(s.Signal())
	}
	return state.ExitCode()
}

// Write takes the program's output.
func (c *command) Write(b []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	head := min(len(b), outputHead-c.kept)
	if head > 0 {
		o := c.current()
		o.Text = append(o.Text, b[:head]...)
		c.kept += head
	}
	c.beyond += int64(len(b) - head)
	if c.tail = append(c.tail, b[head:]...); len(c.tail) > 2*outputTail {
		c.tail = append(c.tail[:0], c.tail[len(c.tail)-outputTail:]...)
	}
	return len(b), nil
}

func (c *command) current() *telemetry.Output {
	if n := len(c.pending); n == 0 || c.pending[n-1].Exited {
		c.pending = append(c.pending, telemetry.Output{Flow: c.index})
	}
	return &c.pending[len(c.pending)-1]
}

func (c *command) exited(status int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	o, tail := c.current(), c.tail[max(len(c.tail)-outputTail, 0):]
	if omitted := c.beyond - int64(len(tail)); omitted > 0 {
		o.Text = fmt.Appendf(o.Text, "\n[queuelab: %d bytes of output left out]\n", omitted)
	}
	o.Text, o.Exited, o.Status = append(o.Text, tail...), true, status
	c.tail, c.beyond = nil, 0
}

func (c *command) collect(r *telemetry.Report) {
	c.mu.Lock()
	defer c.mu.Unlock()
	r.Output, c.pending = append(r.Output, c.pending...), nil
}
