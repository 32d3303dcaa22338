package e2e

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/testkit/labtest"
)

func simulateLink(t *testing.T, length, link, flow string) (figures.Flow, figures.Link) {
	t.Helper()
	file := labtest.File(t, "link.yaml", fmt.Sprintf(
		"duration: %s\nwarmup: 0s\ntopology: {kind: dumbbell, links: [{name: r1-r2, %s}]}\nflows: [{name: u, kind: udp, %s}]", length, link, flow))
	s := labtest.Command(t, "simulate", file, "--json").Wait(0).Summary()
	if s.Fidelity.Verdict != "ok" {
		t.Errorf("the fidelity is %+v", s.Fidelity)
	}
	return labtest.Flow(t, s, "u"), labtest.Link(t, s, "r1-r2")
}

func TestADipInRateDelaysByItsLength(t *testing.T) {
	t.Parallel()
	for _, low := range []string{"1kbit", "0"} {
		f, l := simulateLink(t, "3s", "changes: [{at: 1s, rate: "+low+"}, {at: 1.2s, rate: 10Mbit}]", "rate: 1Mbit, size: 1500B")
		// Packets are 12 ms apart, and take 6.2 ms on an empty link.
		if *f.Lost != 0 || len(l.Drops) > 0 || f.DelayMs.Max < 194 || f.DelayMs.Max > 206.2 {
			t.Errorf("at %s: %d lost, the drops %v, a delay of %+v", low, *f.Lost, l.Drops, f.DelayMs)
		}
	}
}

func TestALinkThatNeverMovesAgainStillEndsOK(t *testing.T) {
	t.Parallel()
	f, l := simulateLink(t, "2s", "rate: 1Mbit, buffer: 10pkt, changes: [{at: 1s, rate: 0}]", "rate: 2Mbit")
	if held := *f.Lost - figures.Total(l.Drops); held != 10 && held != 11 {
		t.Errorf("%d packets are lost and not dropped, want the buffer's 10 and at most one in the transmitter", held)
	}
}

func TestASaturatedTraceIsFullyUsed(t *testing.T) {
	t.Parallel()
	for trace, rate := range map[string]float64{
		fmt.Sprintf("%q", labtest.File(t, "sparse", "500\n")):                                       2 * 1504 * 8 * 300 / 304.0,
		fmt.Sprintf("{file: %q, unit: kbit}", labtest.File(t, "steps", "0 100\n1 0\n3 160\n5 0\n")): 84e3,
	} {
		f, l := simulateLink(t, "60s", "buffer: 10pkt, trace: "+trace, "rate: 200kbit, size: 300B")
		if l.Utilization < 0.998 || math.Abs(f.ThroughputBps/rate-1) > 0.01 {
			t.Errorf("%s: %v bit/s, want %v; a utilisation of %v", trace, f.ThroughputBps, rate, l.Utilization)
		}
	}
}

// The buffer holds all that is sent, so nothing is lost however late the machine is.
func TestSetLosesNoPacket(t *testing.T) {
	t.Parallel()
	u := newLogin(t, true)
	u.env = append(u.env, "QUEUELAB_ROUTERS=apart")
	lab := u.up("steered", `
topology: {kind: dumbbell, trunk: {buffer: 10000pkt}}
flows: [{name: u, kind: udp, rate: 400kbit, stop: 3s}]`, "--duration", "6s")
	// A packet that kept this rate would take two hours.
	lab.set("r1-r2", "rate=1bit")
	time.Sleep(100 * time.Millisecond)
	wantText(t, lab.command("set", lab.Name, "r1-r2", "rate=0").Wait(0).Out(), "0 bit/s")
	lab.set("r1-r2", "queue=priority", "buffer=5000pkt")
	lab.set("r1-r2", "trace="+labtest.File(t, "steps", "0 5\n0.1 0\n0.2 5\n"), "trace.unit=Mbit", "delay=5s")
	labtest.Eventually(t, time.Minute, "the lab's end", func() bool { return len(lab.starter.Family()) == 0 })
	s := lab.down()
	if f := labtest.Flow(t, s, "u"); *f.Sent == 0 || *f.Lost != 0 || s.Fidelity.UnaccountedPackets != 0 {
		t.Errorf("%d of %d are lost, and the fidelity is %+v", *f.Lost, *f.Sent, s.Fidelity)
	}
}
