package measure

import (
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
)

func TestThroughputCountsTheTimeOfWhatArrivesAfterTheStop(t *testing.T) {
	for _, warmup := range []time.Duration{0, 1003 * msec, 2500 * msec} {
		p := dumbbell(plan.KindUDP, 1e6, 10*sec, warmup)
		p.Flows[0].Spans = []plan.Span{{Stop: 2 * sec}}
		// 2 Mbit/s into a queue that is served at 1 Mbit/s.
		trips := steady(4*msec, 2*sec, 0, ".")
		for i := range trips {
			trips[i].arrived = 5*msec + time.Duration(i+1)*8*msec
		}
		l := newLab(p, trips)
		l.edit = backlog
		if s := l.finish(); !near(s.Flows[0].ThroughputBps, 1e6) || !near(s.Groups[0].ThroughputBps, 1e6) || warmup == 0 && *s.Flows[0].SentBps != 2e6 {
			t.Errorf("warm-up %v: %+v, %+v", warmup, s.Flows[0], s.Groups)
		}
	}
}

func TestALongRouteDoesNotLowerTheThroughputOfAShortStay(t *testing.T) {
	p := dumbbell(plan.KindUDP, 1e6, 10*sec, 0)
	p.Flows[0].Spans = []plan.Span{{Stop: sec}}
	if got := newLab(p, steady(10*msec, sec, 700*msec, ".")).finish().Flows[0].ThroughputBps; got != 800e3 {
		t.Errorf("%v bit/s, want 800,000", got)
	}
}

func TestStreamsThatTakeTurnsShareOneWindow(t *testing.T) {
	p := dumbbell(plan.KindTCP, 1e6, 10*sec, 0)
	p.Flows = append(p.Flows, p.Flows[0])
	p.Flows[0].Spans, p.Flows[1].Spans = []plan.Span{{Start: sec, Stop: 2 * sec}}, []plan.Span{{Start: 4 * sec, Stop: 5 * sec}}
	l := newLab(p, nil)
	l.edit = func(tick []*telemetry.Report) {
		// Each gets 800 kbit/s, until 250 ms after its stop.
		for i, f := range p.Flows {
			if from, to := max(l.now, f.Spans[0].Start), min(tick[0].End, f.Spans[0].Stop+250*msec); from < to {
				tick[sink].Goodput = append(tick[sink].Goodput, telemetry.Goodput{Flow: i, Bytes: int64(100 * (to - from) / msec), Last: to})
			}
		}
	}
	s := l.finish()
	if len(s.Groups) != 1 || !near(s.Groups[0].ThroughputBps, 800e3*2.5/4.25) || !near(s.Flows[0].ThroughputBps, 800e3) || s.Flows[1].Bytes != 125e3 {
		t.Errorf("groups %+v, flows %+v", s.Groups, s.Flows)
	}
}

func TestARefusedSpanBetweenTwoOthersOfOneIntervalIsNotActive(t *testing.T) {
	p := dumbbell(plan.KindUDP, 1e6, 5*sec, 0)
	p.Interval, p.Flows[0].Service = 5*sec, plan.Guaranteed
	p.Flows[0].Spans = []plan.Span{{Stop: sec}, {Start: 2 * sec, Stop: 3 * sec}, {Start: 4 * sec, Stop: 5 * sec}}
	trips := steady(10*msec, 5*sec, msec, ".")
	if got := newLab(p, append(trips[:100], trips[400:]...)).finish().Flows[0].ThroughputBps; got != 800e3 {
		t.Errorf("%v bit/s, want 800,000", got)
	}
}

func TestARunThatLostANodeIsNotOK(t *testing.T) {
	for ranFor, want := range map[time.Duration]figures.Verdict{0: figures.Invalid, sec: figures.Degraded} {
		l := newLab(dumbbell(plan.KindUDP, 1e6, 10*sec, 0), nil)
		l.runUntil(ranFor)
		l.Cut(ranFor)
		if got := l.abandon().Fidelity; got.Verdict != want {
			t.Errorf("after %v: %+v, want %s", ranFor, got, want)
		}
	}
}
