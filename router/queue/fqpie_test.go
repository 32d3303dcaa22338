package queue

import (
	"testing"
	"time"
)

// One flow sends twice the link's rate, and another a tenth of it.
func TestFQPIEControlsOnlyTheFlowThatQueues(t *testing.T) {
	r := newRig(t, Spec{Kind: "fq_pie"}, Limit{})
	var sent, waited [3]float64
	for ; r.now < 30*time.Second; r.now += milli {
		r.offerMany(2, onFlow(1, 1000))
		if r.now%(10*milli) == 0 && !r.offer(onFlow(2, 1000)) {
			t.Fatal("the light flow lost a packet")
		}
		if p := r.take(); p != nil && r.now >= 10*time.Second {
			sent[p.Flow.DstPort]++
			waited[p.Flow.DstPort] += milliseconds(r.now - p.Arrived)
		}
	}
	wantNear(t, "the heavy flow's packets", sent[1], 18_000, 50)
	wantNear(t, "its wait", waited[1]/sent[1], 15, 1)
	wantNear(t, "the light flow's wait", waited[2]/sent[2], 0, 0)
	wantNear(t, "the probability", r.gauges()["highest_probability"], 0.55, 0.05)
}

func TestFQPIEEqualsPIEForOneFlow(t *testing.T) {
	var rigs [2]*rig
	for i, kind := range []string{"pie", "fq_pie"} {
		r := newRig(t, Spec{Kind: kind}, Limit{Packets: 200})
		if kind == "pie" {
			lawOf[*pie](r).env.Rand.Uint64() // fq_pie draws its salt
		}
		for ; r.now < 5*time.Second; r.now += milli {
			r.offerMany(int(r.now/time.Second%3), Packet{})
			r.take()
		}
		rigs[i] = r
	}
	if len(rigs[0].drops) < 100 {
		t.Fatalf("only %d drops", len(rigs[0].drops))
	}
	wantList(t, "drops", rigs[1].drops, rigs[0].drops...)
}

func TestFQPIEDropsTheArrivalAtAFullBuffer(t *testing.T) {
	r := newRig(t, Spec{Kind: "fq_pie"}, Limit{Packets: 4})
	r.offerMany(3, onFlow(1, 1000))
	r.offerMany(2, onFlow(2, 1000))
	wantList(t, "drops", r.drops, dropped{4, Overflow, 0})
}
