package fabric

import (
	"math"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/router/queue"
)

func rateAt(at time.Duration, rate float64) plan.Change {
	return plan.Change{At: at, Rate: plan.Some(rate)}
}

func TestTheRestOfAPacketGoesAtTheNewRate(t *testing.T) {
	// At 80 kbit/s each of the two packets takes 100 ms, and the first is half sent at 50 ms.
	for name, c := range map[string]struct {
		changes []plan.Change
		want    []time.Duration
	}{
		"faster":       {[]plan.Change{rateAt(50*ms, 8e6)}, []time.Duration{50500 * us, 51500 * us}},
		"a dip":        {[]plan.Change{rateAt(50*ms, 800), rateAt(1050*ms, 80e3)}, []time.Duration{1090 * ms, 1190 * ms}},
		"a stop":       {[]plan.Change{rateAt(50*ms, 0), rateAt(time.Second, 80e3)}, []time.Duration{1050 * ms, 1150 * ms}},
		"to unlimited": {[]plan.Change{rateAt(50*ms, math.Inf(1))}, []time.Duration{50 * ms, 50 * ms}},
		"to opportunities": {[]plan.Change{{At: 50 * ms, Trace: plan.OpportunityTrace([]time.Duration{7 * ms})}},
			[]time.Duration{57 * ms, 57 * ms}},
		"to steps with delay": {[]plan.Change{{At: 50 * ms, Trace: plan.StepTrace(plan.Trace{Period: 20 * ms, HasDelay: true,
			Steps: []plan.Step{{Rate: 0}, {At: 10 * ms, Rate: 800e3, Delay: 3 * ms}}})}}, []time.Duration{68 * ms, 88 * ms}},
	} {
		for _, planned := range []bool{true, false} {
			link := plan.Link{Rate: 80e3}
			if planned {
				link.Changes = c.changes
			}
			r := newRig(t, line(2, link))
			r.send(1000, 0)
			r.send(1000, 0)
			for i := 0; !planned && i < len(c.changes); i++ {
				r.Change(trunk, c.changes[i])
			}
			if r.Advance(time.Minute); !slices.Equal(r.dues(), c.want) {
				t.Errorf("%s, planned %v: due at %v, want %v", name, planned, r.dues(), c.want)
			}
		}
	}
}

func TestAChangeWaitsForAPacketThatIsWithTheNextRouter(t *testing.T) {
	var handed []time.Duration
	n, err := New(line(2, plan.Link{Rate: 80e3}), Group{1}, nil, func(_ int, p *Packet) { handed = append(handed, p.Due) })
	if err != nil {
		t.Fatal(err)
	}
	for range 2 {
		n.FromHost(0, udpTo(plan.IP(3), 9, 1000), 0)
	}
	if n.Advance(0); n.NextOutput() != 100*ms-plan.HandAhead || len(handed) > 0 {
		t.Fatalf("the next output is at %v, and %v have gone", n.NextOutput(), handed)
	}
	n.Change(trunk, rateAt(90*ms, 8e6))
	report := &telemetry.Report{End: time.Second}
	n.Collect(report)
	if heard := counts(report, trunk).Changes; !slices.Equal(handed, []time.Duration{100 * ms, 101 * ms}) || !slices.Equal(heard, []plan.Change{rateAt(100*ms, 8e6)}) {
		t.Errorf("due at %v, and the report has %v", handed, heard)
	}
}

func TestALinkThatStandsStillFillsItsBuffer(t *testing.T) {
	r := newRig(t, line(2, plan.Link{Rate: 8e6, Buffer: queue.Limit{Packets: 5}, Changes: []plan.Change{rateAt(500*us, 0)}}))
	for i := range 10 {
		r.send(1000, time.Duration(i)*ms)
	}
	final := r.finish(time.Second)
	c := counts(final, trunk)
	if c.Backlog != 5 || !c.Sending || c.Still != time.Second-500*us || c.Busy != 500*us || sumDrops(final.Hops) != 10 ||
		!slices.Equal(c.Drops, []telemetry.Drops{{Reason: "overflow", Count: 4}}) {
		t.Errorf("got %+v and %+v", c, final.Hops)
	}
}

// drawChanges returns changes of every key in the first 100 ms.
func drawChanges(t *rapid.T) (changes []plan.Change) {
	all := []plan.Change{
		rateAt(0, 0), rateAt(0, 1e4), rateAt(0, 3e6), rateAt(0, 1e8),
		{Trace: plan.OpportunityTrace([]time.Duration{ms, ms, 40 * ms})},
		{Trace: plan.StepTrace(plan.Trace{Period: 9 * ms, HasDelay: true, Steps: []plan.Step{{Rate: 5e6, Delay: 8 * ms}, {At: 4 * ms}}})},
		{Delay: plan.Some(0 * ms)}, {Delay: plan.Some(9 * ms), Jitter: plan.Some(4 * ms)},
		{Down: plan.Some(true)}, {Down: plan.Some(false)},
		{Buffer: plan.Some(queue.Limit{Packets: 2})}, {Buffer: plan.Some(queue.Limit{Bytes: 50_000})},
		{Queue: &queue.Spec{Kind: "fq_codel"}}, {Queue: &queue.Spec{Kind: "droptail"}},
	}
	for at := time.Duration(0); at < 100*ms; at += time.Duration(rapid.IntRange(0, 30_000).Draw(t, "gap")) * us {
		c := all[rapid.IntRange(0, len(all)-1).Draw(t, "change")]
		c.At = at
		changes = append(changes, c)
	}
	return append(changes, plan.Change{At: 100 * ms, Rate: plan.Some(1e7), Down: plan.Some(false)})
}

func TestNoChangeLosesTrackOfAPacketOrBeatsTheTimeline(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := line(2, plan.Link{Rate: 3e6, Delay: ms, Buffer: queue.Limit{Packets: 20}, Changes: drawChanges(t)})
		p.Links[0].Rate = 1e8
		r := newRig(t, p)
		for i := range 150 {
			r.send(1000, time.Duration(i)*700*us)
			if promised, before := r.NextOutput(), len(r.got); promised != Never {
				if r.Advance(min(promised-1, time.Duration(i+1)*700*us)); len(r.got) > before {
					t.Fatalf("a packet left at %v, before %v", r.got[before].Due, promised)
				}
			}
		}
		early := &telemetry.Report{End: 105 * ms}
		r.Collect(early)
		// One packet is counted as it starts, and each time the link goes down it finishes another.
		if c, most := counts(early, trunk), p.Links[trunk].Timeline().Capacity(0, 105*ms); float64(c.Bytes) > most+1000*float64(1+downs(p.Links[trunk].Changes)) {
			t.Fatalf("%d bytes left a link that could carry %v", c.Bytes, most)
		}
		final := r.finish(time.Minute)
		if lost := r.seq - int64(len(r.got)); final.InFlight != 0 || lost != sumDrops(final.Hops) {
			t.Fatalf("%d lost and %d in flight, but the hops are %+v", lost, final.InFlight, final.Hops)
		}
		if !slices.IsSortedFunc(r.got, func(a, b delivery) int { return int(a.seq - b.seq) }) {
			t.Fatal("packets overtook each other")
		}
	})
}

func downs(changes []plan.Change) (n int) {
	for _, c := range changes {
		if c.Down.Value {
			n++
		}
	}
	return n
}

func TestAChangeToTheSameSettingsChangesNothing(t *testing.T) {
	run := func(restate bool) []time.Duration {
		l := plan.Link{Rate: 7e6, Delay: 5 * ms, Jitter: 2 * ms, Loss: plan.Loss{Bad: 1, ToBad: 0.1, ToGood: 0.2},
			Buffer: queue.Limit{Packets: 30}, Queue: queue.Spec{Kind: "codel"}}
		for at := ms; restate && at < time.Second; at += 3 * ms {
			l.Changes = append(l.Changes, plan.Change{At: at, Rate: plan.Some(l.Rate), Delay: plan.Some(l.Delay), Jitter: plan.Some(l.Jitter),
				Loss: plan.Some(l.Loss), Down: plan.Some(false), Buffer: plan.Some(l.Buffer), Queue: &queue.Spec{Kind: "codel"}})
		}
		r := newRig(t, line(2, l))
		for i := range 1000 {
			r.send(1000, time.Duration(i)*ms)
		}
		r.Advance(time.Minute)
		return r.dues()
	}
	if plain, restated := run(false), run(true); !slices.Equal(plain, restated) {
		t.Errorf("%d packets arrive without the changes, and %d with them, not all at the same times", len(plain), len(restated))
	}
}

func TestASmallerBufferKeepsTheOldestPackets(t *testing.T) {
	p := line(2, plan.Link{Rate: 1e9})
	// The packets that wait in the conditioner are not the manager's.
	p.Links[0].Rate, p.Links[0].Buffer = 8e6, queue.Limit{Packets: 10}
	p.Flows[0].Conditioner = plan.Conditioner{Action: "shape", Rate: 8e3, Bucket: 6000}
	r := newRig(t, p)
	for range 8 {
		r.send(1000, 0)
	}
	r.Change(0, plan.Change{At: 100 * us, Buffer: plan.Some(queue.Limit{Packets: 2}), Queue: &queue.Spec{Kind: "codel"}})
	c := counts(r.finish(time.Minute), 0)
	var got []int64
	for _, d := range r.got {
		got = append(got, d.seq)
	}
	// The change waits for packet 0 to leave, and finds 1 to 5 queued.
	if !slices.Equal(got, []int64{0, 1, 2, 6, 7}) || !slices.Equal(c.Drops, []telemetry.Drops{{Reason: "overflow", Count: 3}}) || c.Backlog != 0 {
		t.Errorf("%v arrived, and the link counts %+v", got, c)
	}
}

func TestATraceCountsBytesWhenTheyLeave(t *testing.T) {
	r := newRig(t, line(2, plan.Link{Replay: plan.OpportunityTrace([]time.Duration{500 * ms})}))
	for range 100 {
		r.send(300, 0)
	}
	for end := 100 * ms; end < 5*time.Second; end += 100 * ms {
		report, want := &telemetry.Report{End: end}, 0.0
		if r.Collect(report); end%(500*ms) == 0 {
			want = plan.TraceBytes
		}
		if c := counts(report, trunk); c.Capacity != want || c.Used != want || c.Traced != 100*ms || c.Busy != 0 {
			t.Fatalf("at %v: %+v", end, c)
		}
	}
}

func TestJitterHasItsMeanAndFillsItsRange(t *testing.T) {
	for _, gap := range []time.Duration{400 * us, 20 * ms, time.Second} {
		const packets = 50_000
		r := newRig(t, line(2, plan.Link{Rate: math.Inf(1), Delay: 20 * ms, Jitter: 10 * ms}))
		for i := range packets {
			r.send(100, time.Duration(i)*gap)
		}
		r.Advance(plan.Forever)
		var sum time.Duration
		var quarters [4]float64
		for i, d := range r.got {
			delay := d.Due - d.Entered
			if d.seq != int64(i) || delay < 10*ms || delay > 30*ms || i > 0 && d.Due-r.got[i-1].Due < gap/2-1 {
				t.Fatalf("every %v: arrival %d is packet %d, after %v", gap, i, d.seq, delay)
			}
			sum += delay
			quarters[min((delay-10*ms)/(5*ms), 3)] += 1.0 / packets
		}
		// Twenty seconds hold 125 sweeps, which leave the mean an error of 0.15 ms.
		if mean := sum / packets; (mean-20*ms).Abs() > 500*us || slices.Min(quarters[:]) < 0.21 || slices.Max(quarters[:]) > 0.29 {
			t.Errorf("every %v: a mean of %v, and shares of %.3f in the quarters of the range", gap, mean, quarters)
		}
	}
}
