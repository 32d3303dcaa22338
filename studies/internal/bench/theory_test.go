package bench

import (
	"math"
	"testing"

	"github.com/queuelab/queuelab/orchestrator"
)

// In virtual time no pause of the machine moves a figure, so each is held to what chance allows.
func virtualSession(t *testing.T) *session {
	return &session{ctx: t.Context(), dir: t.TempDir(), runtime: orchestrator.Simulate}
}

func TestPoissonArrivalsWaitAsInMD1(t *testing.T) {
	o, err := virtualSession(t).run(line("duration: 600s", 2, "rate: 8Mbit, delay: 5ms, buffer: 1000pkt", "{kind: udp, pattern: poisson, rate: 5.6Mbit, size: 1000B}"))
	if err != nil {
		t.Fatal(err)
	}
	// The mean of 420,000 waits has a standard error of 0.8%.
	const want = 0.7 / (2 * (1 - 0.7))
	if got := o.Flows[0].DelayMs.Mean - 6; math.Abs(got/want-1) > 0.025 {
		t.Errorf("a mean wait of %v ms, want %v", got, want)
	}
}

func TestAnOverloadFillsTheBufferAndLosesTheExcess(t *testing.T) {
	o, err := virtualSession(t).run(line("duration: 21s\nwarmup: 1s", 2, "rate: 12Mbit, delay: 0s, buffer: 150000B", "{kind: udp, pattern: poisson, rate: 15Mbit, size: 1500B}"))
	if err != nil {
		t.Fatal(err)
	}
	// The link takes a packet each millisecond. The queue's two ends differ by a few.
	f := o.Flows[0]
	if longest := f.QueueDelayMs.Max; longest > 100 || longest < 99.99 || math.Abs(float64(*f.Received)-20_000) > 15 {
		t.Errorf("the longest wait was %v ms and %d arrived, want 100 and 20,000", longest, *f.Received)
	}
}

func TestTheSawtoothAndThePairMeetTheirTargets(t *testing.T) {
	for _, check := range []func(*session) ([]Row, error){sawtooth, packetPair} {
		rows, err := check(virtualSession(t))
		if err != nil || len(rows) == 0 {
			t.Fatalf("%d rows: %v", len(rows), err)
		}
		for _, r := range rows {
			if !*r.Met {
				t.Errorf("%s is %v %s, want %s of %v", r.Name, r.Value, r.Unit, r.Target, *r.Baseline)
			}
		}
	}
}
