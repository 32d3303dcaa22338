package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/queuelab/queuelab/e2e/internal/swarmtest"
	"github.com/queuelab/queuelab/internal/testkit/labtest"
	"github.com/queuelab/queuelab/results"
)

// A cluster is the one swarm that all its tests share.
type cluster struct {
	*swarmtest.Swarm
	// image is the ID of the node image.
	image string
}

func TestSwarm(t *testing.T) {
	s, err := swarmtest.Start()
	must(t, err)
	t.Cleanup(func() { must(t, s.Close()) })
	c := &cluster{Swarm: s}
	if !t.Run("setting up", c.setUp) {
		return
	}
	together := func(tests map[string]func(*testing.T)) func(*testing.T) {
		return func(t *testing.T) {
			t.Cleanup(func() { c.awaitEmpty(t) })
			for name, test := range tests {
				t.Run(name, func(t *testing.T) {
					t.Parallel()
					test(t)
				})
			}
		}
	}
	t.Run("chain", c.chainAgreesWithOneMachine)
	t.Run("clocks", c.clocksAreCorrected)
	t.Run("small labs", together(map[string]func(*testing.T){
		"refusals": c.refusals, "a host's image": c.hostImage, "killed owner": c.killedOwner, "another build": c.anotherBuild,
	}))
	t.Run("real loss", c.realLossIsUnaccounted)
	t.Run("clean", c.cleanRemovesWhatIsLeft)
	t.Run("spared manager", c.sparedManager)
	t.Run("comparison", c.comparisonSpreads)
	t.Run("lost machine", c.lostMachine)
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func ask(t *testing.T, e *swarmtest.Engine, args ...string) string {
	t.Helper()
	out, err := e.Docker(args...)
	must(t, err)
	return out
}

func mustSay(t *testing.T, text string, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(text, phrase) {
			t.Errorf("%q is not in:\n%s", phrase, text)
		}
	}
}

func against(t *testing.T, e *swarmtest.Engine, args ...string) *labtest.Process {
	p := labtest.Command(t, args...)
	p.Env = append(p.Env, "DOCKER_HOST="+e.Host)
	return p
}

// lab prepares a command that puts its results into the folder out.
func (c *cluster) lab(t *testing.T, args ...string) *labtest.Process {
	return against(t, c.Manager, append(args, "--runtime", "swarm", "--out", "out")...)
}

// awaitSamples waits until the lab of p has so many seconds in its folder.
func awaitSamples(t *testing.T, p *labtest.Process, seconds float64) (run *results.Run) {
	t.Helper()
	defer func() {
		if t.Failed() {
			t.Log(p.Err())
		}
	}()
	labtest.Eventually(t, 2*time.Minute, "samples", func() bool {
		var err error
		run, err = results.Open(filepath.Join(p.Dir, "out"))
		return err == nil && run.Summary.DurationS >= seconds
	})
	return run
}

// left lists the services, secrets and containers that have a label.
func (c *cluster) left(t *testing.T, label string) (names []string) {
	t.Helper()
	list := func(e *swarmtest.Engine, kind string, flags ...string) {
		for id := range strings.FieldsSeq(ask(t, e, append([]string{kind, "ls", "--quiet", "--filter", "label=" + label}, flags...)...)) {
			names = append(names, kind+" "+id+" on "+e.Name)
		}
	}
	list(c.Manager, "service")
	list(c.Manager, "secret")
	for _, e := range c.Engines() {
		list(e, "container", "--all")
	}
	return names
}

func (c *cluster) awaitGone(t *testing.T, label string) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); len(c.left(t, label)) > 0; time.Sleep(time.Second) {
		if time.Now().After(deadline) {
			t.Fatalf("left behind: %v", c.left(t, label))
		}
	}
	networks := func() []string {
		return strings.Fields(ask(t, c.Manager, "network", "ls", "--quiet", "--filter", "label="+label))
	}
	for deadline := time.Now().Add(10 * time.Second); len(networks()) > 0 && time.Now().Before(deadline); {
		time.Sleep(200 * time.Millisecond)
	}
	// Only removing a network tells the swarm's from a stale copy in the engine.
	for _, id := range networks() {
		if _, err := c.Manager.Docker("network", "rm", id); err == nil || !strings.Contains(err.Error(), "not found") {
			t.Errorf("the network %s was left behind (%v)", id, err)
		} else {
			t.Logf("the engine kept a stale copy of the network %s", id)
		}
	}
}

func (c *cluster) awaitEmpty(t *testing.T) {
	t.Helper()
	c.awaitGone(t, "queuelab.run")
}

// pair has one router on each machine, and a link with room to spare.
func pair(t *testing.T) string {
	return labtest.File(t, "pair.yaml", `
duration: 4s
warmup: 0s
mtu: 1426
topology:
  kind: dumbbell
  trunk: {rate: 10Mbit, delay: 20ms, buffer: 1000pkt, queue: droptail}
  nodes: {r1: {machine: beta}, d1: {machine: alpha}}
flows:
  - {name: there, kind: udp, rate: 1Mbit, size: 1426B}
  - {name: back, kind: udp, from: d1, to: s1, rate: 200kbit, size: 200B}
`)
}

// setUp follows the manual, and tries to run a lab before each step.
func (c *cluster) setUp(t *testing.T) {
	try := func(e *swarmtest.Engine) string {
		return against(t, e, "run", pair(t), "--runtime", "swarm").Wait(1).Err()
	}
	mustSay(t, try(c.Manager), "is not in a swarm", "docker swarm init")
	if state := ask(t, c.Manager, "info", "--format", "{{.Swarm.LocalNodeState}}"); state != "inactive" {
		t.Fatalf("the engine's swarm state became %s", state)
	}
	must(t, c.Form())
	mustSay(t, try(c.Worker), "is a worker", "manager")
	mustSay(t, try(c.Manager), "machine beta lacks the node image", "docker load", "--image")
	c.awaitEmpty(t)

	p := labtest.Command(t, "image", "-o", "node.tar").Wait(0)
	c.image = strings.TrimSpace(p.Out())
	ask(t, c.Worker, "load", "--input", filepath.Join(p.Dir, "node.tar"))
	must(t, os.Remove(filepath.Join(p.Dir, "node.tar")))
	for _, e := range c.Engines() {
		if id := ask(t, e, "image", "ls", "--quiet", "--no-trunc"); id != c.image {
			t.Errorf("%s has the image %s, want %s", e.Name, id, c.image)
		}
	}
}
