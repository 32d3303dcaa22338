package measure

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
)

type edit = func(tick []*telemetry.Report)

// late makes some of each tick's 1000 packets late.
func late(packets int, by time.Duration) edit {
	return func(tick []*telemetry.Report) {
		for i := range 1000 {
			tick[router].Health.Lateness.Add(max(by*time.Duration(one(i < packets)), 30*usec))
		}
	}
}

func once(change func(*telemetry.Health)) edit {
	return func(tick []*telemetry.Report) {
		if tick[0].End == 5*sec {
			change(&tick[router].Health)
		}
	}
}

func TestVerdict(t *testing.T) {
	cpu := func(share time.Duration) edit {
		return func(tick []*telemetry.Report) { tick[router].Health.CPU = share * msec }
	}
	busyMachine := func(tick []*telemetry.Report) { tick[router].Health.MachineBusy = 1 }
	buffers := func(tick []*telemetry.Report) { tick[source].TCP[0].BufferLimited = 80 * msec }
	dropping := func(others ...edit) edit {
		return func(tick []*telemetry.Report) {
			tick[router].Links[1].Drops = []telemetry.Drops{{Reason: "overflow", Count: 1}}
			for _, other := range others {
				other(tick)
			}
		}
	}
	// The receiver waits for a core for a fifth of the time.
	waiting := func(each time.Duration) edit {
		return func(tick []*telemetry.Report) {
			tick[sink].Health.Waited, tick[sink].Health.Turns = 20*msec, int64(20*msec/each)
		}
	}
	stopped := once(func(h *telemetry.Health) { h.Stall = 2 * sec })
	for name, c := range map[string]struct {
		rate, utilization float64
		edit              edit
		want              figures.Verdict
		reason            string
	}{
		"200 kbit/s with pauses of 20 ms":  {200e3, 1, late(20, 20*msec), figures.OK, ""},
		"200 kbit/s always 1 ms late":      {200e3, 1, late(1000, msec), figures.OK, ""},
		"200 kbit/s on a busy machine":     {200e3, 1, busyMachine, figures.OK, ""},
		"1 Gbit/s with a p99 of 200 µs":    {1e9, 1, late(20, 200*usec), figures.OK, ""},
		"1 Gbit/s with a p99 of 1 ms":      {1e9, 1, late(20, msec), figures.Degraded, "link r1-r2 tolerates 384µs"},
		"1 Gbit/s always 1 ms late":        {1e9, 1, late(1000, msec), figures.Invalid, "10% of the packets"},
		"1 Gbit/s idle with a p99 of 1 ms": {1e9, 0.01, late(20, 900*usec), figures.OK, ""},
		"10 Mbit/s, a starved receiver":    {10e6, 1, waiting(2 * msec), figures.Degraded, "came in bunches"},
		"200 kbit/s, a starved receiver":   {200e3, 1, waiting(2 * msec), figures.OK, ""},
		"1 Gbit/s, a busy receiver":        {1e9, 1, waiting(100 * usec), figures.OK, ""},
		"unshaped and late":                {math.Inf(1), 0, late(1000, 5*msec), figures.OK, ""},
		"unshaped at a whole core":         {math.Inf(1), 0, cpu(100), figures.OK, ""},
		"18 kbit/s stopped for 2 s":        {18e3, 1, stopped, figures.Invalid, "node r1 fell 2s behind"},
		"unshaped and stopped for 2 s":     {math.Inf(1), 0, stopped, figures.Invalid, "node r1"},
		"100 Gbit/s flat out":              {100e9, 0.02, cpu(70), figures.Invalid, "the CPU set its rate"},
		"TCP slowed by drops":              {1e9, 0.4, dropping(cpu(70)), figures.OK, ""},
		"TCP slowed by drops or the CPU":   {1e9, 0.4, dropping(cpu(70), busyMachine), figures.Degraded, "the CPU may have set"},
		"late on a busy machine":           {1e9, 1, dropping(late(20, msec), busyMachine), figures.Degraded, "100% busy"},
		"a router at its limit":            {1e9, 1, cpu(95), figures.Degraded, "router r1 used"},
		"small socket buffers":             {1e9, 0.3, buffers, figures.Invalid, "socket buffers"},
		"one kernel drop":                  {1e6, 1, once(func(h *telemetry.Health) { h.KernelDrops = 1 }), figures.Degraded, "at node r1"},
		"many frames lost":                 {1e6, 1, once(func(h *telemetry.Health) { h.FramesOut = 500 }), figures.Invalid, "500 packets were lost between routers"},
		"an offload":                       {1e6, 1, once(func(h *telemetry.Health) { h.Oversize = 500 }), figures.Invalid, "larger than the MTU"},
		"a source that fell behind": {1e6, 1, func(tick []*telemetry.Report) { tick[source].Sources = []telemetry.Source{{Missed: 5}} },
			figures.Invalid, "source of f missed"},
	} {
		for _, simulated := range []bool{false, true} {
			l := newLab(dumbbell(plan.KindTCP, c.rate, 10*sec, sec), nil)
			l.plan.Links[trunk].Buffer.Packets = int(min(max(c.rate*0.01/8/1500, 7), 1e5))
			l.simulated = simulated
			l.edit = func(tick []*telemetry.Report) {
				tick[router].Links = []telemetry.Link{{Link: 0, Arrivals: 100}, {Link: trunk, Busy: time.Duration(c.utilization * 1e8)}}
				tick[source].TCP = []telemetry.TCP{{RTT: 10 * msec, Cwnd: 10, Segments: 100}}
				c.edit(tick)
			}
			got := l.finish().Fidelity
			if simulated {
				c.want, c.reason = figures.OK, ""
			}
			if got.Verdict != c.want || (len(got.Reasons) == 0) != (c.want == figures.OK) ||
				!strings.Contains(strings.Join(got.Reasons, "\n"), c.reason) {
				t.Errorf("%s, simulated %v: %+v, want %s with %q", name, simulated, got, c.want, c.reason)
			}
		}
	}
}

func TestLossBeyondTheCountedDropsIsUnaccounted(t *testing.T) {
	for dropped, want := range map[int64]figures.Verdict{100: figures.OK, 97: figures.Degraded, 0: figures.Invalid} {
		l := newLab(dumbbell(plan.KindUDP, 1e6, 11*sec, sec), steady(10*msec, 11*sec, msec, "....x....."))
		l.edit = func(tick []*telemetry.Report) {
			if tick[router].Final {
				tick[router].Hops = []telemetry.Hop{{Link: trunk, Arrivals: 1000, Drops: dropped}}
			}
		}
		if got := l.finish().Fidelity; got.Verdict != want || got.UnaccountedPackets != 100-dropped {
			t.Errorf("100 lost and %d dropped: %+v", dropped, got)
		}
	}
}

func TestAVideoPacketThatWasLeftOutInTheWarmupDegradesTheRun(t *testing.T) {
	for kind, want := range map[plan.Kind]figures.Verdict{plan.KindUDP: figures.OK, plan.KindVideo: figures.Degraded} {
		l := newLab(dumbbell(kind, 1e6, 3*sec, sec), nil)
		l.edit = func(tick []*telemetry.Report) {
			if tick[0].End == 500*msec {
				tick[source].Sources = []telemetry.Source{{Missed: 1}}
			}
		}
		if got := l.finish().Fidelity; got.Verdict != want {
			t.Errorf("%s: %+v", kind, got)
		}
	}
}
