package e2e

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/testkit/labtest"
	"github.com/queuelab/queuelab/orchestrator"
)

func tooFast(t *testing.T, flow string) string {
	return labtest.File(t, "fast.yaml", "duration: 3s\ntopology: {kind: dumbbell, trunk: {rate: 100Gbit, delay: 100us, buffer: 10000pkt}}\nflows: ["+flow+"]")
}

// These tests take the whole machine, so none is parallel.

func TestAHundredGigabitsAreInvalid(t *testing.T) {
	for _, flow := range []string{"{kind: udp, rate: 100Gbit, size: 1500B}", "{kind: tcp}"} {
		f := labtest.Command(t, "run", tooFast(t, flow), "--runtime", "netns", "--json").Wait(3).Summary().Fidelity
		if f.Verdict != figures.Invalid || len(f.Reasons) == 0 {
			t.Errorf("%s: %+v", flow, f)
		}
	}
}

func TestAStoppedRouterIsInvalid(t *testing.T) {
	p := labtest.Command(t, "run", "peer-to-peer", "--runtime", "netns", "--duration", "5s", "--out", "out").Start()
	labtest.Eventually(t, time.Minute, "the traffic", func() bool {
		_, err := os.Stat(filepath.Join(p.Dir, "out", "run.json"))
		return err == nil
	})
	router := p.Router()
	for _, signal := range []syscall.Signal{syscall.SIGSTOP, syscall.SIGCONT} {
		if err := syscall.Kill(router, signal); err != nil {
			t.Fatal(err)
		}
		time.Sleep(2 * time.Second)
	}
	if out := p.Wait(3).Out(); !strings.Contains(out, "invalid") || !strings.Contains(out, "behind") {
		t.Error(out)
	}
}

func TestDoctorForetellsAnOverload(t *testing.T) {
	for scenario, fits := range map[string]bool{"chain": true, tooFast(t, "{kind: udp, rate: 100Gbit}"): false} {
		var checks []orchestrator.Check
		out := labtest.Command(t, "doctor", scenario, "--runtime", "netns", "--json").Wait(0).Out()
		if err := json.Unmarshal([]byte(out), &checks); err != nil {
			t.Fatal(err)
		}
		// A pause of a noisy machine can spoil even a light rehearsal, but not make it invalid.
		last := checks[len(checks)-1]
		if last.Name != "scenario" || strings.Contains(last.Detail, "invalid") == fits || !last.OK && last.Remedy == "" {
			t.Errorf("%s: %+v", scenario, last)
		}
	}
}

// The checks against theory and the kernel, on the real thing. Their margins
// here allow for a noisy machine; the targets are those of `bench`.
func TestBenchAgreesWithTheoryAndTheKernel(t *testing.T) {
	type row struct {
		Name, Unit   string
		Value        float64
		Baseline     *float64
		BaselineName string `json:"baseline_name"`
	}
	var result struct{ Rows []row }
	out := labtest.Command(t, "bench", "--only", "theory,pair", "--json").Wait(0).Out()
	if err := json.Unmarshal([]byte(out), &result); err != nil {
		t.Fatal(err)
	}
	// One pause of the machine can double a mean of 1 ms; the model has its own test of it.
	rows := slices.DeleteFunc(result.Rows, func(r row) bool { return strings.HasPrefix(r.Name, "M/D/1") })
	for _, r := range rows {
		if ratio := r.Value / *r.Baseline; !(ratio > 0.75 && ratio < 1.25) {
			t.Errorf("%s is %v %s, and %s gives %v", r.Name, r.Value, r.Unit, r.BaselineName, *r.Baseline)
		}
	}
	if len(rows) != 8 {
		t.Errorf("%d rows:\n%s", len(rows), out)
	}
}
