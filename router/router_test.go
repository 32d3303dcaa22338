package router

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/router/queue"
)

func wantTime(t *testing.T, what string, got, want time.Duration) {
	t.Helper()
	if got < want || got > want+5*us {
		t.Errorf("%s at %v, want %v", what, got, want)
	}
}

func TestAPacketCrossesManyRoutersInTwoWakeUps(t *testing.T) {
	m := newMachine(95 * ms)
	m.offer(11, ms)
	newRig(t, line(10), m, nil, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10).runToEnd(t)
	if len(m.out) != 1 || m.sleeps != 2 {
		t.Fatalf("%d frames left, after %d wake-ups", len(m.out), m.sleeps)
	}
	f := m.out[0]
	wantTime(t, "it left", f.Stamp, ms+9*6*ms)
	if ttl := f.Data[ethernetLen+8]; f.Interface != 20 || ttl != 245 || string(f.Data[:6]) != string(plan.HostMAC) {
		t.Errorf("it left by interface %d with the TTL %d, for % x", f.Interface, ttl, f.Data[:6])
	}
}

func TestTheNextGroupWaitsOutTheDelay(t *testing.T) {
	first, second := newMachine(50*ms), newMachine(50*ms)
	first.offer(3, ms)
	newRig(t, line(2), first, nil, 1).runToEnd(t)
	for _, f := range first.out {
		f.Interface, f.Stamp = f.Interface^1, f.Stamp+3*ms
		second.in = append(second.in, f)
	}
	r := newRig(t, line(2), second, nil, 2).runToEnd(t)
	if len(second.out) != 1 || r.reports[0].Health.FramesIn != 1 {
		t.Fatalf("%d frames left: %+v", len(second.out), r.reports[0].Health)
	}
	wantTime(t, "it left", second.out[0].Stamp, 7*ms)
}

func TestAPauseChangesNoDropAndIsReported(t *testing.T) {
	overload := func(pause time.Duration) *rig {
		m := newMachine(250 * ms)
		m.pause, m.resume = 10*ms, 10*ms+pause
		for i := range 100 {
			m.offer(4, time.Duration(i)*700*us)
		}
		return newRig(t, line(3), m, nil, 1, 2, 3).runToEnd(t)
	}
	calm, paused := overload(0), overload(80*ms)
	if calm.drops() == 0 || paused.drops() != calm.drops() || len(paused.out) != 100-int(calm.drops()) {
		t.Errorf("%d drops, and with a pause %d drops and %d deliveries", calm.drops(), paused.drops(), len(paused.out))
	}
	if got := paused.reports[0].Health; got.Stall < 75*ms || got.Lateness.Max < 75*ms || calm.reports[0].Health.Stall > 5*us {
		t.Errorf("the stall is %v and the lateness %v; with no pause the stall is %v", got.Stall, got.Lateness.Max, calm.reports[0].Health.Stall)
	}
}

func TestASlowWakeUpIsLearntAndNoPacketIsEarly(t *testing.T) {
	const packets, every = 300, 10 * ms
	m := newMachine(packets * every)
	m.slow = 60 * us
	for i := range packets {
		m.offer(3, time.Duration(i)*every)
	}
	newRig(t, line(2), m, nil, 1, 2).runToEnd(t)
	if len(m.out) != packets {
		t.Fatalf("%d frames left", len(m.out))
	}
	for i, f := range m.out {
		if late := f.Stamp - time.Duration(i)*every - 6*ms; late < 0 || i > 100 && late > 10*us {
			t.Fatalf("packet %d is %v late", i, late)
		}
	}
}

func TestReportsComeAtEveryTickAndCountWhatTheKernelRefuses(t *testing.T) {
	m := newMachine(350 * ms)
	m.refuse = true
	m.offer(3, 120*ms)
	var got string
	for _, report := range newRig(t, line(2), m, nil, 1, 2).runToEnd(t).reports {
		got += fmt.Sprintln(report.Node, report.End.Round(ms), report.Health.KernelDrops, report.Final)
	}
	if want := "1 100ms 0 false\n1 200ms 1 false\n1 300ms 0 false\n1 300ms 0 true\n"; got != want {
		t.Errorf("the reports are\n%swant\n%s", got, want)
	}
}

func TestCapturedPacketsLeaveInSmallBatches(t *testing.T) {
	m := newMachine(90 * ms)
	m.pause, m.resume = 10*ms, 50*ms
	for i := range 200 {
		m.offer(3, time.Duration(i)*300*us)
	}
	r := newRig(t, line(2), m, []int{2}, 1, 2)
	var total, largest int
	r.keep = func(packets []telemetry.Captured) { total, largest = total+len(packets), max(largest, len(packets)) }
	if r.runToEnd(t); total != 200 || largest > captureBatch {
		t.Errorf("%d of 200 packets were captured, up to %d at a time", total, largest)
	}
}

type brittle struct{}

func (brittle) Enqueue(*queue.Packet, time.Duration)                 { panic("out of cheese") }
func (brittle) Dequeue(time.Duration) (*queue.Packet, time.Duration) { return nil, 0 }

func init() {
	queue.Register(queue.Kind{Name: "brittle", Summary: "panics", New: func(queue.Env, queue.Args) (queue.Manager, error) { return brittle{}, nil }})
}

func TestAManagersPanicNamesItsRouter(t *testing.T) {
	p, m := line(3), newMachine(50*ms)
	p.Links[4].Queue.Kind = "brittle"
	m.offer(4, ms)
	r := newRig(t, p, m, nil, 1, 2, 3)
	if r.run(); r.failure == nil || !strings.Contains(r.failure.Error(), "out of cheese") || r.reports[0].Node != 2 {
		t.Fatalf("the failure is %v, with the reports %+v", r.failure, r.reports)
	}
	r.Do(func(*Network, time.Duration) { t.Error("a router that has ended took a call") })
}

func TestAMissingVethIsNamed(t *testing.T) {
	if _, err := newRouter(line(1), []int{1}, nil, nil, newMachine(0)); err == nil || !strings.Contains(err.Error(), "link [1 0]") {
		t.Error(err)
	}
}
