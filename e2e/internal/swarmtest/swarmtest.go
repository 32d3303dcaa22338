// Package swarmtest makes a real Docker swarm of two engines for tests. It needs root.
//
// Each engine has namespaces of its own for its network, mounts, host name and
// processes, and keeps its state in memory. One veth pair joins the two, and
// nothing leads out. So the machine's own engine is never involved, and when an
// engine's first process ends, the kernel removes all the rest.
package swarmtest

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// ClockShift is how far the worker's monotonic clock is ahead of the manager's.
const ClockShift = 5000 * time.Second

// A Swarm has two machines.
type Swarm struct {
	Manager, Worker *Engine
	dir             string
}

// An Engine is one machine.
type Engine struct {
	// Name is its host name, and Host the value of DOCKER_HOST that reaches it.
	Name, Host string

	address, cgroup, log string
	cmd                  *exec.Cmd
	ended                chan struct{}
}

// Start returns two engines that are linked, but in no swarm yet.
func Start() (_ *Swarm, err error) {
	s := new(Swarm)
	if s.dir, err = os.MkdirTemp("", "queuelab-swarm-"); err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			err = errors.Join(err, s.Close())
		}
	}()
	if s.Manager, err = s.start("alpha", "192.0.2.1"); err != nil {
		return nil, err
	}
	if s.Worker, err = s.start("beta", "192.0.2.2", "--time", "--monotonic", fmt.Sprint(ClockShift.Seconds())); err != nil {
		return nil, err
	}
	for _, e := range s.Engines() {
		if err := e.await(); err != nil {
			return nil, err
		}
	}
	if _, err := s.Manager.Inside("ip", "link", "add", "uplink", "type", "veth", "peer", "name", "uplink", "netns", s.Worker.pid()); err != nil {
		return nil, err
	}
	for _, e := range s.Engines() {
		if _, err := e.Inside("sh", "-ec", `ip address add "$0"/24 dev uplink; ip link set uplink up`, e.address); err != nil {
			return nil, err
		}
	}
	return s, nil
}

// Engines returns the manager and the worker.
func (s *Swarm) Engines() []*Engine { return []*Engine{s.Manager, s.Worker} }

// With an empty /run the engine starts a containerd of its own, so its
// containers share its namespaces. The shell stays, to reap orphans.
const boot = `mount -t tmpfs tmpfs /run
hostname "$0"
ip link set lo up
echo {} >/run/daemon.json
dockerd --config-file /run/daemon.json --data-root /run/data --bridge none --exec-opt native.cgroupdriver=cgroupfs --cgroup-parent "/$1" --host "$2" &
wait`

func (s *Swarm) start(name, address string, namespaces ...string) (*Engine, error) {
	e := &Engine{
		Name: name, Host: "unix://" + filepath.Join(s.dir, name+".sock"), address: address,
		cgroup: filepath.Base(s.dir) + "-" + name, log: filepath.Join(s.dir, name+".log"), ended: make(chan struct{}),
	}
	log, err := os.Create(e.log)
	if err != nil {
		return nil, err
	}
	defer log.Close()
	e.cmd = exec.Command("unshare", slices.Concat(namespaces, []string{
		"--net", "--mount", "--uts", "--pid", "--fork", "--kill-child", "--mount-proc", "sh", "-ec", boot, name, e.cgroup, e.Host,
	})...)
	e.cmd.Stdout, e.cmd.Stderr, e.cmd.Env = log, log, append(os.Environ(), "PATH="+os.Getenv("PATH")+":/usr/sbin:/sbin")
	e.cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
	started := make(chan error)
	go func() {
		// The engine ends with this thread, and so with a test that crashes.
		runtime.LockOSThread()
		defer close(e.ended)
		err := e.cmd.Start()
		if started <- err; err == nil {
			_ = e.cmd.Wait() // it reports the kill
		}
	}()
	if err := <-started; err != nil {
		return nil, err
	}
	return e, nil
}

func (e *Engine) pid() string { return strconv.Itoa(e.cmd.Process.Pid) }

func (e *Engine) await() error {
	for deadline := time.After(2 * time.Minute); ; {
		if _, err := e.Docker("version"); err == nil {
			return nil
		}
		select {
		case <-time.After(200 * time.Millisecond):
			continue
		case <-e.ended:
		case <-deadline:
		}
		log, err := os.ReadFile(e.log)
		return errors.Join(fmt.Errorf("engine %s did not start:\n%s", e.Name, log), err)
	}
}

// Form makes a swarm of the engines.
func (s *Swarm) Form() error {
	if _, err := s.Manager.Docker("swarm", "init", "--advertise-addr", s.Manager.address); err != nil {
		return err
	}
	token, err := s.Manager.Docker("swarm", "join-token", "--quiet", "worker")
	if err == nil {
		_, err = s.Worker.Docker("swarm", "join", "--token", token, s.Manager.address+":2377")
	}
	if err != nil {
		return err
	}
	return s.awaitReady()
}

func (s *Swarm) awaitReady() error {
	for deadline := time.Now().Add(2 * time.Minute); ; time.Sleep(200 * time.Millisecond) {
		states, err := s.Manager.Docker("node", "ls", "--format", "{{.Status}}")
		if err != nil || states == "Ready\nReady" {
			return err
		} else if time.Now().After(deadline) {
			return fmt.Errorf("the machines are %q", states)
		}
	}
}

// Cut takes the worker off the network, without a word to anyone.
func (s *Swarm) Cut() error {
	_, err := s.Worker.Inside("ip", "link", "set", "uplink", "down")
	return err
}

// Mend undoes [Swarm.Cut], and waits until the manager has heard from the worker.
func (s *Swarm) Mend() error {
	if _, err := s.Worker.Inside("ip", "link", "set", "uplink", "up"); err != nil {
		return err
	}
	return s.awaitReady()
}

// Docker runs the docker command against the engine, and returns its output.
func (e *Engine) Docker(args ...string) (string, error) {
	return output("docker", append([]string{"--host", e.Host}, args...)...)
}

// Inside runs a program of this machine in the engine's network.
func (e *Engine) Inside(program ...string) (string, error) {
	return output("nsenter", append([]string{"--target", e.pid(), "--net"}, program...)...)
}

func output(program string, args ...string) (string, error) {
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Minute)
	defer cancel()
	var complaint bytes.Buffer
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Stderr = &complaint
	out, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("%v: %w: %s", cmd, err, &complaint)
	}
	return strings.TrimSpace(string(out)), err
}

// Close ends the engines with all their containers, and removes their files.
func (s *Swarm) Close() (err error) {
	for _, e := range s.Engines() {
		if e != nil {
			_ = e.cmd.Process.Kill() // fails only if it has ended
			<-e.ended
			err = errors.Join(err, e.removeCgroups())
		}
	}
	return errors.Join(err, os.RemoveAll(s.dir))
}

// removeCgroups succeeds only once the containers' processes are gone.
func (e *Engine) removeCgroups() error {
	roots, _ := filepath.Glob("/sys/fs/cgroup/*/" + e.cgroup) // the pattern is well formed
	var groups []string
	for _, root := range append(roots, "/sys/fs/cgroup/"+e.cgroup) {
		_ = filepath.WalkDir(root, func(path string, entry fs.DirEntry, _ error) error { // only one version's roots exist
			if entry != nil && entry.IsDir() {
				groups = append(groups, path)
			}
			return nil
		})
	}
	deadline := time.Now().Add(30 * time.Second)
	for _, group := range slices.Backward(groups) {
		for err := os.Remove(group); err != nil && !errors.Is(err, fs.ErrNotExist); err = os.Remove(group) {
			if time.Now().After(deadline) {
				return err
			}
			time.Sleep(20 * time.Millisecond)
		}
	}
	return nil
}
