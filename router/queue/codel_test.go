package queue

import (
	"slices"
	"testing"
	"time"
)

// signals serves one packet a millisecond until the given time, and returns the
// milliseconds at which packets were dropped and marked.
func (r *rig) signals(until time.Duration) (drops, marks []int64) {
	r.drops = nil
	for ; r.now < until; r.now += milli {
		if p := r.take(); p != nil && p.ECN == CE {
			marks = append(marks, r.now.Milliseconds())
		}
	}
	for _, d := range r.drops {
		drops = append(drops, d.at.Milliseconds())
	}
	return drops, marks
}

// The delay reaches the target at 5 ms. Signals are then due at 105 ms and after
// each further 100/√count ms: 205, 275.7, 333.4, 383.4 and 428.2.
func TestCoDelControlLaw(t *testing.T) {
	want := []int64{105, 205, 276, 334, 384, 429}
	for _, kind := range []string{"codel", "fq_codel"} {
		r := newRig(t, specOf(kind, settings{"ecn": 1}), Limit{})
		r.offerMany(1000, Packet{})
		drops, _ := r.signals(450 * milli)
		wantList(t, kind+" drops", drops, want...)

		r = newRig(t, specOf(kind, settings{"ecn": 1}), Limit{})
		r.offerMany(1000, Packet{ECN: ECT0})
		drops, marks := r.signals(450 * milli)
		wantList(t, kind+" marks", marks, want...)
		wantList(t, kind+" drops with ECN", drops)
	}
}

// The first episode takes the count from 1 to 6, so one that follows within 16
// intervals starts at 5, with a gap of 44.7 ms.
func TestCoDelResumesARecentDropRate(t *testing.T) {
	for pause, gap := range map[time.Duration]int64{100 * milli: 45, 2000 * milli: 100} {
		r := newRig(t, Spec{Kind: "codel"}, Limit{})
		r.offerMany(450, Packet{})
		r.signals(450*milli + pause)
		start := r.now.Milliseconds()
		r.offerMany(1000, Packet{})
		drops, _ := r.signals(r.now + 300*milli)
		wantList(t, "drops", drops[:2], start+105, start+105+gap)
	}
}

func TestCoDelLeavesOneMTUOnASlowLink(t *testing.T) {
	r := newRig(t, Spec{Kind: "codel"}, Limit{})
	r.offer(Packet{})
	for range 20 {
		r.offer(Packet{})
		r.now += time.Second
		r.take()
	}
	wantList(t, "drops", r.drops)
}

func TestCoDelDoesNotCountTimeInAShaper(t *testing.T) {
	r := newRig(t, Spec{Kind: "codel"}, Limit{})
	for ; r.now < time.Second; r.now += milli {
		for range 3 {
			r.Enqueue(&Packet{Size: 1000}, r.now)
		}
		r.take()
		above := r.Manager.(*codel).queue.above
		if r.drain(); above {
			t.Fatal("CoDel reacted to packets that it had only just got")
		}
	}
}

func onFlow(port uint16, size int) Packet { return Packet{Flow: Flow{DstPort: port}, Size: size} }

func TestFQCoDelSharesBytesAndServesSparseFlowsFirst(t *testing.T) {
	r := newRig(t, specOf("fq_codel", settings{"quantum": 900}), Limit{})
	r.offerMany(10, onFlow(1, 900))
	r.offerMany(30, onFlow(2, 300))
	var flows []uint16
	serve := func(n int) {
		for range n {
			flows = append(flows, r.take().Flow.DstPort)
		}
	}
	serve(6)
	r.offer(onFlow(3, 100))
	serve(2)
	// Flow 3 has emptied and joined the old flows, so it gets no second head start.
	r.offer(onFlow(3, 100))
	serve(3)
	wantList(t, "the order", flows, 1, 2, 2, 2, 1, 2, 3, 2, 2, 1, 3)
}

func TestFQCoDelOverflowHalvesTheFattestQueueFromItsHead(t *testing.T) {
	for fat, want := range map[int]int{10: 5, 200: 64} {
		r := newRig(t, Spec{Kind: "fq_codel"}, Limit{Packets: 2*fat + 1})
		r.offerMany(fat, onFlow(1, 1000))
		r.offerMany(fat+2, onFlow(2, 100))
		if len(r.drops) != want || r.drops[want-1] != (dropped{int32(want - 1), Overflow, 0}) {
			t.Errorf("got %v, want the first %d packets", r.drops, want)
		}
	}
}

func TestFQCoDelOverflowTakesHalfOfTheBytes(t *testing.T) {
	for want, sizes := range map[int][]int{2: {1000, 1000, 1000}, 1: {1000, 500, 500}, 3: {100, 100, 1000}} {
		r := newRig(t, Spec{Kind: "fq_codel"}, Limit{Packets: 4})
		for _, size := range sizes {
			r.offer(onFlow(1, size))
		}
		r.offerMany(2, onFlow(2, 100))
		wantNear(t, "drops", float64(len(r.drops)), float64(want), 0)
	}
}

// With a quantum of 1514 bytes, each flow would send two packets in its turn.
func TestQuantumFollowsTheMTU(t *testing.T) {
	for _, kind := range []string{"fq_codel", "fq_pie"} {
		r := newRig(t, Spec{Kind: kind}, Limit{})
		r.offerMany(3, onFlow(1, 1000))
		r.offerMany(3, onFlow(2, 1000))
		wantList(t, kind, r.drain(), 0, 3, 1, 4, 2, 5)
	}
}

func TestCEThreshold(t *testing.T) {
	for _, kind := range []string{"codel", "fq_codel"} {
		for l4s, want := range [][]int64{{3, 4, 6}, {3, 6}} {
			r := newRig(t, specOf(kind, settings{"ce_threshold": 0.002, "ce_l4s": float64(l4s)}), Limit{})
			for _, ecn := range []ECN{ECT1, ECT0, ECT1, ECT1, ECT0, NotECT, ECT1} {
				r.offer(Packet{ECN: ecn})
			}
			drops, marks := r.signals(7 * milli)
			wantList(t, kind+" marks", marks, want...)
			wantList(t, kind+" drops", drops)
		}
	}
}

// ns-3's test of L4S marking: an L4S and a classic flow each send 70 packets,
// one in every 0.5 ms, and one leaves in every millisecond. It expects 66 marks
// on the first, and on the second 1 from CoDel and 2 from COBALT.
func TestMarksOfTwoFlowsAsInNS3(t *testing.T) {
	run := func(spec Spec) (marks [2]float64) {
		r := newRig(t, spec, Limit{})
		r.rate = 1e9 // for cake's quantum
		for step := 1; step <= 280; step++ {
			r.now = time.Duration(step) * milli / 2
			for port, ecn := range []ECN{ECT1, ECT0} {
				if step <= 70 {
					r.offer(Packet{Size: 120, ECN: ecn, Flow: Flow{Src: uint32(port), Dst: uint32(port), DstPort: uint16(port)}})
				}
			}
			if step%2 == 0 {
				p := r.take()
				marks[p.Flow.DstPort] += indicator(p.ECN == CE)
			}
		}
		return marks
	}
	marks := run(specOf("fq_codel", settings{"ce_threshold": 0.002, "ce_l4s": 1, "quantum": 1514}))
	wantList(t, "fq_codel's marks", marks[:], 66, 1)
	wantNear(t, "cake's marks on the second flow", run(Spec{Kind: "cake"})[1], 2, 0)
}

// A random hash puts 1,000 flows into 1024·(1 - e^(-1000/1024)) = 638 ± 10 queues.
func TestFQCoDelHashSpreadsNeighbouringFlows(t *testing.T) {
	r := newRig(t, Spec{Kind: "fq_codel"}, Limit{})
	for port := range uint16(1000) {
		r.offer(onFlow(port, 100))
	}
	used := slices.DeleteFunc(r.Manager.(*fqCodel).queues, func(f fqQueue[codelQueue]) bool { return !f.listed })
	wantNear(t, "queues in use", float64(len(used)), 638, 35)
}
