package e2e

import (
	"encoding/json"
	"strings"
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
	p := runUntilTraffic(t, "peer-to-peer", "--duration", "5s")
	must(t, pause(2*time.Second, p.Router()))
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

// A busy machine can make any of these figures miss its target, but only in one
// direction. The targets themselves are tested in virtual time, in package bench.
func TestBenchNeverBeatsTheory(t *testing.T) {
	var result struct {
		Rows []struct {
			Name            string
			Value, Baseline float64
		}
	}
	out := labtest.Command(t, "bench", "--only", "theory,pair", "--json").Wait(0).Out()
	if err := json.Unmarshal([]byte(out), &result); err != nil {
		t.Fatal(err)
	}
	// Lateness adds to a wait, and nothing adds to a link's buffer or rate.
	bounds := map[string]func(share float64) bool{
		"M/D/1 mean wait at load 0.7":      func(share float64) bool { return share >= 0.85 },
		"peak queueing delay (p99)":        func(share float64) bool { return share >= 0.99 },
		"Reno, longest wait in the buffer": func(share float64) bool { return share <= 1 },
		"Reno, utilisation":                func(share float64) bool { return share > 0 && share <= 1 },
	}
	for _, r := range result.Rows {
		if holds := bounds[r.Name]; holds != nil && !holds(r.Value/r.Baseline) {
			t.Errorf("%s is %v, beside %v", r.Name, r.Value, r.Baseline)
		}
		delete(bounds, r.Name)
	}
	if len(result.Rows) != 9 || len(bounds) > 0 {
		t.Errorf("rows are missing:\n%s", out)
	}
}
