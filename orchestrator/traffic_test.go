package orchestrator

import (
	"fmt"
	"math"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/topologies"
)

// simulateFlows runs flows over one link of 10 Mbit/s and 20 ms, to which trunk adds settings.
func simulateFlows(t *testing.T, times, trunk string, flows ...string) *figures.Summary {
	t.Helper()
	text := fmt.Sprintf("{%s, topology: {kind: dumbbell, access: {rate: unlimited, delay: 0}, trunk: {rate: 10Mbit, delay: 20ms, buffer: 200pkt%s}}, flows: [{%s}]}",
		times, trunk, strings.Join(flows, "}, {"))
	scenario, err := topologies.Parse("traffic.yaml", []byte(text), topologies.Overrides{})
	if err != nil {
		t.Fatal(err)
	}
	result, err := Run(t.Context(), Job{Scenario: scenario, Runtime: Simulate, Dir: filepath.Join(t.TempDir(), "run")})
	if err != nil {
		t.Fatal(err)
	}
	if fidelity := result.Summary.Fidelity; fidelity.Verdict != figures.OK {
		t.Fatalf("%s: %v", fidelity.Verdict, fidelity.Reasons)
	}
	return result.Summary
}

func wantBetween(t *testing.T, what string, got, least, most float64) {
	t.Helper()
	if !(got >= least && got <= most) {
		t.Errorf("%s is %.6g, want %.6g to %.6g", what, got, least, most)
	}
}

func hasNote(s *figures.Summary, words string) bool {
	return strings.Contains(strings.Join(s.Notes, "\n"), words)
}

func TestLoneTransferTakesItsArithmetic(t *testing.T) {
	// A SYN of 60 B each way, and an ACK of 52 B. A full segment takes 1.2 ms.
	const handshake, segment, ack = (60 + 60 + 52) * 8 / 10e3, 1.2, 52 * 8 / 10e3
	for flow, c := range map[string]struct{ trips, sending float64 }{
		"kind: tcp, size: 14480B":         {3, 10 * segment},
		"kind: tcp, size: 43440B, iw: 30": {3, 30 * segment},
		// The second segment waits for the ACK of the first.
		"kind: tcp, size: 2896B, iw: 1": {5, 2*segment + ack},
	} {
		// The transfer lies within the warm-up, and still counts.
		f := simulateFlows(t, "duration: 2s", "", flow).Flows[0]
		if *f.Transfers != 1 || *f.Unfinished != 0 {
			t.Fatalf("%s: %d finished and %d not", flow, *f.Transfers, *f.Unfinished)
		}
		// Each trip of 20 ms ends at a host, which takes up to 0.1 ms to respond.
		want := 20*c.trips + handshake + c.sending
		wantBetween(t, flow, f.CompletionMs.Mean, want-1e-6, want+0.1*c.trips)
	}
}

func TestWebOffersItsLoadAndRepeats(t *testing.T) {
	const flow = "kind: web, load: 30%, size: {distribution: pareto, mean: 5kB, max: 50kB}"
	s := simulateFlows(t, "duration: 60s, warmup: 0", "", flow)
	// Some 4,000 transfers with a coefficient of variation of 1.3 give a standard error of 2.6%.
	wantBetween(t, "the utilisation", s.Links[0].Utilization, 0.3*0.92, 0.3*1.08)
	f := s.Flows[0]
	if len(f.BySize) != 2 || f.BySize[0].Transfers+f.BySize[1].Transfers != *f.Transfers || f.BySize[0].CompletionMs.Mean >= f.BySize[1].CompletionMs.Mean {
		t.Errorf("by size: %+v of %d", f.BySize, *f.Transfers)
	}
	lossy := func() []figures.Flow { return simulateFlows(t, "duration: 5s", ", loss: 5%", flow).Flows }
	if !reflect.DeepEqual(lossy(), lossy()) {
		t.Error("the same seed gives other figures")
	}
}

func TestPageSendsItsObjectsInTurn(t *testing.T) {
	f := simulateFlows(t, "duration: 2s, warmup: 0", "", "kind: web, objects: 18, size: 100B, idle: 600ms").Flows[0]
	// Three objects on each of six connections: a handshake, two round trips and one trip more.
	wantBetween(t, "the page's time", f.CompletionMs.Mean, 140, 142)
	if *f.Transfers != 3 || f.Bytes != 3*1800 {
		t.Errorf("%d pages and %d bytes, want 3 of 1800", *f.Transfers, f.Bytes)
	}
}

func TestAnOutageLeavesTransfersUnfinished(t *testing.T) {
	const flow = "kind: web, load: 10%, size: 10kB"
	whole := simulateFlows(t, "duration: 10s, warmup: 0", "", flow).Flows[0]
	s := simulateFlows(t, "duration: 10s, warmup: 0", ", changes: [{at: 5s, down: true}]", flow)
	f := s.Flows[0]
	if *f.Transfers+*f.Unfinished != *whole.Transfers+*whole.Unfinished || *f.Unfinished < 30 || !hasNote(s, "unfinished") {
		t.Errorf("%d finished and %d not, of %d; notes %q", *f.Transfers, *f.Unfinished, *whole.Transfers+*whole.Unfinished, s.Notes)
	}
	wantBetween(t, "the p99 with the unfinished", f.CompletionMs.P99, 4000, 5100)
}

func TestProbeMeasuresBothWays(t *testing.T) {
	f := simulateFlows(t, "duration: 20s, warmup: 0", ", loss: 10%", "kind: probe, interval: 5ms").Flows[0]
	want := 2 * (20 + 84*8/10e3)
	wantBetween(t, "the least round trip", f.RoundTripMs.Min, want-1e-6, want+1e-6)
	wantBetween(t, "the longest round trip", f.RoundTripMs.Max, want-1e-6, want+1e-6)
	wantBetween(t, "the unanswered share", float64(*f.Unanswered)/float64(*f.Sent), 0.17, 0.21)
}

func TestPragueSharesADualQueueWithoutWaiting(t *testing.T) {
	s := simulateFlows(t, "duration: 40s", ", queue: dualpi2", "kind: udp, cc: prague", "kind: tcp, cc: cubic")
	prague, cubic := s.Flows[0], s.Flows[1]
	wantBetween(t, "Prague's rate over CUBIC's", prague.ThroughputBps/cubic.ThroughputBps, 0.5, 2)
	wantBetween(t, "Prague's median wait", prague.QueueDelayMs.P50, 0, 1.2)
	if *prague.Lost != 0 || *prague.Marked == 0 || hasNote(s, "L4S") {
		t.Errorf("%d lost and %d marked; notes %q", *prague.Lost, *prague.Marked, s.Notes)
	}
	if s := simulateFlows(t, "duration: 1s", ", queue: dualpi2", "kind: udp, rate: 1Mbit, ecn: true"); !hasNote(s, "L4S") {
		t.Errorf("with no L4S traffic the notes are %q", s.Notes)
	}
}

func TestLEDBATKeepsItsTargetAndYields(t *testing.T) {
	f := simulateFlows(t, "duration: 40s, warmup: 30s", "", "kind: udp, cc: ledbat").Flows[0]
	wantBetween(t, "the wait", f.QueueDelayMs.Mean, 95, 105)
	wantBetween(t, "the rate", f.ThroughputBps, 9.9e6, 10.01e6)
	f = simulateFlows(t, "duration: 90s, warmup: 60s", "", "kind: udp, cc: ledbat", "kind: tcp, cc: cubic, start: 5s").Flows[0]
	wantBetween(t, "the rate beside TCP", f.ThroughputBps, 0, 1e6)
}

func TestControlledStreamsKeepTheirCapAndOutliveAnOutage(t *testing.T) {
	for _, flow := range []string{"kind: udp, cc: prague", "kind: udp, cc: ledbat", "kind: audio"} {
		f := simulateFlows(t, "duration: 40s, warmup: 30s", ", changes: [{at: 2s, down: true}, {at: 4s, down: false}]", flow+", rate: 1Mbit").Flows[0]
		wantBetween(t, flow, f.ThroughputBps, 0.99e6, 1.01e6)
	}
}

func TestAudioFollowsTheEquationUnderLoss(t *testing.T) {
	f := simulateFlows(t, "duration: 200s", ", loss: 1%", "kind: audio, rate: 10Mbit").Flows[0]
	// RFC 5348, 3.1. Losses within a round trip are one event, so the rate lies a little above.
	const p, rtt = 0.01, 0.041
	want := 8000 / (rtt * (math.Sqrt(2*p/3) + 12*math.Sqrt(3*p/8)*p*(1+32*p*p)))
	wantBetween(t, "the rate", f.ThroughputBps, want, 1.3*want)
}
