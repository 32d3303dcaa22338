package fabric

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/wire/dscp"
	"github.com/queuelab/queuelab/internal/wire/ipv4"
	"github.com/queuelab/queuelab/router/queue"
)

func TestDueTimes(t *testing.T) {
	type packet struct {
		size int
		at   time.Duration
	}
	burst := []packet{{1000, 0}, {1000, 0}, {1000, 0}}
	for name, c := range map[string]struct {
		link    plan.Link
		packets []packet
		want    []time.Duration
	}{
		"every packet is serialised": {plan.Link{Rate: 8e6, Delay: 5 * ms}, burst, []time.Duration{6 * ms, 7 * ms, 8 * ms}},
		"overhead":                   {plan.Link{Rate: 8e6, Overhead: 500}, burst[:2], []time.Duration{1500 * us, 3 * ms}},
		"the packet being sent is not in the buffer": {
			plan.Link{Rate: 8e6, Buffer: queue.Limit{Packets: 1}}, burst, []time.Duration{ms, 2 * ms}},
		"a new rate keeps the queue": {
			plan.Link{Rate: 8e6, Changes: []plan.Change{{At: 500 * us, Rate: plan.Some(4e6)}}}, burst, []time.Duration{1500 * us, 3500 * us, 5500 * us}},
		"a delay that returns to zero reorders nothing": {
			plan.Link{Rate: 8e6, Delay: 1500 * us, Changes: []plan.Change{{At: 1200 * us, Delay: plan.Some(time.Duration(0))}}},
			burst, []time.Duration{2500 * us, 2500 * us, 3 * ms}},
		"down keeps the queue and drops arrivals": {
			plan.Link{Rate: 8e6, Changes: []plan.Change{{At: 500 * us, Down: plan.Some(true)}, {At: 10 * ms, Down: plan.Some(false)}}},
			append(burst[:2:2], packet{1000, 5 * ms}), []time.Duration{ms, 11 * ms}},
		"a trace of 1 carries 1500 bytes a millisecond": {
			plan.Link{Rate: 12e6, Trace: []time.Duration{ms}}, []packet{{1500, 0}, {1500, 0}, {1500, 7500 * us}}, []time.Duration{ms, 2 * ms, 8 * ms}},
		"packets share and span opportunities": {
			plan.Link{Rate: 1, Trace: []time.Duration{2 * ms, 5 * ms}},
			[]packet{{748, 0}, {748, 0}, {1000, 0}, {1000, 0}}, []time.Duration{2 * ms, 2 * ms, 5 * ms, 7 * ms}},
		"unused bytes of an opportunity are lost": {
			plan.Link{Rate: 1, Trace: []time.Duration{0, 4 * ms}}, []packet{{100, 0}, {100, ms}, {1500, 8 * ms}, {1500, 8 * ms}},
			[]time.Duration{0, 4 * ms, 8 * ms, 8 * ms}},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, line(2, c.link))
			for _, p := range c.packets {
				r.send(p.size, p.at)
			}
			r.Advance(time.Second)
			if !slices.Equal(r.dues(), c.want) {
				t.Errorf("due at %v, want %v", r.dues(), c.want)
			}
		})
	}
}

func TestMD1WaitingTime(t *testing.T) {
	const service, packets = ms, 400_000
	for _, load := range []float64{0.5, 0.8} {
		r, random, at := newRig(t, line(2, plan.Link{Rate: 8e6})), rand.New(rand.NewPCG(1, 2)), time.Duration(0)
		for range packets {
			at += time.Duration(random.ExpFloat64() * float64(service) / load)
			r.send(1000, at)
			r.got = r.got[:0]
		}
		c := counts(r.finish(at), trunk)
		wait := load / (2 * (1 - load)) * service.Seconds()
		for name, pair := range map[string][2]float64{
			"waiting time":              {c.DelaySum.Seconds() / packets, wait},
			"occupancy by Little's law": {c.PacketTime / at.Seconds(), wait * load / service.Seconds()},
			"utilisation":               {c.Busy.Seconds() / at.Seconds(), load},
		} {
			if math.Abs(pair[0]/pair[1]-1) > 0.03 {
				t.Errorf("load %v: %s is %v, want %v", load, name, pair[0], pair[1])
			}
		}
	}
}

func TestPeakDelayIsBufferOverRate(t *testing.T) {
	r := newRig(t, line(2, plan.Link{Rate: 8e6, Buffer: queue.Limit{Bytes: 20_000}}))
	for i := range 10_000 {
		r.send(1000, time.Duration(i)*333*us)
	}
	if c := counts(r.finish(time.Minute), trunk); c.DelayMax > 20*ms || c.DelayMax < 19900*us {
		t.Errorf("peak delay %v, want just under 20ms", c.DelayMax)
	}
}

func TestRateHoldsWherePacketsTakeFractionsOfNanoseconds(t *testing.T) {
	r := newRig(t, line(2, plan.Link{Rate: 100e9}))
	for range 10_000 {
		r.send(41, 0)
	}
	r.Advance(ms)
	if last := r.got[9999].Due; (last - 32800).Abs() > 1 {
		t.Errorf("the last packet left at %v, want 32.8µs", last)
	}
}

func TestGilbertElliottLoss(t *testing.T) {
	r := newRig(t, line(3, plan.Link{Rate: 1e9}))
	r.Change(trunk, plan.Change{Loss: plan.Some(plan.Loss{Bad: 1, ToBad: 0.02, ToGood: 0.4})})
	for i := range 200_000 {
		r.send(100, time.Duration(i)*us)
	}
	hops := r.finish(time.Second).Hops
	first, second := hops[0], hops[1]
	ulp, clp := float64(first.Drops)/float64(first.Arrivals), float64(first.Pairs)/float64(first.Drops)
	if math.Abs(ulp-0.02/0.42) > 0.003 || math.Abs(clp-0.6) > 0.02 {
		t.Errorf("ulp %v and clp %v, want 0.0476 and 0.6", ulp, clp)
	}
	// Only a burst at the very end leaves no gap.
	if second.Drops != 0 || first.Drops-second.Missing > 20 || first.Drops-first.Pairs-second.Gaps > 1 {
		t.Errorf("the second hop saw %+v after %+v", second, first)
	}
}

func TestAnOutageOfMoreThanHalfTheSequenceSpaceIsOneGap(t *testing.T) {
	for kind, lost := range map[plan.Kind]int64{plan.KindUDP: 70_000, plan.KindAudio: 70_000, plan.KindVoice: 40_000} {
		p := line(3, plan.Link{Rate: 1e9})
		p.Flows[0].Kind = kind
		r := newRig(t, p)
		for i := range lost + 200 {
			at := time.Duration(i) * us
			if i == 100 || i == 100+lost {
				r.Change(trunk, plan.Change{At: at, Down: plan.Some(i == 100)})
			}
			r.send(100, at)
		}
		hops := r.finish(time.Second).Hops
		if len(hops) != 2 {
			t.Fatalf("%s: hops %+v, want two", kind, hops)
		}
		for _, h := range hops {
			if h.Missing != lost || h.Gaps != 1 {
				t.Errorf("%s: link %d misses %d packets in %d gaps, want %d in one", kind, h.Link, h.Missing, h.Gaps, lost)
			}
		}
	}
}

func TestJitterReordersOnlyWhenAsked(t *testing.T) {
	for _, reorder := range []bool{false, true} {
		r := newRig(t, line(2, plan.Link{Rate: math.Inf(1), Delay: 10 * ms, Jitter: 3 * ms, Reorder: reorder}))
		for i := range 1000 {
			r.send(100, time.Duration(i)*ms)
		}
		model := r.finish(time.Minute).Paths[0].Model
		inOrder := slices.IsSortedFunc(r.got, func(a, b delivery) int { return int(a.seq - b.seq) })
		if inOrder == reorder || !slices.IsSorted(r.dues()) || model.Min < 7*ms || model.Max > 13*ms || model.Max-model.Min < 5*ms {
			t.Errorf("reorder %v: in order %v, delays from %v to %v", reorder, inOrder, model.Min, model.Max)
		}
	}
}

func TestMarksReachTheHeader(t *testing.T) {
	r := newRig(t, line(2, plan.Link{Rate: 8e6, Buffer: queue.Limit{Packets: 1000}, Queue: queue.Spec{Kind: "red", Args: queue.Args{"ecn": {Number: 1}, "w_q": {Number: 0.1}}}}))
	for i := range 1000 {
		r.sendTOS(1000, uint8(queue.ECT0), time.Duration(i)*990*us)
	}
	c := counts(r.finish(time.Minute), trunk)
	var marked int64
	for _, d := range r.got {
		if ipv4.Checksum(d.data[:ipv4.HeaderLen]) != 0 {
			t.Fatalf("bad checksum in % x", d.data)
		}
		if queue.ECN(d.data[1]) == queue.CE {
			marked++
		}
	}
	if marked == 0 || marked != c.Marks {
		t.Errorf("%d packets carry CE, and the link counted %d", marked, c.Marks)
	}
}

func TestEveryPacketIsAccountedFor(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		r := newRig(t, line(3, plan.Link{
			Rate: 1e6, Delay: ms, Buffer: queue.Limit{Bytes: rapid.IntRange(1500, 9000).Draw(t, "buffer")},
			Loss:  plan.Loss{Good: rapid.Float64Range(0, 0.2).Draw(t, "loss")},
			Queue: queue.Spec{Kind: rapid.SampledFrom([]string{"droptail", "spred", "codel"}).Draw(t, "queue")},
		}))
		var at time.Duration
		backlog := map[int]int{}
		for range rapid.IntRange(1, 200).Draw(t, "packets") {
			at += time.Duration(rapid.IntRange(0, 4000).Draw(t, "gap")) * us
			r.sendTOS(rapid.IntRange(40, 1500).Draw(t, "size"), rapid.SampledFrom([]uint8{0, dscp.High << 2}).Draw(t, "tos"), at)
			report := &telemetry.Report{End: at}
			r.Collect(report)
			for _, c := range report.Links {
				left := c.Arrivals - c.Departures
				for _, d := range c.Drops {
					left -= d.Count
				}
				if backlog[c.Link] += int(left); backlog[c.Link] != c.Backlog {
					t.Fatalf("link %d holds %d packets, but its counts give %d", c.Link, c.Backlog, backlog[c.Link])
				}
			}
		}
		final := r.finish(at + time.Minute)
		if lost := r.seq - int64(len(r.got)); final.InFlight != 0 || lost != sumDrops(final.Hops) {
			t.Fatalf("%d lost and %d in flight, but the hops are %+v", lost, final.InFlight, final.Hops)
		}
	})
}

func sumDrops(hops []telemetry.Hop) (drops int64) {
	for _, h := range hops {
		drops += h.Drops
	}
	return drops
}

func TestPairsOfDropsInAnyOrder(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		lost := rapid.SliceOfN(rapid.Bool(), 1, 100).Draw(t, "lost")
		h, want := hop{lastDrop: -2}, int64(0)
		var drops []int64
		for i := range lost {
			if seq := h.arrive(true); lost[i] {
				drops = append(drops, seq)
			}
			if i > 0 && lost[i] && lost[i-1] {
				want++
			}
		}
		for _, seq := range rapid.Permutation(drops).Draw(t, "order") {
			h.drop(seq, true)
		}
		if h.Pairs != want {
			t.Fatalf("%d pairs, want %d", h.Pairs, want)
		}
	})
}

func BenchmarkNineHops(b *testing.B) {
	var n *Network
	n, err := New(line(10, plan.Link{Rate: 1e9, Delay: 100 * us}), AllRouters, nil, func(_ int, p *Packet) { n.Free(p) })
	if err != nil {
		b.Fatal(err)
	}
	d := Datagram{Size: 1000, Payload: make([]byte, 12)}
	for at := time.Duration(0); b.Loop(); at += 9 * us {
		n.FromSource(&d, at)
	}
}
