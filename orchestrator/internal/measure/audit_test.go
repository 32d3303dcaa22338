package measure

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/video/media"
	"github.com/queuelab/queuelab/orchestrator/internal/virtual"
	"github.com/queuelab/queuelab/topologies"
)

// play runs a scenario on the real link model, until two seconds after its end.
// The collector takes it for a live run unless simulated is set.
func play(t *testing.T, scenario string, simulated bool, edit func(*telemetry.Report)) (*Collector, *figures.Summary) {
	t.Helper()
	s, err := topologies.Parse("test.yaml", []byte(scenario), topologies.Overrides{})
	if err != nil {
		t.Fatal(err)
	}
	p := s.Plan
	world, err := virtual.New(p, nil, func(int) *media.Stream { return nil })
	if err != nil {
		t.Fatal(err)
	}
	c := New(p, simulated)
	for end := time.Duration(0); end < p.Duration+2*sec; {
		end = p.NextTick(end)
		world.Run(end)
		r := world.Collect(end, end >= p.Duration+2*sec)
		if edit != nil {
			edit(r)
		}
		c.Add([]*telemetry.Report{r})
	}
	_, summary, _ := c.Finish()
	return c, summary
}

func trunkOf(s *figures.Summary) *figures.Link {
	return &s.Links[slices.IndexFunc(s.Links, func(l figures.Link) bool { return l.Name == "r1-r2" })]
}

const crowded = `
duration: 6s
warmup: 1s
topology: {kind: dumbbell, trunk: {rate: 1Mbit, delay: 10ms, buffer: 30pkt, queue: codel, overhead: 20B}}
flows: [{name: u, kind: udp, rate: 600kbit, pattern: poisson, count: 2}, {name: t, kind: tcp}]`

func failures(s *figures.Summary) string { return strings.Join(s.Fidelity.Reasons, "\n") }

func TestABrokenFigureFailsTheAudit(t *testing.T) {
	for name, c := range map[string]struct {
		identity string
		damage   func(*figures.Summary)
	}{
		"nothing":                    {"", func(*figures.Summary) {}},
		"one more arrival":           {"conservation", func(s *figures.Summary) { trunkOf(s).Arrivals++ }},
		"a backlog forgotten":        {"conservation", func(s *figures.Summary) { trunkOf(s).BacklogEnd = 0 }},
		"a queue 0.01% longer":       {"Little's law", func(s *figures.Summary) { trunkOf(s).QueuePacketsMean *= 1.0001 }},
		"a wait 0.01% shorter":       {"Little's law", func(s *figures.Summary) { trunkOf(s).QueueDelayMeanMs *= 0.9999 }},
		"a wait that is no number":   {"Little's law", func(s *figures.Summary) { trunkOf(s).QueueDelayMeanMs = math.NaN() }},
		"a link 1% too fast":         {"capacity", func(s *figures.Summary) { trunkOf(s).ThroughputBps *= 1.01 }},
		"a full link shown at 96%":   {"capacity", func(s *figures.Summary) { trunkOf(s).Utilization = 0.96 }},
		"a flow above its link":      {"capacity", func(s *figures.Summary) { s.Flows[0].ThroughputBps = 1.02e6 }},
		"a group above its link":     {"capacity", func(s *figures.Summary) { s.Groups[0].ThroughputBps = 1.02e6 }},
		"a stream far above":         {"capacity", func(s *figures.Summary) { s.Flows[2].Bytes += 300_000 }},
		"a flow 1% too slow":         {"capacity", func(s *figures.Summary) { s.Flows[0].ThroughputBps *= 0.99 }},
		"a packet faster than light": {"propagation", func(s *figures.Summary) { s.Flows[0].DelayMs.Min = 9.5 }},
		"a round trip too short":     {"propagation", func(s *figures.Summary) { *s.Flows[2].RTTMs = 15 }},
		"a median above the p99":     {"propagation", func(s *figures.Summary) { s.Flows[0].DelayMs.P50 = 1e4 }},
		"a loss with no drop":        {"losses", func(s *figures.Summary) { s.Flows[0].Hops[0].Drops -= 20 }},
		"a drop with no loss":        {"losses", func(s *figures.Summary) { s.Flows[0].Hops[0].Drops += 100 }},
		"a loss that is no share":    {"losses", func(s *figures.Summary) { *s.Flows[0].Loss /= 2 }},
		"a byte too many":            {"time series", func(s *figures.Summary) { s.Flows[1].Bytes++ }},
		"a mean delay 1 µs longer":   {"time series", func(s *figures.Summary) { s.Flows[1].DelayMs.Mean += 0.001 }},
		"a retransmission too many":  {"time series", func(s *figures.Summary) { *s.Flows[2].Retransmissions++ }},
		"a mark too many":            {"time series", func(s *figures.Summary) { trunkOf(s).Marks++ }},
	} {
		for _, simulated := range []bool{false, true} {
			collector, s := play(t, crowded, simulated, nil)
			c.damage(s)
			collector.Audit(s)
			if c.identity == "" && s.Fidelity.Verdict != figures.OK || c.identity != "" &&
				(s.Fidelity.Verdict != figures.Invalid || !strings.Contains(failures(s), "("+c.identity+")") || !strings.Contains(failures(s), "queuelab's, not yours")) {
				t.Errorf("%s, simulated %v: %s: %s", name, simulated, s.Fidelity.Verdict, failures(s))
			}
		}
	}
}

func TestAVanishedPacketIsUnaccountedLiveAndAFaultInVirtualTime(t *testing.T) {
	for simulated, want := range map[bool]figures.Verdict{false: figures.Degraded, true: figures.Invalid} {
		c, s := play(t, strings.Replace(crowded, "warmup: 1s", "warmup: 0s", 1), simulated, func(r *telemetry.Report) {
			if r.End == 3*sec {
				r.Received = r.Received[1:]
			}
		})
		if c.Audit(s); s.Fidelity.Verdict != want || !simulated && s.Fidelity.UnaccountedPackets != 1 {
			t.Errorf("simulated %v: %+v", simulated, s.Fidelity)
		}
	}
}

func TestAPacketThatWasGivenUpAndArrivedFailsTheAudit(t *testing.T) {
	var held telemetry.Received
	c, s := play(t, crowded, false, func(r *telemetry.Report) {
		switch r.End {
		case 2 * sec:
			held, r.Received = r.Received[0], r.Received[1:]
		case 7 * sec:
			held.At = r.End
			r.Received = append(r.Received, held)
		}
	})
	if c.Audit(s); s.Fidelity.Verdict != figures.Invalid || !strings.Contains(failures(s), "although they arrived") {
		t.Errorf("%+v", s.Fidelity)
	}
}

func TestPacketsLeftInTheNetwork(t *testing.T) {
	for trunk, want := range map[string]figures.Verdict{
		"changes: [{at: 1s, down: true}]": figures.OK, // they can never arrive
		"rate: 20kbit":                    figures.Degraded,
		"delay: 3s":                       figures.Degraded,
	} {
		c, s := play(t, "duration: 2s\ntopology: {kind: dumbbell, trunk: {"+trunk+"}}\nflows: [{kind: udp, rate: 11Mbit}]", true, nil)
		if c.Audit(s); s.Fidelity.Verdict != want || len(s.Notes) == 0 {
			t.Errorf("%s: %+v, notes %q", trunk, s.Fidelity, s.Notes)
		}
	}
}

func TestFlowsThatComeAndGoCarryNoMoreThanTheirLink(t *testing.T) {
	c, s := play(t, `
duration: 120s
topology: {kind: dumbbell, trunk: {rate: 1Mbit}}
flows: [{name: u, kind: udp, rate: 500kbit, count: 20, arrivals: {mean_gap: 20s, mean_hold: 2s}}]`, true, nil)
	// The group is all that the link carries.
	if c.Audit(s); math.Abs(s.Groups[0].ThroughputBps/trunkOf(s).ThroughputBps-1) > 0.001 || s.Fidelity.Verdict != figures.OK {
		t.Errorf("%+v on %+v: %s", s.Groups, trunkOf(s), failures(s))
	}
	s.Groups[0].ThroughputBps = 0
	for _, f := range s.Flows {
		s.Groups[0].ThroughputBps += f.ThroughputBps
	}
	if c.Audit(s); s.Fidelity.Verdict != figures.Invalid {
		t.Error("the sum of the flows' rates passed the audit")
	}
}

func TestAFlowThatStopsEarlyCarriesNoMoreThanItsLink(t *testing.T) {
	for kind, least := range map[string]float64{"udp, rate: 2Mbit": 1e6, "tcp": 0.5e6} {
		c, s := play(t, "duration: 30s\ntopology: {kind: dumbbell, trunk: {rate: 1Mbit, buffer: 50pkt}}\nflows: [{stop: 6s, kind: "+kind+"}]", true, nil)
		if c.Audit(s); s.Flows[0].ThroughputBps > 1e6 || s.Flows[0].ThroughputBps < least || s.Fidelity.Verdict != figures.OK {
			t.Errorf("%s: %v bit/s: %s", kind, s.Flows[0].ThroughputBps, failures(s))
		}
		s.Flows[0].ThroughputBps = float64(8 * s.Flows[0].Bytes) // over the one second in which it sent
		if c.Audit(s); kind != "tcp" && s.Fidelity.Verdict != figures.Invalid {
			t.Errorf("%v bit/s passed the audit", s.Flows[0].ThroughputBps)
		}
	}
}

func TestGoodputAboveTheLinkIsNotOK(t *testing.T) {
	// What the sink holds behind the losses of slow start comes out after the warm-up.
	above := 0
	for warmup := 600; warmup < 1500; warmup += 100 {
		c, s := play(t, fmt.Sprintf(`{duration: 2s, warmup: %dms, flows: [{kind: tcp}],
  topology: {kind: dumbbell, trunk: {rate: 10Mbit, delay: 40ms, buffer: 200pkt}}}`, warmup), true, nil)
		want := figures.OK
		if c.Audit(s); s.Flows[0].ThroughputBps > 10e6+8*1500/(s.DurationS-s.WarmupS) {
			want, above = figures.Degraded, above+1
		}
		if s.Fidelity.Verdict != want {
			t.Errorf("%v bit/s after a warm-up of %d ms: %+v", s.Flows[0].ThroughputBps, warmup, s.Fidelity)
		}
	}
	if above == 0 {
		t.Error("no warm-up ended within a recovery")
	}
}

func TestAChangeAtTheLastInstantPassesTheAudit(t *testing.T) {
	c, s := play(t, `{duration: 1s, flows: [{kind: udp, rate: 2Mbit}],
  topology: {kind: dumbbell, trunk: {rate: 1Mbit, changes: [{at: 1s, rate: unlimited}]}}}`, true, nil)
	if c.Audit(s); s.Fidelity.Verdict != figures.OK {
		t.Error(failures(s))
	}
}
