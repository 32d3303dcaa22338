package e2e

import (
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/testkit/labtest"
)

func machinesOf(m figures.Manifest) map[string]string {
	machines := map[string]string{}
	for _, n := range m.Nodes {
		machines[n.Name] = n.Machine
	}
	return machines
}

func (c *cluster) chainAgreesWithOneMachine(t *testing.T) {
	// Which TCP flows sit in a timeout is chance, and puts two runs on one machine up to five points
	// of loss apart. So TCP is protected and paced here, and both labs are offered the same packets.
	args := []string{"run", "chain", "--queue", "spred", "--duration", "70s", "--json", "--set", "flows.ftp.count=1",
		"--set", "flows.ftp.class=high", "--set", "flows.ftp.max_rate=10kbit", "--set", "flows.ftp.window=4KiB"}
	p := c.lab(t, args...).Start()
	run := awaitSamples(t, p, 0)
	alone := labtest.Command(t, append(args, "--runtime", "netns")...).Start()

	on := machinesOf(run.Manifest)
	if on["r1"] != on["r2"] || on["r2"] == on["r3"] || on["r3"] != on["r4"] || on["s1"] != on["r1"] || on["d1"] != on["r4"] {
		t.Errorf("the nodes are on %v", on)
	}
	label := "label=queuelab.run=" + run.Manifest.RunID
	for _, e := range c.Engines() {
		for name := range strings.FieldsSeq(ask(t, e, "ps", "--filter", label, "--format", `{{.Label "queuelab.node"}}`)) {
			if on[name] != e.Name {
				t.Errorf("%s runs on %s, not %s", name, e.Name, on[name])
			}
		}
	}
	each := func(kind, format string) string {
		ids := strings.Fields(ask(t, c.Manager, kind, "ls", "--quiet", "--filter", label))
		return ask(t, c.Manager, append([]string{kind, "inspect", "--format", format}, ids...)...) + "\n"
	}
	services := each("service", "{{with .Spec.TaskTemplate}}{{.RestartPolicy.Condition}} {{.ContainerSpec.Image}}{{end}} {{len .Endpoint.Ports}}")
	if services != strings.Repeat("none "+c.image+" 0\n", len(on)+1) {
		t.Errorf("the services' restarts, images and ports are:\n%s", services)
	}
	if networks := each("network", "{{.Driver}} {{.Internal}}"); networks != strings.Repeat("overlay true\n", 2) {
		t.Errorf("the networks are:\n%s", networks)
	}

	s, single := p.Finish().Summary(), alone.Finish().Summary()
	checkProtection(t, s)
	for _, name := range []string{"r1-r2", "r2-r3", "r3-r4"} {
		loss := func(s *figures.Summary) float64 {
			l := labtest.Link(t, s, name)
			return float64(figures.Total(l.Drops)) / float64(l.Arrivals)
		}
		t.Logf("%s lost %.1f%% on the swarm and %.1f%% on one machine", name, 100*loss(s), 100*loss(single))
		if math.Abs(loss(s)-loss(single)) > 0.02 {
			t.Error("that is over two points apart")
		}
	}
	for i, f := range s.Flows {
		if want := single.Flows[i].ThroughputBps; f.Kind == "tcp" && !(math.Abs(f.ThroughputBps/want-1) < 0.05) {
			t.Errorf("%s got %.0f bit/s on the swarm and %.0f on one machine", f.Name, f.ThroughputBps, want)
		}
	}
	mustSay(t, p.Err(), "link r2-r3 crosses from", "is taken off its 5ms")
	if left := p.Leftovers(s.RunID); len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}
	c.awaitEmpty(t)
}

// The worker's clock is over an hour ahead, and an error in its offset would
// lengthen the delay one way and shorten it the other.
func (c *cluster) clocksAreCorrected(t *testing.T) {
	p := c.lab(t, "run", pair(t), "--image", c.image, "--json").Start()
	if on := machinesOf(awaitSamples(t, p, 0).Manifest); on["s1"] != "beta" || on["r1"] != "beta" || on["r2"] != "alpha" {
		t.Errorf("the nodes are on %v", on)
	}
	s := p.Finish().Summary()
	if u := s.Fidelity.ClockUncertaintyUs; u == nil || *u <= 0 || *u > 1000 || s.Fidelity.UnaccountedPackets != 0 {
		t.Fatalf("the fidelity is %+v", s.Fidelity)
	}
	for _, name := range []string{"there", "back"} {
		f := labtest.Flow(t, s, name)
		excess := f.DelayMs.Min - f.ModelDelayMs.Min
		t.Logf("%s: %.3f ms at least, and %.3f in the model, give or take %.0f µs", name, f.DelayMs.Min, f.ModelDelayMs.Min, *s.Fidelity.ClockUncertaintyUs)
		if *f.Received == 0 || *f.Lost != 0 || f.ModelDelayMs.Min < 20 || excess < -*s.Fidelity.ClockUncertaintyUs/1000 || excess > 1 {
			t.Errorf("it lost %d of %d packets, or its delay is off", *f.Lost, *f.Sent)
		}
	}
}

func (c *cluster) refusals(t *testing.T) {
	for flag, phrases := range map[string][]string{
		"--set=mtu=1500":                               {"link r1-r2 crosses from beta to alpha", "at most 1426 bytes", "--set mtu=1426"},
		"--set=topology.trunk.delay=1us":               {"link r1-r2 crosses", "the real delay is", "as low as 1µs", "pin r1 and r2 to one machine"},
		"--set=topology.nodes.r1.machine=gamma":        {`"gamma"`, "alpha, beta"},
		"--set=topology.nodes.s1={machine: alpha}":     {"a host stays on its router's machine"},
		"--set=flows=[{kind: command, command: [ls]}]": {"a swarm cannot see", "an image"},
		"--image=Not An Image":                         {"is not the name of an image"},
	} {
		p := c.lab(t, "run", pair(t), flag).Wait(2)
		mustSay(t, p.Err(), phrases...)
		if _, err := os.Stat(filepath.Join(p.Dir, "out")); err == nil {
			t.Errorf("%s left a run folder", flag)
		}
	}
	mustSay(t, labtest.Command(t, "run", pair(t), "--runtime", "netns", "--image", c.image).Wait(2).Err(), "--runtime swarm")
}

func (c *cluster) anotherBuild(t *testing.T) {
	program, err := os.ReadFile(labtest.Binary())
	must(t, err)
	p := c.lab(t, "run", pair(t), "--image", c.image)
	must(t, os.Remove(p.Path))
	// A program that this process had open for writing could be busy when it is run.
	write := exec.Command("sh", "-c", `cat >"$0" && chmod +x "$0"`, p.Path)
	write.Stdin = strings.NewReader(string(program) + "another")
	must(t, write.Run())
	mustSay(t, p.Wait(2).Err(), "holds another build")
}

const catProgram = `#include <stdio.h>
int main(int n, char **names) {
	for (int i = 1; i < n; i++) {
		FILE *f = fopen(names[i], "r");
		if (!f) return 1;
		for (int c; (c = getc(f)) != EOF;) putchar(c);
	}
}`

// hostImage also shows what a user's program can see and do in a host.
func (c *cluster) hostImage(t *testing.T) {
	build := exec.Command("sh", "-ec", `gcc -static -x c -o cat - && tar -cf own.tar cat`)
	build.Dir, build.Stdin = t.TempDir(), strings.NewReader(catProgram)
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	ask(t, c.Manager, "import", filepath.Join(build.Dir, "own.tar"), "own:1")
	run := func() *labtest.Process {
		return c.lab(t, "run", pair(t), "--duration", "2s", "--set", `topology.nodes.s1={image: "own:1"}`, "--set",
			"flows=[{name: look, kind: command, from: s1, command: [/cat, /proc/self/status, /proc/net/route, /etc/hosts]}]")
	}
	mustSay(t, run().Wait(1).Err(), "machine beta lacks the manager's image own:1", "node s1")
	ask(t, c.Manager, "save", "--output", filepath.Join(build.Dir, "saved.tar"), "own:1")
	ask(t, c.Worker, "load", "--input", filepath.Join(build.Dir, "saved.tar"))

	p := run().Finish()
	seen, err := os.ReadFile(filepath.Join(p.Dir, "out", "output", "look.txt"))
	must(t, err)
	mustSay(t, string(seen), "\td1\n")
	const sysAdmin = 1 << 21
	rights := regexp.MustCompile(`CapBnd:\s(\w+)`).FindSubmatch(seen)
	if rights == nil {
		t.Fatalf("the program saw:\n%s", seen)
	}
	routes := regexp.MustCompile(`(?m)^eth\d+\t\w+`).FindAllString(string(seen), -1)
	if mask, err := strconv.ParseUint(string(rights[1]), 16, 64); err != nil || mask&sysAdmin != 0 || len(routes) != 1 {
		t.Errorf("the program had the capabilities %s and the routes %q", rights[1], routes)
	}
}

func (c *cluster) realLossIsUnaccounted(t *testing.T) {
	p := c.lab(t, "run", pair(t), "--duration", "8s", "--json").Start()
	awaitSamples(t, p, 1)
	must(t, c.Cut())
	time.Sleep(time.Second)
	must(t, c.Mend())
	s := p.Finish().Summary()
	lost := *labtest.Flow(t, s, "there").Lost + *labtest.Flow(t, s, "back").Lost
	if lost == 0 || s.Fidelity.UnaccountedPackets < lost || s.Fidelity.Verdict == figures.OK {
		t.Errorf("%d packets were lost, and the fidelity is %+v", lost, s.Fidelity)
	}
	for _, l := range s.Links {
		if figures.Total(l.Drops) > 0 {
			t.Errorf("%s was blamed for %v", l.Name, l.Drops)
		}
	}
}

func (c *cluster) sparedManager(t *testing.T) {
	run := func() *labtest.Process {
		return c.lab(t, "run", pair(t), "--set", "topology.nodes={}", "--set", "mtu=1500", "--duration", "1s")
	}
	ask(t, c.Manager, "node", "update", "--availability", "drain", "--label-add", "queuelab=off", "alpha")
	defer ask(t, c.Manager, "node", "update", "--availability", "active", "--label-rm", "queuelab", "alpha")
	mustSay(t, run().Wait(1).Err(), "the manager alpha is set to drain", "--label-add queuelab=off")
	ask(t, c.Manager, "node", "update", "--availability", "active", "alpha")
	mustSay(t, run().Finish().Err(), "machine beta runs the whole lab")
}
