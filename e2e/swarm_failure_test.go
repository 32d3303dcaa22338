package e2e

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/testkit/labtest"
	"github.com/queuelab/queuelab/results"
)

func (c *cluster) killedOwner(t *testing.T) {
	p := c.lab(t, "run", pair(t), "--duration", "3min").Start()
	id := awaitSamples(t, p, 0).Manifest.RunID
	must(t, p.Process.Kill())
	p.Wait(-1)
	c.awaitGone(t, "queuelab.run="+id)
}

func (c *cluster) cleanRemovesWhatIsLeft(t *testing.T) {
	p := c.lab(t, "run", pair(t), "--duration", "3min").Start()
	id := awaitSamples(t, p, 0).Manifest.RunID
	before := len(c.left(t, "queuelab.run"))
	against(t, c.Manager, "clean").Wait(0)
	if after := len(c.left(t, "queuelab.run")); after != before {
		t.Fatalf("clean left %d of a running lab's %d things", after, before)
	}

	// Its reaper goes first.
	children, err := filepath.Glob("/proc/" + strconv.Itoa(p.Process.Pid) + "/task/*/children")
	must(t, err)
	for _, file := range children {
		list, _ := os.ReadFile(file) // a thread may have ended
		for child := range strings.FieldsSeq(string(list)) {
			pid, err := strconv.Atoi(child)
			must(t, err)
			must(t, syscall.Kill(pid, syscall.SIGKILL))
		}
	}
	must(t, p.Process.Kill())
	p.Wait(-1)
	labtest.Eventually(t, time.Minute, "the nodes to end by themselves", func() bool {
		return ask(t, c.Manager, "ps", "--quiet")+ask(t, c.Worker, "ps", "--quiet") == ""
	})
	mustSay(t, against(t, c.Manager, "clean").Wait(0).Out(), "services, networks and secret of run", id)
	c.awaitEmpty(t)
}

// studied returns the machine of each run of a finished comparison.
func studied(t *testing.T, p *labtest.Process) (machines []string) {
	t.Helper()
	var comparison figures.Comparison
	must(t, json.Unmarshal([]byte(p.Finish().Out()), &comparison))
	for _, variant := range comparison.Variants {
		for _, dir := range variant.Runs {
			run, err := results.Open(filepath.Join(p.Dir, "out", dir))
			must(t, err)
			on := machinesOf(run.Manifest)
			if run.Summary.Runtime != "swarm" || run.Summary.Stopped != "" || len(run.Missing) > 0 || on["r1"] != on["r2"] {
				t.Errorf("%s is not a whole lab's whole run: %v, %+v", dir, on, run.Summary)
			}
			machines = append(machines, on["r1"])
		}
	}
	return machines
}

func (c *cluster) comparisonSpreads(t *testing.T) {
	p := c.lab(t, "compare", "peer-to-peer", "--queue", "droptail,spred", "--repeat", "3", "--duration", "4s", "--json").Start()
	labtest.Eventually(t, time.Minute, "a job with a reserved core", func() bool {
		// A service may go between the two calls.
		jobs, _ := c.Manager.Docker(append([]string{"service", "inspect", "--format",
			"{{.Spec.TaskTemplate.Resources.Reservations.NanoCPUs}}"},
			strings.Fields(ask(t, c.Manager, "service", "ls", "--quiet"))...)...)
		return strings.Contains(jobs, "1000000000")
	})
	machines := studied(t, p)
	if len(machines) != 6 {
		t.Errorf("%d runs, want 6", len(machines))
	}
	mustSay(t, strings.Join(machines, " "), "alpha", "beta")
	report, err := os.ReadFile(filepath.Join(p.Dir, "out", "report.html"))
	must(t, err)
	if text := string(report); !strings.Contains(text, "droptail") || !strings.Contains(text, "spred") || !strings.Contains(text, "PSNR") {
		t.Error("the report lacks a variant, or the video's score")
	}
	c.awaitEmpty(t)
}

// lostMachine cuts the worker off under a lab on both machines, and under a comparison.
func (c *cluster) lostMachine(t *testing.T) {
	p := c.lab(t, "run", pair(t), "--duration", "5min").Start()
	awaitSamples(t, p, 2)
	study := c.lab(t, "compare", pair(t), "--set", "topology.nodes={}", "--duration", "8s", "--repeat", "2", "--parallel", "2", "--json").Start()
	labtest.Eventually(t, 2*time.Minute, "a job on the worker", func() bool { return strings.Contains(study.Err(), "machine beta runs the whole lab") })

	must(t, c.Cut())
	cut := time.Now()
	mustSay(t, p.Wait(1).Err(), "on beta was lost", "cut off", "The results so far are in")
	took := time.Since(cut)
	if t.Logf("the run ended after %v", took); took > 30*time.Second {
		t.Error("that is over 30 s")
	}
	run, err := results.Open(filepath.Join(p.Dir, "out"))
	must(t, err)
	samples, err := run.Samples()
	must(t, err)
	if s := run.Summary; s.DurationS < 2 || len(samples.Flow) == 0 || *labtest.Flow(t, s, "there").Received == 0 || !strings.Contains(s.Stopped, "beta") {
		t.Errorf("the folder holds %+v", s)
	}

	if machines := strings.Join(studied(t, study), " "); machines != "alpha alpha" {
		t.Errorf("the comparison's runs were on %s", machines)
	}
	mustSay(t, study.Err(), "on beta was lost", "will run again")

	labtest.Eventually(t, time.Minute, "the worker's nodes to end by themselves", func() bool { return ask(t, c.Worker, "ps", "--quiet") == "" })
	must(t, c.Mend())
	c.awaitEmpty(t)
}
