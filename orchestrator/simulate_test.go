package orchestrator

import (
	"fmt"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/topologies"
)

func simulateDumbbell(t *testing.T, topology, flows string) *figures.Summary {
	t.Helper()
	text := fmt.Appendf(nil, "duration: 3s\ntopology: {kind: dumbbell, %s}\nflows: [%s]", topology, flows)
	scenario, err := topologies.Parse("test.yaml", text, topologies.Overrides{})
	if err != nil {
		t.Fatal(err)
	}
	result, err := Run(t.Context(), Job{Scenario: scenario, Runtime: Simulate, Dir: filepath.Join(t.TempDir(), "run")})
	if err != nil {
		t.Fatal(err)
	}
	return result.Summary
}

func TestASimulationSaysWhereItsTCPIsInDoubt(t *testing.T) {
	for _, c := range []struct{ topology, flows, want string }{
		{"trunk: {buffer: 1bdp}", "{kind: tcp, count: 2}", ""},
		{"trunk: {buffer: 4pkt, delay: 20ms, loss: 20%}", "{kind: udp, rate: 20Mbit}", ""},
		{"trunk: {buffer: 4pkt, delay: 20ms}", "{kind: tcp, count: 4}", "r1-r2 overflowed a buffer of less than half"},
		{"trunk: {rate: 1Mbit, buffer: 10pkt}", "{kind: tcp, count: 100}", "r1-r2 dropped more than a quarter"},
		{"trunk: {loss: 15%}", "{kind: tcp, count: 20}", "r1-r2 lost more than a tenth"},
		{"links: [{name: r2-r1, rate: 100kbit, buffer: 10pkt}]", "{kind: tcp}", "r1-r2 has a way back"},
		{"trunk: {rate: 120Mbit, buffer: 1bdp}", "{kind: tcp}", "r1-r2 carried more than 100 Mbit/s"},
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
