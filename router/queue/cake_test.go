package queue

import (
	"fmt"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/wire/dscp"
)

func between(src, dst uint32, port uint16, codepoint uint8) Packet {
	return Packet{Flow: Flow{Src: src, Dst: dst, DstPort: port}, DSCP: codepoint, ECN: ECT0}
}

// shares keeps every flow busy for ten seconds, and returns each one's part of the link.
func (r *rig) shares(flows ...Packet) []float64 {
	const packets = 10_000
	for _, p := range flows {
		r.offerMany(3, p)
	}
	shares := make([]float64, len(flows))
	for range packets {
		sent := r.take()
		r.now += milli
		for i, p := range flows {
			if p.Flow == sent.Flow {
				shares[i] += 1.0 / packets
				r.offer(p)
			}
		}
	}
	return shares
}

func TestCakeSharesTheLinkBetweenHosts(t *testing.T) {
	const even, perFlow = 0.5, 1.0 / 9
	for _, c := range []struct {
		fairness string
		src, dst uint32 // of the lone flow; the other eight go from 1 to 1
		want     float64
	}{
		{"triple-isolate", 2, 2, even}, {"triple-isolate", 2, 1, perFlow},
		{"dual-srchost", 2, 1, even}, {"dual-srchost", 1, 2, perFlow},
		{"dual-dsthost", 1, 2, even}, {"dual-dsthost", 2, 1, perFlow},
		{"flows", 2, 2, perFlow},
	} {
		flows := []Packet{between(c.src, c.dst, 0, 0)}
		for port := range uint16(8) {
			flows = append(flows, between(1, 1, 1+port, 0))
		}
		r := newRig(t, choosing(Spec{Kind: "cake"}, "fairness", c.fairness), Limit{})
		shares := r.shares(flows...)
		wantNear(t, fmt.Sprint("the lone flow's share in ", c), shares[0], c.want, 0.002)
		wantNear(t, fmt.Sprint("another's share in ", c), shares[8], (1-c.want)/8, 0.002)

		r.drain()
		if tin := &r.Manager.(*cake).tins[0]; len(tin.bySource)+len(tin.byDestination) > 0 {
			t.Errorf("%v: hosts are still counted on an idle link", c)
		}
	}
}

func TestCakeTinsGetTheirShares(t *testing.T) {
	const cs1, cs6 = 8, 48
	for _, c := range []struct {
		tins       string
		codepoints []uint8
		want       []float64
	}{
		{"diffserv3", []uint8{cs1, dscp.Default, dscp.EF}, []float64{1.0 / 16, 11.0 / 16, 0.25}},
		{"diffserv3", []uint8{dscp.AF41, dscp.Default}, []float64{0.5, 0.5}},
		{"diffserv3", []uint8{cs1}, []float64{1}},
		{"diffserv4", []uint8{cs1, dscp.AF11, dscp.AF41, dscp.EF}, []float64{1.0 / 16, 3.0 / 16, 0.5, 0.25}},
		{"diffserv8", []uint8{dscp.Default, cs6}, []float64{1 - 0.3927, 0.3927}}, // (7/8)^7
		{"besteffort", []uint8{cs1, dscp.EF}, []float64{0.5, 0.5}},
	} {
		var flows []Packet
		for i, codepoint := range c.codepoints {
			flows = append(flows, between(1, 1, uint16(i), codepoint))
		}
		for i, share := range newRig(t, choosing(Spec{Kind: "cake"}, "tins", c.tins), Limit{}).shares(flows...) {
			wantNear(t, fmt.Sprintf("%s: the share of dscp %d", c.tins, c.codepoints[i]), share, c.want[i], 0.002)
		}
	}
}

// A tin's clock that was set while the link crawled must not outlast the crawl.
func TestCakeTinRecoversFromADipInRate(t *testing.T) {
	r := newRig(t, Spec{Kind: "cake"}, Limit{})
	voice := between(1, 1, 1, dscp.EF)
	r.rate = 1000
	r.offer(voice)
	r.drain()
	r.rate = 8e6
	wantNear(t, "the voice tin's share", r.shares(voice, between(1, 1, 2, 0))[0], 0.25, 0.002)
}

// At 1 Mbit/s Linux's rules give a target of 18.2 ms and an interval of 113 ms for the
// best-effort tin, and 291 and 581 ms for bulk.
func TestCakeRaisesItsTargetOnASlowLink(t *testing.T) {
	r := &rig{rate: 1e6}
	env := r.env(Limit{})
	env.MTU, env.Overhead = 1500, 14
	m, err := New(Spec{Kind: "cake"}, env)
	if err != nil {
		t.Fatal(err)
	}
	m.Dequeue(0)
	for i, want := range [][2]float64{{18.168, 113.168}, {290.688, 581.376}, {72.672, 167.672}} {
		tin := &m.(*cake).tins[i]
		wantNear(t, "the target", milliseconds(tin.law.target), want[0], 0.001)
		wantNear(t, "the interval", milliseconds(tin.law.interval), want[1], 0.001)
		wantNear(t, "the quantum", tin.quantum, 300, 0)
	}
}

// The delay passes the target at 6 ms. Signals are then due at 106 ms and after
// each further 100/√count ms, from a count of 2: 176.7, 234.4, 284.4 and 329.2.
func TestCOBALTControlLaw(t *testing.T) {
	want := []int64{106, 177, 235, 285, 330}
	r := newRig(t, Spec{Kind: "cake"}, Limit{})
	r.offerMany(1000, Packet{})
	drops, _ := r.signals(350 * milli)
	wantList(t, "drops", drops, want...)

	r = newRig(t, Spec{Kind: "cake"}, Limit{})
	r.offerMany(1000, Packet{ECN: ECT0})
	drops, marks := r.signals(350 * milli)
	wantList(t, "marks", marks, want...)
	wantList(t, "drops with ECN", drops)
}

// The count reaches 6, with the next signal due at 370.0 ms. While the flow is
// silent it steps down then, at 414.7, 464.7, 522.4, 593.1 and 693.1 ms.
func TestCOBALTCountRunsDown(t *testing.T) {
	for at, want := range map[time.Duration]float64{360: 6, 420: 4, 600: 1, 700: 0} {
		r := newRig(t, Spec{Kind: "cake"}, Limit{})
		r.offerMany(340, Packet{ECN: ECT0})
		r.signals(at * milli)
		r.offer(Packet{})
		wantNear(t, fmt.Sprint("the count at ", at*milli), float64(r.Manager.(*cake).busy[0].cobalt.count), want, 0)
	}
}

// ns-3's test of COBALT's marks has these departures and these outcomes.
func TestCOBALTMarksAsNS3Does(t *testing.T) {
	r := newRig(t, Spec{Kind: "cake"}, Limit{})
	r.offerMany(20, Packet{ECN: ECT0})
	var marked []bool
	for _, r.now = range []time.Duration{10 * milli, 210 * milli, 210 * milli, 420 * milli} {
		marked = append(marked, r.take().ECN == CE)
	}
	wantList(t, "marked", marked, false, true, true, true)
	wantList(t, "drops", r.drops)
}

func TestCakeOverflowHitsTheFattestFlowAndWakesBLUE(t *testing.T) {
	r := newRig(t, Spec{Kind: "cake"}, Limit{Packets: 10})
	r.offerMany(6, Packet{Size: 100, Flow: Flow{DstPort: 1}})
	flooder := between(1, 1, 2, 0)
	r.offerMany(4, flooder)
	// One overflow in each millisecond raises the probability at every sixth.
	for r.now = milli; r.now <= 384*milli; r.now += milli {
		r.offer(flooder)
	}
	wantList(t, "the first drops", r.drops[:2], dropped{6, Overflow, milli}, dropped{7, Overflow, 2 * milli})
	wantNear(t, "the probability", r.gauges()["highest_blue_probability"], 64.0/256, 0)

	r.drain()
	r.stand(2, flooder)
	before := r.gauges()["highest_blue_probability"]
	for range 20_000 {
		n := len(r.drops)
		r.take()
		r.offerMany(1+len(r.drops)-n, flooder)
	}
	// The second of two packets is the flow's last, and is spared.
	wantNear(t, "drops of ECN-capable packets", float64(len(r.drops))/20_000, before, 0.01)
	if r.drops[0].why != flood {
		t.Errorf("the reason is %s", r.drops[0].why)
	}

	r.drain()
	r.now += 504 * milli
	r.offer(flooder)
	wantNear(t, "the probability after a rest of 100 targets", r.gauges()["highest_blue_probability"], before-101.0/4096, 0)
}

// A plain hash would put these 500 flows into 396 queues.
func TestCakeKeepsFlowsApartWhileTheirSetHasRoom(t *testing.T) {
	r := newRig(t, Spec{Kind: "cake"}, Limit{})
	for port := range uint16(500) {
		r.offer(onFlow(port, 100))
	}
	wantNear(t, "queues in use", r.gauges()["busy_queues"], 495, 5)
}

func TestCakeKeepsOrderAmongMoreFlowsThanQueues(t *testing.T) {
	r := newRig(t, Spec{Kind: "cake"}, Limit{})
	random, last := r.env(Limit{}).Rand, map[Flow]int32{}
	for i := range 30_000 {
		r.offer(onFlow(uint16(random.IntN(3000)), 1000))
		if i < 2000 {
			continue
		}
		p := r.take()
		if p.ID < last[p.Flow] {
			t.Fatalf("packet %d left after packet %d", p.ID, last[p.Flow])
		}
		last[p.Flow] = p.ID
	}
}
