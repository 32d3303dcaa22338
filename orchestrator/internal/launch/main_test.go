// These tests hold both runtimes to the contract, with the real engine and real
// namespaces. The test binary is also the agent, the lab's owner and the caller of exec.
package launch_test

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/nodeimage"
	"github.com/queuelab/queuelab/orchestrator"
	"github.com/queuelab/queuelab/orchestrator/internal/docker"
	"github.com/queuelab/queuelab/orchestrator/internal/enter"
	"github.com/queuelab/queuelab/orchestrator/internal/launch"
	"github.com/queuelab/queuelab/orchestrator/internal/netns"
)

// patience bounds what should take a moment, on a machine that is busy.
const patience = time.Minute

// nested is set for tests that another test runs.
const nested = "QUEUELAB_TEST_NESTED"

func TestMain(m *testing.M) {
	if status, handled := orchestrator.Helper(os.Args[1:]); handled {
		os.Exit(status)
	}
	switch append(os.Args, "")[1] {
	case launch.AgentCommand:
		os.Exit(testAgent())
	case "__sleep":
		time.Sleep(5 * patience)
	case "__own":
		exitOn(own(os.Args[2], os.Args[3]))
	case "__exec":
		var door launch.Door
		exitOn(json.Unmarshal([]byte(os.Args[2]), &door))
		status, err := enter.Run(context.Background(), door, os.Args[3:])
		exitOn(err)
		os.Exit(status)
	default:
		if flag.Parse(); testing.Short() {
			return // every test here needs namespaces or Docker
		}
		// The contract is that of a node with an agent of its own.
		exitOn(os.Setenv("QUEUELAB_ROUTERS", "apart"))
		status := m.Run()
		if im, err := nodeimage.Own(); err == nil && os.Getenv(nested) == "" {
			_ = exec.Command("docker", "rmi", im.Tag).Run() // not loaded if no test needed it
		}
		os.Exit(status)
	}
}

func exitOn(err error) {
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(99)
	}
}

// own is an orchestrator that waits to be killed. Its first host has started a
// daemon, and it prints the agents' processes.
func own(runtime, runID string) error {
	rt, err := runtimeNamed(runtime)
	if err != nil {
		return err
	}
	lab, err := rt.Launch(context.Background(), runID, chain(1, 1))
	if err != nil {
		return err
	}
	if text, err := tryAsk(lab.Nodes()[1], "daemon", runID); err != nil || text != "" {
		return fmt.Errorf("start a daemon: %s %w", text, err)
	}
	fmt.Println(lab.Nodes()[0].PID, lab.Nodes()[1].PID)
	_, _ = io.Copy(io.Discard, os.Stdin)
	return lab.Close()
}

func runtimeNamed(name string) (launch.Runtime, error) {
	if name == netns.Name {
		return netns.Runtime{}, nil
	}
	return docker.Connect(context.Background(), patience)
}

func eachRuntime(t *testing.T, test func(t *testing.T, rt launch.Runtime)) {
	t.Parallel()
	for _, name := range []string{netns.Name, docker.Name} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, must(runtimeNamed(name))(t))
		})
	}
}

func must[T any](v T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return v
	}
}

// chain returns routers r1... in a row, and then hosts h1..., dealt out two to a router.
func chain(routers, hosts int) *plan.Plan {
	p := &plan.Plan{MTU: 576}
	for r := range routers {
		p.Nodes = append(p.Nodes, plan.Node{Name: fmt.Sprint("r", r+1), Router: true})
		if r > 0 {
			p.Links = append(p.Links, plan.Link{From: r - 1, To: r, Rate: math.Inf(1)}, plan.Link{From: r, To: r - 1, Rate: math.Inf(1)})
		}
	}
	for h := range hosts {
		node, router := len(p.Nodes), h/2%routers
		p.Nodes = append(p.Nodes, plan.Node{Name: fmt.Sprint("h", h+1)})
		p.Links = append(p.Links, plan.Link{From: node, To: router, Access: true, Rate: 1e9}, plan.Link{From: router, To: node, Access: true, Rate: 1e9})
	}
	return p
}

func newRunID() string { return "test-" + rand.Text() }

// start launches a lab, and checks after the test that it has left nothing.
func start(t *testing.T, rt launch.Runtime, p *plan.Plan) (launch.Lab, string) {
	t.Helper()
	runID := newRunID()
	lab := must(rt.Launch(t.Context(), runID, p))(t)
	t.Cleanup(func() {
		if err := lab.Close(); err != nil {
			t.Error(err)
		}
		var pids []int
		for _, n := range lab.Nodes() {
			pids = append(pids, n.PID)
		}
		if left := leftovers(t, runID, pids...); len(left) > 0 {
			t.Errorf("left after Close: %q", left)
		}
	})
	return lab, runID
}

func tryAsk(n launch.Node, words ...string) (text string, err error) {
	if err = json.NewEncoder(n.Stream).Encode(words); err == nil {
		err = json.NewDecoder(n.Stream).Decode(&text)
	}
	return text, err
}

func expect(t *testing.T, n launch.Node, want string, words ...string) {
	t.Helper()
	if got, err := tryAsk(n, words...); err != nil {
		t.Fatalf("%q: %v; last words: %s", words, err, n.LastWords())
	} else if got != want {
		t.Errorf("%q gave\n%s\nwant\n%s", words, got, want)
	}
}

func command(t *testing.T, name string, args ...string) string {
	t.Helper()
	output, err := exec.Command(name, args...).CombinedOutput()
	if err != nil {
		t.Fatalf("%s %q: %v\n%s", name, args, err, output)
	}
	return string(output)
}

func containers(t *testing.T, runID string) []string {
	return strings.Fields(command(t, "docker", "ps", "--all", "--format", "{{.Names}}", "--filter", "label=queuelab.run="+runID))
}

// processes returns those that have the run's ID in their arguments or environment.
func processes(runID string) (found []string) {
	dirs, _ := filepath.Glob("/proc/[0-9]*")
	for _, dir := range dirs {
		line, _ := os.ReadFile(dir + "/cmdline")
		env, _ := os.ReadFile(dir + "/environ")
		if bytes.Contains(line, []byte(runID)) || bytes.Contains(env, []byte(runID)) {
			found = append(found, strings.ReplaceAll(string(line), "\x00", " "))
		}
	}
	return found
}

func isAgent(pid int) bool {
	line, _ := os.ReadFile(fmt.Sprintf("/proc/%d/cmdline", pid))
	return bytes.HasSuffix(line, []byte("\x00"+launch.AgentCommand+"\x00"))
}

func leftovers(t *testing.T, runID string, agents ...int) []string {
	left := append(containers(t, runID), processes(runID)...)
	for _, pid := range agents {
		if isAgent(pid) {
			left = append(left, fmt.Sprint("agent ", pid))
		}
	}
	return left
}

func eventually(done func() bool) bool {
	for deadline := time.Now().Add(patience); !done(); time.Sleep(100 * time.Millisecond) {
		if time.Now().After(deadline) {
			return false
		}
	}
	return true
}
