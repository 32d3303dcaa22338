// Package labtest runs the built program in tests, as a user would.
package labtest

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
)

var binary string

// Main installs the program as a plain `go install` does, runs the tests and removes it.
func Main(m *testing.M) {
	dir, err := os.MkdirTemp("", "queuelab-test-")
	if err == nil {
		err = install(dir)
	}
	status := 1
	if err == nil {
		status = m.Run()
	} else {
		fmt.Fprintln(os.Stderr, err)
	}
	os.RemoveAll(dir)
	os.Exit(status)
}

func install(dir string) error {
	binary = filepath.Join(dir, "queuelab")
	cmd := exec.Command("go", "install", "github.com/queuelab/queuelab/cmd/queuelab")
	cmd.Env = append(os.Environ(), "GOBIN="+dir)
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("go install: %w\n%s", err, out)
	}
	return os.Chmod(dir, 0o755) // for tests that run as another user
}

// Binary returns the path of the program.
func Binary() string { return binary }

// A Process is one call of the program. Change Cmd before Start or Wait.
type Process struct {
	*exec.Cmd
	t        testing.TB
	out, err buffer
}

// Command prepares the program in a new working directory, with InfluxDB off.
func Command(t testing.TB, args ...string) *Process {
	// Each call runs a link of its own to the program, by which its children are known.
	dir := sharedDir(t, filepath.Dir(binary))
	own := filepath.Join(dir, "queuelab")
	if err := os.Link(binary, own); err != nil {
		t.Fatal(err)
	}
	p := &Process{Cmd: exec.Command(own, args...), t: t}
	p.Dir, p.Stdout, p.Stderr = sharedDir(t, dir), &p.out, &p.err
	p.Env = append(os.Environ(), "INFLUX_URL=off")
	p.SysProcAttr = &syscall.SysProcAttr{}
	p.WaitDelay = 15 * time.Second
	return p
}

// sharedDir makes a folder that every user may use. It goes with the program's.
func sharedDir(t testing.TB, parent string) string {
	t.Helper()
	dir, err := os.MkdirTemp(parent, "")
	if err == nil {
		err = os.Chmod(dir, 0o777)
	}
	if err != nil {
		t.Fatal(err)
	}
	return dir
}

// AsUser makes the program run as a user who is not root, but may use the Docker engine.
func (p *Process) AsUser() *Process {
	p.t.Helper()
	const nobody = 65534
	var socket syscall.Stat_t
	if err := syscall.Stat("/var/run/docker.sock", &socket); err != nil {
		p.t.Fatal(err)
	}
	p.SysProcAttr.Credential = &syscall.Credential{Uid: nobody, Gid: nobody, Groups: []uint32{socket.Gid}}
	p.Env = append(p.Env, "HOME="+p.Dir)
	return p
}

// Start starts the program, which is killed at the end of the test if it still runs.
func (p *Process) Start() *Process {
	p.t.Helper()
	if err := p.Cmd.Start(); err != nil {
		p.t.Fatal(err)
	}
	p.t.Cleanup(func() {
		if p.ProcessState == nil && p.Process.Kill() == nil {
			_ = p.Cmd.Wait() // it reports the kill
		}
	})
	return p
}

// Wait runs the program to its end, and fails the test on an exit status
// that is not in want. Death by a signal is -1.
func (p *Process) Wait(want ...int) *Process {
	p.t.Helper()
	if p.Process == nil {
		p.Start()
	}
	if err := p.Cmd.Wait(); err != nil && !errors.As(err, new(*exec.ExitError)) {
		p.t.Fatal(err)
	}
	if got := p.ProcessState.ExitCode(); !slices.Contains(want, got) {
		p.t.Fatalf("queuelab %s: exit status %d, want %v\n%s%s", strings.Join(p.Args[1:], " "), got, want, p.Out(), p.Err())
	}
	return p
}

// Finish waits for a lab that runs to its end, whatever a busy machine does to its fidelity.
func (p *Process) Finish() *Process {
	p.t.Helper()
	return p.Wait(0, 3)
}

// Out returns the standard output so far.
func (p *Process) Out() string { return p.out.String() }

// Err returns the standard error so far.
func (p *Process) Err() string { return p.err.String() }

// Summary parses the output of a call with --json.
func (p *Process) Summary() *figures.Summary {
	p.t.Helper()
	s := new(figures.Summary)
	if err := json.Unmarshal([]byte(p.Out()), s); err != nil {
		p.t.Fatalf("the output is not a summary: %v\n%s", err, p.Out())
	}
	return s
}

// File writes text to a new file, and returns its path.
func File(t testing.TB, name, text string) string {
	t.Helper()
	path := filepath.Join(sharedDir(t, filepath.Dir(binary)), name)
	if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
	return path
}

// Flow returns the flow of that name.
func Flow(t testing.TB, s *figures.Summary, name string) figures.Flow {
	t.Helper()
	return find(t, s.Flows, name, func(f figures.Flow) string { return f.Name })
}

// Link returns the link of that name.
func Link(t testing.TB, s *figures.Summary, name string) figures.Link {
	t.Helper()
	return find(t, s.Links, name, func(l figures.Link) string { return l.Name })
}

func find[T any](t testing.TB, items []T, name string, nameOf func(T) string) (none T) {
	t.Helper()
	for _, item := range items {
		if nameOf(item) == name {
			return item
		}
	}
	t.Fatalf("the summary has no %q", name)
	return none
}

// Eventually fails the test unless done becomes true within limit.
func Eventually(t testing.TB, limit time.Duration, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(limit); !done(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited %v for %s", limit, what)
		}
	}
}

// A buffer can be read while a process writes to it.
type buffer struct {
	mu    sync.Mutex
	bytes bytes.Buffer
}

func (b *buffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.bytes.Write(p)
}

func (b *buffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.bytes.String()
}
