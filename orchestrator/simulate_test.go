package orchestrator

import (
	"fmt"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/topologies"
)

func dumbbellJob(t *testing.T, topology, flows string, set ...string) Job {
	t.Helper()
	text := fmt.Appendf(nil, "duration: 3s\ntopology: {kind: dumbbell, %s}\nflows: [%s]", topology, flows)
	scenario, err := topologies.Parse("test.yaml", text, topologies.Overrides{Set: set})
	if err != nil {
		t.Fatal(err)
	}
	return Job{Scenario: scenario, Runtime: Simulate, Dir: filepath.Join(t.TempDir(), "run")}
}

func simulateDumbbell(t *testing.T, topology, flows string, set ...string) *figures.Summary {
	t.Helper()
	result, err := Run(t.Context(), dumbbellJob(t, topology, flows, set...))
	if err != nil {
		t.Fatal(err)
	}
	return result.Summary
}

func TestASimulationSaysWhereItsTCPIsInDoubt(t *testing.T) {
	for _, c := range []struct{ topology, flows, want string }{
		{"trunk: {buffer: 1bdp}", "{kind: tcp, count: 2}", ""},
		{"trunk: {buffer: 4pkt, delay: 20ms, loss: 20%}", "{kind: udp, rate: 20Mbit}", ""},
		{"trunk: {buffer: 4pkt, delay: 20ms}", "{kind: tcp, count: 4}", ""},
		{"trunk: {rate: 1Mbit, buffer: 10pkt}", "{kind: tcp, count: 100}", "r1-r2 dropped more than a quarter"},
		{"trunk: {loss: 15%}", "{kind: tcp, count: 20}", "r1-r2 lost more than a tenth"},
		{"links: [{name: r2-r1, rate: 100kbit, buffer: 10pkt}]", "{kind: tcp, count: 2}", ""},
		{"trunk: {rate: 120Mbit, buffer: 1bdp}", "{kind: tcp, count: 2}", "r1-r2 carried more than 100 Mbit/s"},
		{"trunk: {buffer: 1bdp}", "{kind: tcp}", "r1-r2 overflowed under a single TCP flow"},
		{"trunk: {buffer: 1000pkt, queue: codel}", "{kind: tcp}", ""},
	} {
		notes := strings.Join(simulateDumbbell(t, c.topology, c.flows).Notes, "\n")
		if !strings.Contains(notes, c.want) || strings.Count(notes, "Confirm simulated TCP") != min(len(c.want), 1) {
			t.Errorf("%s: want a note on %q alone, got:\n%s", c.topology, c.want, notes)
		}
	}
}

// A change that comes after the traffic does nothing, but takes the links off the short cut.
func TestClearLinksCountAsOthersDo(t *testing.T) {
	const flows = "{kind: tcp, count: 2, stop: 2s}, {kind: udp, rate: 3Mbit, pattern: poisson, stop: 2s}"
	short := simulateDumbbell(t, "trunk: {queue: red}", flows)
	long := simulateDumbbell(t, "trunk: {queue: red}, access: {changes: [{at: 2900ms, loss: 1%}]}", flows)
	if !reflect.DeepEqual(short.Links, long.Links) || !reflect.DeepEqual(short.Flows, long.Flows) {
		t.Errorf("the links count\n%+v\nand otherwise\n%+v", short.Links, long.Links)
	}
}

func TestTCPThatNothingLimitsIsRefused(t *testing.T) {
	const instant = "routers: 1"
	for _, c := range []struct {
		topology, flows string
		refused         bool
	}{
		{instant, "{kind: tcp}", true},
		{instant, "{kind: tcp, window: 10kB}", true},
		{instant, "{kind: tcp, size: 10kB, idle: 0s}", true},
		{"trunk: {rate: unlimited, delay: 5us}", "{kind: tcp}", true},
		{instant, "{kind: tcp, max_rate: 1Mbit}", false},
		{instant, "{kind: tcp, size: 10kB, idle: 1s}", false},
		{instant + ", access: {rate: 1Mbit}", "{kind: tcp}", false},
		{"trunk: {rate: unlimited, delay: 10ms}", "{kind: tcp, window: 10kB}", false},
		{"trunk: {rate: unlimited, delay: 0ms, loss: 5%}", "{kind: tcp}", false},
	} {
		err := CheckJob(t.Context(), dumbbellJob(t, c.topology, c.flows))
		if (err != nil) != c.refused || c.refused && (!badinput.Is(err) || !strings.Contains(err.Error(), "max_rate")) {
			t.Errorf("%s, %s: %v", c.topology, c.flows, err)
		}
	}
}

func TestShortSpansOfTCPStayWithinTheirLink(t *testing.T) {
	const flows = "{kind: tcp, iw: 20, arrivals: {mean_gap: 40ms, mean_hold: 5ms}}"
	s := simulateDumbbell(t, "trunk: {rate: 5Mbit, delay: 1ms}", flows, "warmup=0s")
	if got := s.Flows[0].ThroughputBps; got == 0 || got > 5e6 || s.Fidelity.Verdict != figures.OK {
		t.Errorf("%.0f bit/s, %+v", got, s.Fidelity)
	}
}

func TestTheIntervalMovesNoFigureOfShortTransfers(t *testing.T) {
	const flows = "{kind: web, size: 3kB, idle: 300ms, count: 4}"
	coarse := simulateDumbbell(t, "trunk: {delay: 40ms}", flows, "interval=1s")
	fine := simulateDumbbell(t, "trunk: {delay: 40ms}", flows, "interval=7ms")
	for i, f := range coarse.Flows {
		if g := fine.Flows[i]; *f.RTTMs != *g.RTTMs || *f.CwndMean != *g.CwndMean {
			t.Errorf("%s: %v ms and %v segments, or %v and %v", f.Name, *f.RTTMs, *f.CwndMean, *g.RTTMs, *g.CwndMean)
		}
	}
}

func TestATransferThatTakesNoTimeHasNoThroughput(t *testing.T) {
	for _, start := range []string{"0s", "1s"} {
		s := simulateDumbbell(t, "routers: 1", "{kind: tcp, size: 2kB, start: "+start+"}", "warmup=0s")
		if f := s.Flows[0]; f.Bytes != 2000 || f.ThroughputBps != 0 || !strings.Contains(strings.Join(s.Notes, " "), "took no time") {
			t.Errorf("from %s: %d bytes at %v bit/s, %q", start, f.Bytes, f.ThroughputBps, s.Notes)
		}
	}
}

// The buffer takes four minutes to drain.
func TestASimulationWaitsForASlowQueue(t *testing.T) {
	s := simulateDumbbell(t, "trunk: {rate: 5kbit, buffer: 200pkt}", "{kind: udp, rate: 400kbit, size: 1500B}", "warmup=0s")
	if f := s.Flows[0]; *f.Sent != 100 || *f.Lost != 0 || s.Fidelity.Verdict != figures.OK {
		t.Errorf("lost %d of %d, %+v", *f.Lost, *f.Sent, s.Fidelity)
	}
}

// The one packet takes two minutes to send.
func TestASimulationWaitsForASlowPacket(t *testing.T) {
	s := simulateDumbbell(t, "trunk: {rate: 100bit, delay: 0s}", "{kind: udp, rate: 1kbit, size: 1500B}", "warmup=0s")
	if f := s.Flows[0]; *f.Sent != 1 || *f.Lost != 0 || s.Fidelity.Verdict != figures.OK {
		t.Errorf("lost %d of %d, %+v", *f.Lost, *f.Sent, s.Fidelity)
	}
}
