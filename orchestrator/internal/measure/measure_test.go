package measure

import (
	"encoding/json"
	"maps"
	"math"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/node/hist"
	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
)

// The reference here keeps every datagram, which the Collector may not.
func TestJoinAgreesWithCountingEverything(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		between := func(lo, hi int, name string) time.Duration {
			return time.Duration(rapid.IntRange(lo, hi).Draw(t, name)) * msec
		}
		p := dumbbell(plan.KindUDP, 1e6, between(1000, 6000, "duration"), between(0, 900, "warmup"))
		jitter := between(0, 400, "jitter")
		p.Links[trunk].Delay, p.Links[trunk].Jitter, p.Links[trunk].Reorder = jitter, jitter, true
		var trips []trip
		for at := between(0, 99, "gap"); at < p.Duration; at += between(0, 99, "gap") {
			trips = append(trips, trip{at, at + between(0, int(2*jitter/msec), "delay")})
			if rapid.Bool().Draw(t, "lost") {
				trips[len(trips)-1].arrived = never
			}
		}
		l := newLab(p, trips)
		l.skew = func() int { return rapid.IntRange(-1, 1).Draw(t, "skew") }
		f := l.finish().Flows[0]

		var want, sum figures.FlowSample
		var reordered, run int64
		var delaySum time.Duration
		bursts := map[int64]int64{}
		for i, d := range trips {
			if d.arrived >= p.Warmup && d.arrived < p.Duration {
				want.Bytes += size
			}
			if d.sent < p.Warmup {
				continue
			}
			if want.Sent++; d.arrived != never {
				want.Received, delaySum, run = want.Received+1, delaySum+d.arrived-d.sent, 0
				reordered += one(slices.ContainsFunc(trips[i:], func(o trip) bool { return o.arrived != never && o.arrived < d.arrived }))
				continue
			}
			if want.Lost, run = want.Lost+1, run+1; i+1 == len(trips) || trips[i+1].arrived != never {
				bursts[run]++
				want.Bursts++
			}
		}
		var covered time.Duration
		for _, s := range l.samples.Flow {
			if s.Time-s.Length != covered || s.Warmup != (s.Time <= p.Warmup) {
				t.Fatalf("after %v comes %+v", covered, s)
			}
			if covered = s.Time; !s.Warmup {
				sum.Bytes, sum.Sent, sum.Received = sum.Bytes+s.Bytes, sum.Sent+s.Sent, sum.Received+s.Received
				sum.Lost, sum.Bursts = sum.Lost+s.Lost, sum.Bursts+s.Bursts
			}
		}
		got := map[int64]int64{}
		for _, b := range f.Bursts {
			got[b.Length] = b.Count
		}
		if sum != want || covered != p.Duration || *f.Sent != want.Sent || *f.Lost != want.Lost || *f.Reordered != reordered ||
			!maps.Equal(got, bursts) || !near(f.ThroughputBps, 8*float64(want.Bytes)/(p.Duration-p.Warmup).Seconds()) ||
			want.Received > 0 && math.Abs(f.DelayMs.Mean-ms(delaySum)/float64(want.Received)) > 1e-5 {
			text, _ := json.Marshal(f)
			t.Fatalf("summary %s\nsamples %+v\nwant    %+v, %d reordered, bursts %v", text, sum, want, reordered, bursts)
		}
	})
}

func TestLossPatternFigures(t *testing.T) {
	f := newLab(dumbbell(plan.KindUDP, 1e6, sec, 0), steady(100*msec, sec, 7*msec, "x..xxx..xx")).finish().Flows[0]
	// Of 4 deliveries 2 precede a loss; of the 5 losses that precede anything, 3 precede a loss.
	if *f.ULP != 0.6 || *f.CLP != 0.5 || *f.Gilbert != (figures.Gilbert{P01: 0.5, P11: 0.6}) || *f.ByteLoss != 0.6 ||
		*f.SentBps != 80e3 || *f.JitterMs != 0 || *f.DelayMs != (figures.Delay{Min: 7, Mean: 7, P50: 7, P99: 7, Max: 7}) {
		text, _ := json.Marshal(f)
		t.Errorf("got %s", text)
	}
}

func TestJitterFollowsTheOrderOfArrival(t *testing.T) {
	// Transit times as they arrive are 10, 10 and 42 ms, so J is 0 and then 32/16.
	trips := []trip{{0, 10 * msec}, {20 * msec, 62 * msec}, {40 * msec, 50 * msec}}
	if f := newLab(dumbbell(plan.KindUDP, 1e6, sec, 0), trips).finish().Flows[0]; *f.JitterMs != 1 || *f.Reordered != 1 {
		t.Errorf("jitter %v ms and %d reordered, want 1 and 1", *f.JitterMs, *f.Reordered)
	}
}

func TestALongWaitIsNoLoss(t *testing.T) {
	l := newLab(dumbbell(plan.KindUDP, 1e6, 200*sec, 0), steady(100*msec, 200*sec, 100*sec, "."))
	l.edit = backlog
	if f := l.finish().Flows[0]; *f.Lost != 0 || *f.Received != 2000 {
		t.Errorf("behind a long queue %d lost and %d received", *f.Lost, *f.Received)
	}

	p := dumbbell(plan.KindUDP, 1e6, 30*sec, 0)
	p.Flows[0].Alternate, p.Links[trunk].Queue.Kind = true, "priority"
	trips := steady(100*msec, 30*sec, msec, ".")
	trips[1].arrived = 25 * sec
	l = newLab(p, trips)
	l.edit = backlog
	if f := l.finish().Flows[0]; *f.Lost != 0 || *f.Reordered != 1 {
		t.Errorf("in a starved class %d lost and %d reordered", *f.Lost, *f.Reordered)
	}
}

func TestMemoryDoesNotGrow(t *testing.T) {
	for name, c := range map[string]struct {
		pattern string
		edit    func([]*telemetry.Report)
		most    int
	}{
		"some loss":                     {"...x", backlog, 2048}, // the buffer takes 1.2 s to drain
		"all lost, the buffers empty":   {"x", func([]*telemetry.Report) {}, 4096},
		"all lost, a buffer never does": {"x", backlog, 2 * leastPending},
	} {
		p := dumbbell(plan.KindUDP, 1e6, 100*sec, 0)
		for range pendingBudget / leastPending {
			p.Flows = append(p.Flows, plan.Flow{Kind: plan.KindUDP})
		}
		l := newLab(p, steady(msec, p.Duration, msec, c.pattern))
		l.edit = c.edit
		l.runUntil(p.Duration)
		if f := &l.flows[0]; len(f.ring) > c.most || len(f.open) > 50 || len(l.samples.Flow) < 950 {
			t.Errorf("%s: room for %d datagrams, %d open rows, %d samples so far", name, len(f.ring), len(f.open), len(l.samples.Flow))
		}
		if f := l.finish().Flows[0]; *f.Lost != 100_000/int64(len(c.pattern)) {
			t.Errorf("%s: lost %d", name, *f.Lost)
		}
	}
}

func TestAStrayDatagramDisturbsNothing(t *testing.T) {
	l := newLab(dumbbell(plan.KindUDP, 1e6, 20*sec, 0), steady(10*msec, 20*sec, msec, "."))
	l.received = slices.Insert(l.received, 100, telemetry.Received{Seq: 1 << 40, At: sec, Size: size}, telemetry.Received{Seq: -1, At: sec})
	l.runUntil(10 * sec)
	if len(l.flows[0].early) > 0 {
		t.Errorf("%d arrivals still wait", len(l.flows[0].early))
	}
	if f := l.finish().Flows[0]; *f.Received != 2000 || *f.Lost != 0 {
		t.Errorf("received %d, lost %d", *f.Received, *f.Lost)
	}
}

func TestCutLeavesOutWhatWasInFlight(t *testing.T) {
	for _, c := range []struct {
		at            time.Duration
		warmupS       float64
		sent, lost    int64
		throughputBps float64
	}{
		// The last to arrive was sent 310 ms before the cut.
		{at: 4 * sec, warmupS: 2, sent: 170, lost: 17, throughputBps: 720e3},
		{at: sec, warmupS: 0, sent: 70, lost: 7, throughputBps: 504e3},
	} {
		l := newLab(dumbbell(plan.KindUDP, 1e6, 10*sec, 2*sec), steady(10*msec, 10*sec, 305*msec, "x........."))
		l.edit = func(tick []*telemetry.Report) { backlog(tick); tick[router].Health.FramesOut = 1 }
		l.runUntil(c.at)
		l.Cut(c.at + 30*msec)
		s := l.abandon()
		if f := s.Flows[0]; s.DurationS != c.at.Seconds() || s.WarmupS != c.warmupS || *f.Sent != c.sent || *f.Lost != c.lost ||
			f.ThroughputBps != c.throughputBps || s.Fidelity.UnaccountedPackets != 0 {
			text, _ := json.Marshal(s)
			t.Errorf("cut at %v: %s", c.at, text)
		}
	}
}

func TestCutAndDrainCountsAllThatWasSent(t *testing.T) {
	l := newLab(dumbbell(plan.KindUDP, 1e6, 10*sec, sec), steady(10*msec, 2050*msec, 300*msec, "....x"))
	l.runUntil(2 * sec)
	l.Cut(2050 * msec)
	l.runUntil(3 * sec)
	l.tick(true)
	f, last := l.abandon().Flows[0], l.samples.Flow[len(l.samples.Flow)-1]
	if *f.Sent != 105 || *f.Lost != 21 || last.Time != 2050*msec || last.Length != 50*msec {
		t.Errorf("sent %d, lost %d, last sample %+v", *f.Sent, *f.Lost, last)
	}
}

func TestThroughputIsOverTheActiveTime(t *testing.T) {
	p := dumbbell(plan.KindUDP, 1e6, 10*sec, sec)
	p.Flows[0].Spans = []plan.Span{{Stop: 3 * sec}, {Start: 5 * sec, Stop: 7 * sec}}
	for service, want := range map[plan.Service]float64{plan.BestEffort: 400e3, plan.Guaranteed: 800e3} {
		p.Flows[0].Service = service // which makes the silent span a refused one
		if got := newLab(p, steady(10*msec, 3*sec, msec, ".")).finish().Flows[0].ThroughputBps; got != want {
			t.Errorf("service %q: %v bit/s, want %v", service, got, want)
		}
	}
}

func TestLinksAndTCP(t *testing.T) {
	p := dumbbell(plan.KindTCP, 1e6, 3*sec, 950*msec)
	p.Flows[0].TCP = plan.TCP{CC: "reno", FileSize: 50_000}
	p.Flows = append(p.Flows, p.Flows[0])
	p.Flows[1].Name = "g"
	l := newLab(p, nil)
	l.edit = func(tick []*telemetry.Report) {
		length := tick[0].End - l.now
		n := int64(length / msec)
		tick[router].Links = []telemetry.Link{{Link: trunk, Arrivals: 3 * n, Departures: 2 * n, Marks: n, Bytes: 100 * n,
			Drops: []telemetry.Drops{{Reason: "early", Count: n}}, Busy: length * 4 / 5, PacketTime: 3 * length.Seconds(),
			DelaySum: 8 * length, DelayMax: 9 * msec}}
		tick[source].TCP = []telemetry.TCP{{RTT: 20 * msec, Cwnd: 8, Segments: n, Retransmissions: n / 50}}
		tick[sink].Goodput = []telemetry.Goodput{{Flow: 0, Bytes: 10 * n}, {Flow: 1, Bytes: 30 * n}}
		if tick[router].Final {
			var path telemetry.Path
			path.Model.Add(12 * msec)
			tick[router].Paths = []telemetry.Path{path}
			tick[router].Hops = []telemetry.Hop{{Link: trunk ^ 1, Arrivals: 1}, {Link: trunk, Arrivals: 50, Drops: 10, Pairs: 4}}
		}
	}
	s := l.finish()
	link, f := s.Links[trunk], s.Flows[0]
	if link.Arrivals != 3*2050 || link.Drops["early"] != 2050 || link.Marks != 2050 || !near(link.Utilization, 0.8) ||
		!near(link.QueuePacketsMean, 3) || !near(link.QueueDelayMeanMs, 4) || !near(link.ThroughputBps, 800e3) {
		t.Errorf("link %+v", link)
	}
	var arrivals int64
	for _, q := range l.samples.Queue {
		if !q.Warmup {
			arrivals += q.Arrivals
		}
	}
	if arrivals != link.Arrivals || !near(l.Live().ThroughputBps, 320e3) || l.Live().Link != "r1-r2" || l.Live().Drops != 3000 {
		t.Errorf("the samples have %d arrivals; live %+v", arrivals, l.Live())
	}
	if !near(f.ThroughputBps, 80e3) || *f.RTTMs != 20 || *f.CwndMean != 8 || *f.Retransmissions != 41 || f.Sent != nil ||
		!near(f.Quality.Q, 0.2) || f.ModelDelayMs.Mean != 12 || !near(*s.TCPFairness, 0.8) ||
		!slices.Equal(f.Hops, []figures.Hop{{Link: "r1-r2", Arrivals: 50, Drops: 10, ULP: 0.2, CLP: 0.4}}) {
		text, _ := json.Marshal(s)
		t.Errorf("got %s", text)
	}
}

func TestARunWithNoReportsHasASummary(t *testing.T) {
	_, s, _ := New(dumbbell(plan.KindAudio, 1e6, sec, 0), false).Finish()
	if _, err := json.Marshal(s); err != nil || s.DurationS != 0 || *s.Flows[0].Sent != 0 {
		t.Errorf("%v: %+v", err, s)
	}
}

func TestAudioQualityAtThePapersPoints(t *testing.T) {
	for _, c := range []struct{ delayMs, kbps, want float64 }{
		{0, 128, 1}, {150, 128, 0.98}, {300, 128, 0.7}, {400, 128, 0.5}, {600, 128, 0}, {0, 64, 0.83}, {0, 2, 0},
	} {
		q := quality(&plan.Flow{Kind: plan.KindAudio}, &figures.Flow{ThroughputBps: 1000 * c.kbps, DelayMs: &figures.Delay{Mean: c.delayMs}})
		if math.Abs(q.Q-c.want) > 0.01 {
			t.Errorf("%+v: got %+v", c, q)
		}
	}
}

func TestQuantilesAgreeWithTheHistogram(t *testing.T) {
	var h hist.H
	for i := range 20_000 {
		h.Add(time.Duration(i*i) * 3)
	}
	points := quantiles(&h)
	for _, q := range points[1 : len(points)-1] {
		if q.Ms != ms(h.Quantile(q.P)) {
			t.Errorf("%+v, want %v", q, h.Quantile(q.P))
		}
	}
}

// busyTick fills reports with n datagrams of each flow, of which every tenth is lost.
func busyTick(c *Collector, r *telemetry.Report, n int64) {
	r.Sent, r.Received, r.End = r.Sent[:0], r.Received[:0], c.plan.NextTick(c.now)
	for i := range n {
		for f := range int32(len(c.flows)) {
			seq, at := c.flows[f].next+i, c.now+time.Duration(i)*c.plan.Interval/time.Duration(n+1)
			if r.Sent = append(r.Sent, telemetry.Sent{Flow: f, Size: size, Seq: seq, At: at}); seq%10 > 0 {
				r.Received = append(r.Received, telemetry.Received{Flow: f, Size: size, Seq: seq, At: at + usec})
			}
		}
	}
}

func TestPacketsAllocateNothing(t *testing.T) {
	perTick := func(packets int64) float64 {
		c, r := New(dumbbell(plan.KindUDP, 1e9, time.Hour, 0), true), &telemetry.Report{}
		step := func() { busyTick(c, r, packets); c.Add([]*telemetry.Report{r}) }
		for range 20 {
			step()
		}
		return testing.AllocsPerRun(20, step)
	}
	if few, many := perTick(10), perTick(10_000); many > few {
		t.Errorf("a tick allocates %v times with 10 datagrams and %v with 10,000", few, many)
	}
}

func BenchmarkDatagram(b *testing.B) {
	const flows, each = 20, 200
	p := dumbbell(plan.KindUDP, 1e9, 1000*time.Hour, 0)
	p.Flows = slices.Repeat(p.Flows, flows)
	c, r := New(p, true), &telemetry.Report{}
	for b.Loop() {
		busyTick(c, r, each)
		c.Add([]*telemetry.Report{r})
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N*flows*each), "ns/datagram")
}
