package launch_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/queuelab/queuelab/orchestrator"
	"github.com/queuelab/queuelab/orchestrator/internal/docker"
	"github.com/queuelab/queuelab/orchestrator/internal/launch"
	"github.com/queuelab/queuelab/orchestrator/internal/netns"
	"github.com/queuelab/queuelab/orchestrator/internal/proc"
)

// machineState is what a lab's mounts and names could change. The machine's network is compared in e2e, on a machine that nothing else uses.
func machineState(t *testing.T) string {
	return must(os.Hostname())(t) + command(t, "cat", "/etc/hosts", "/etc/resolv.conf")
}

func TestLab(t *testing.T) {
	before := machineState(t)
	eachRuntime(t, func(t *testing.T, rt launch.Runtime) {
		p := chain(2, 2)
		p.Nodes[1].Name = "a router\n# with " + strings.Repeat("a long name ", 30)
		lab, runID := start(t, rt, p)
		r1, r2, h1, h2 := lab.Nodes()[0], lab.Nodes()[1], lab.Nodes()[2], lab.Nodes()[3]

		expect(t, r2, "lo up\nql1 up mtu 600 packets 0 noqueue", "network")
		expect(t, h1, "lo up\neth0 up mtu 576 packets 0 noqueue 198.18.0.3/32 at 02:00:00:00:00:01 burst 54"+
			" to 0.0.0.0/0 via 198.18.0.1 198.18.0.1 is 02:00:00:00:00:02", "network")
		expect(t, r1, "0", "read", "/proc/sys/net/ipv4/ip_forward")
		expect(t, h1, "reno", "read", "/proc/sys/net/ipv4/tcp_congestion_control")
		expect(t, h1, "4096 131072 268435456", "read", "/proc/sys/net/ipv4/tcp_rmem")
		expect(t, h1, "r1", "reverse", "198.18.0.1")

		expect(t, r1, "", "bridge", "ql3", "ql5")
		expect(t, h2, "", "listen")
		expect(t, h1, fmt.Sprint(transferBytes), "send", "h2")
		expect(t, r1, "590", "longest")
		expect(t, r2, "lo up\nql1 up mtu 600 packets 0 noqueue", "network")

		ownSession := sessionOf(t, os.Getpid())
		for i, n := range lab.Nodes() {
			if !isAgent(n.PID) || n.Machine != "" {
				t.Fatalf("node %d has process %d on machine %q, want its agent on this one", i, n.PID, n.Machine)
			}
			if sessionOf(t, n.PID) == ownSession {
				t.Errorf("node %d would get the terminal's Ctrl-C", i)
			}
		}
		if after := machineState(t); after != before {
			t.Errorf("the machine changed from\n%s\nto\n%s", before, after)
		}

		if _, err := tryAsk(h2, "die", "out of cheese"); !errors.Is(err, io.EOF) || h2.LastWords() != "out of cheese" {
			t.Errorf("a dying node gave %v and the last words %q", err, h2.LastWords())
		}
		// Close has to remove these too.
		expect(t, h1, "", "daemon", runID)
		if rt.Name() == netns.Name || os.Geteuid() == 0 {
			signal(t, h1.PID, syscall.SIGSTOP)
			signal(t, r2.PID, syscall.SIGKILL)
			if !eventually(func() bool { return r2.LastWords() == "ended by SIGKILL" }) {
				t.Errorf("a killed node has the last words %q", r2.LastWords())
			}
		}
	})
}

func sessionOf(t *testing.T, pid int) string {
	stat := string(must(os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid)))(t))
	return strings.Fields(stat[strings.LastIndexByte(stat, ')')+1:])[3]
}

func signal(t *testing.T, pid int, s syscall.Signal) {
	t.Helper()
	if !isAgent(pid) {
		t.Fatalf("process %d is no agent", pid)
	}
	if err := syscall.Kill(pid, s); err != nil {
		t.Fatal(err)
	}
}

func TestLabsDoNotMeet(t *testing.T) {
	t.Parallel()
	first, _ := start(t, netns.Runtime{}, chain(1, 2))
	second, _ := start(t, netns.Runtime{}, chain(1, 2))
	for _, lab := range []launch.Lab{first, second} {
		expect(t, lab.Nodes()[0], "", "bridge", "ql1", "ql3")
		expect(t, lab.Nodes()[2], "", "listen")
	}
	expect(t, first.Nodes()[1], fmt.Sprint(transferBytes), "send", "h2")
	expect(t, second.Nodes()[0], "0", "longest")
	if err := first.Close(); err != nil {
		t.Fatal(err)
	}
	expect(t, second.Nodes()[1], fmt.Sprint(transferBytes), "send", "h2")
}

func TestHundredRouters(t *testing.T) {
	t.Parallel()
	lab, _ := start(t, netns.Runtime{}, chain(100, 200))
	nodes := lab.Nodes()
	expect(t, nodes[99], "", "bridge", "ql595", "ql597")
	expect(t, nodes[299], "", "listen")
	expect(t, nodes[298], fmt.Sprint(transferBytes), "send", "h200")
}

func TestFailedLaunchLeavesNothing(t *testing.T) {
	eachRuntime(t, func(t *testing.T, rt launch.Runtime) {
		p, runID := chain(1, 1), newRunID()
		p.MTU = 1 << 20
		_, err := rt.Launch(t.Context(), runID, p)
		if err == nil || !strings.Contains(err.Error(), "wire node r1") {
			t.Errorf("an MTU that no veth has gave %v", err)
		}
		ctx, cancel := context.WithCancel(t.Context())
		go func() {
			defer cancel()
			if rt.Name() == docker.Name {
				eventually(func() bool { return len(containers(t, runID)) > 0 })
			}
		}()
		if _, err = rt.Launch(ctx, runID, chain(10, 20)); !errors.Is(err, context.Canceled) {
			t.Errorf("a cancelled launch gave %v", err)
		}
		if left := leftovers(t, runID); len(left) > 0 {
			t.Errorf("left: %q", left)
		}
	})
}

func TestKilledOwnerLeavesNothing(t *testing.T) {
	eachRuntime(t, func(t *testing.T, rt launch.Runtime) {
		for _, stage := range []string{"starting", "running"} {
			t.Run(stage, func(t *testing.T) {
				t.Parallel()
				runID := newRunID()
				owner := proc.Detached("__own", rt.Name(), runID)
				owner.Env, owner.Stderr = append(os.Environ(), "QUEUELAB_TEST_RUN="+runID), os.Stderr
				defer must(owner.StdinPipe())(t).Close()
				output := must(owner.StdoutPipe())(t)
				must(0, owner.Start())(t)
				agents := make([]int, 2)
				if stage == "starting" {
					awaitFirstTrace(t, rt, runID)
				} else if must(fmt.Fscan(output, &agents[0], &agents[1]))(t); rt.Name() == netns.Name || os.Geteuid() == 0 {
					signal(t, agents[1], syscall.SIGSTOP)
				}
				must(0, syscall.Kill(-owner.Process.Pid, syscall.SIGKILL))(t)
				_ = owner.Wait() // reports the kill
				if !eventually(func() bool { return len(leftovers(t, runID, agents...)) == 0 }) {
					t.Errorf("left: %q", leftovers(t, runID, agents...))
				}
			})
		}
	})
}

// awaitFirstTrace returns as soon as a lab has a container, or a process beside its owner.
func awaitFirstTrace(t *testing.T, rt launch.Runtime, runID string) {
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); {
		if rt.Name() == docker.Name && len(containers(t, runID)) > 0 || rt.Name() == netns.Name && len(processes(runID)) > 1 {
			return
		}
	}
	t.Fatal("the lab did not start")
}

func TestDoctor(t *testing.T) {
	t.Parallel()
	found := map[string]bool{}
	for _, c := range orchestrator.Doctor(t.Context()) {
		if found[c.Name] = c.OK; c.Detail == "" || c.OK != (c.Remedy == "") {
			t.Errorf("%+v needs a detail, and a remedy just if it failed", c)
		}
	}
	for _, name := range []string{"docker", "netns", "congestion controls", "ffmpeg"} {
		if !found[name] {
			t.Errorf("the check %s is not OK", name)
		}
	}
}

// TestWithoutRoot runs other tests again as nobody, in the group docker.
func TestWithoutRoot(t *testing.T) {
	t.Parallel()
	dir := must(os.MkdirTemp("", "queuelab-test"))(t)
	defer os.RemoveAll(dir)
	must(0, os.Chmod(dir, 0o755))(t)
	binary := filepath.Join(dir, "launch.test")
	command(t, "install", "-m", "755", must(os.Executable())(t), binary)

	cmd := exec.Command(binary, "-test.run", "^Test(Lab|Exec|CommandHost|KilledOwnerLeavesNothing)$", "-test.parallel", "4", "-test.v")
	cmd.Dir, cmd.Env = dir, append(os.Environ(), nested+"=1")
	if os.Geteuid() == 0 {
		const nobody = 65534
		group := must(strconv.Atoi(must(user.LookupGroup("docker"))(t).Gid))(t)
		cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody, Groups: []uint32{uint32(group)}}}
		cmd.Env = append(cmd.Env, "HOME="+dir)
	}
	if output, err := cmd.CombinedOutput(); err != nil || !strings.Contains(string(output), "--- PASS: TestLab/docker") {
		t.Errorf("%v\n%s", err, output)
	}
}

func TestForbiddenNamespacesGetTheRemedy(t *testing.T) {
	t.Parallel()
	// The limit belongs to the new user namespace, not to the machine.
	const script = `echo 0 > /proc/sys/user/max_net_namespaces && exec "$@"`
	args := append([]string{"--user", "--map-root-user", "sh", "-ec", script, "sh"}, proc.Self("__own", netns.Name, newRunID())...)
	output, err := exec.Command("unshare", args...).CombinedOutput()
	if err == nil || !strings.Contains(string(output), netns.Remedy) {
		t.Errorf("%v: %s", err, output)
	}
}

// BenchmarkLaunch measures the time until every agent has answered.
func BenchmarkLaunch(b *testing.B) {
	for _, size := range []struct {
		runtime string
		routers int
	}{{netns.Name, 4}, {netns.Name, 10}, {netns.Name, 100}, {docker.Name, 4}} {
		b.Run(fmt.Sprintf("%s/%d-routers", size.runtime, size.routers), func(b *testing.B) {
			rt := must(runtimeNamed(size.runtime))(b)
			for b.Loop() {
				lab := must(rt.Launch(b.Context(), newRunID(), chain(size.routers, 2*size.routers)))(b)
				for _, n := range lab.Nodes() {
					must(tryAsk(n, "longest"))(b)
				}
				b.StopTimer()
				must(0, lab.Close())(b)
				b.StartTimer()
			}
		})
	}
}
