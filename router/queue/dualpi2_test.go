package queue

import (
	"testing"
	"time"

	"pgregory.net/rapid"
)

// The defaults give α = 0.15 and β = 3. A packet that waits from 0 is 15, 30
// and 45 ms old at the first updates, which add 0.045, 0.04725 and 0.0495.
func TestDualPI2BaseProbabilityFollowsEitherQueue(t *testing.T) {
	for _, ecn := range []ECN{NotECT, ECT1} {
		r := newRig(t, Spec{Kind: "dualpi2"}, Limit{})
		r.offer(Packet{ECN: ecn})
		r.now = 50 * milli
		r.take()
		wantNear(t, "p'", r.Manager.(*dualPI2).base, 0.14175, 1e-12)
	}
}

func TestDualPI2Coupling(t *testing.T) {
	for _, c := range []struct {
		base        float64
		ecn         ECN
		marks, loss float64
	}{
		{0.1, NotECT, 0, 0.01}, {0.1, ECT0, 0.01, 0}, {0.1, ECT1, 0.2, 0},
		{0.6, NotECT, 0, 0.36}, {0.6, ECT0, 0, 0.36}, {0.6, ECT1, 0.64, 0.36}, // overload
	} {
		const n = 10_000
		r := newRig(t, Spec{Kind: "dualpi2"}, Limit{})
		r.Manager.(*dualPI2).base = c.base
		r.offerMany(n+2, Packet{ECN: c.ecn}) // the last two are spared
		marks := 0.0
		for p := r.take(); p != nil; p = r.take() {
			marks += indicator(p.ECN == CE)
		}
		wantNear(t, "marks", marks, c.marks*n, 1.01)
		wantNear(t, "drops", float64(len(r.drops)), c.loss*n, 1.01)
	}
}

// The ramp runs from 800 to 1200 µs, and spares a packet that leaves at most one behind.
func TestDualPI2Ramp(t *testing.T) {
	for delay, want := range map[time.Duration]float64{800: 0, 900: 250, 1200: 1000} {
		r := newRig(t, Spec{Kind: "dualpi2"}, Limit{})
		r.offerMany(1002, Packet{ECN: ECT1})
		r.now = delay * time.Microsecond
		marks := 0.0
		for range 1000 {
			marks += indicator(r.take().ECN == CE)
		}
		wantNear(t, "marks", marks, want, 1)
		if first, second := r.take(), r.take(); first.ECN == CE || second.ECN == CE {
			t.Errorf("one of the last two packets was marked after %d µs", int(delay))
		}
	}
}

// The backlog that counts is what the packet leaves behind.
func TestDualPI2SparesABacklogBelowTwoMTUs(t *testing.T) {
	for _, ecn := range []ECN{NotECT, ECT0, ECT1} {
		for behind, spared := range map[int]bool{1999: true, 2000: false} {
			r := newRig(t, Spec{Kind: "dualpi2"}, Limit{})
			q := r.Manager.(*dualPI2)
			q.base, q.classic.sum, q.l4s.sum = 1, 1, 1
			for _, size := range []int{1000, 1000, behind - 1000} {
				r.offer(Packet{ECN: ecn, Size: size})
			}
			if p := r.take(); (p.ID == 0 && p.ECN == ecn) != spared {
				t.Errorf("with ECN %d and %d bytes behind the first, packet %d left with ECN %d", ecn, behind, p.ID, p.ECN)
			}
		}
	}
}

func TestDualPI2FavoursL4SWithoutStarvingClassic(t *testing.T) {
	r := newRig(t, Spec{Kind: "dualpi2"}, Limit{})
	r.offerMany(200, Packet{})
	r.offerMany(200, Packet{ECN: CE})
	order, classic := r.drain(), 0.0
	for _, id := range order[:160] {
		classic += indicator(id < 200)
	}
	wantNear(t, "the first packet", float64(order[0]), 200, 0)
	wantNear(t, "classic packets among 160", classic, 10, 0)
}

func TestDualPI2KeepsRoomForAFullPacket(t *testing.T) {
	r := newRig(t, Spec{Kind: "dualpi2"}, Limit{Bytes: 1200})
	r.offerMany(4, Packet{Size: 100})
	wantList(t, "drops", r.drops, dropped{3, Overflow, 0})
}

func TestDualPI2CatchesUpAsATimerWould(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		r := newRig(t, Spec{Kind: "dualpi2"}, Limit{})
		q := r.Manager.(*dualPI2)
		var tick time.Duration
		var p, old float64
		for range 40 {
			r.now += time.Duration(rapid.IntRange(0, 2000).Draw(t, "wait")) * milli
			for ; tick+15*milli <= r.now; tick += 15 * milli {
				d := 0.0
				if head := q.classic.Head(); head != nil {
					d = (tick + 15*milli - head.Arrived).Seconds()
				}
				p, old = min(1, max(0, p+0.15*(d-0.015)+3*(d-old))), d
			}
			if rapid.Bool().Draw(t, "arrival") {
				r.offer(Packet{})
			} else {
				r.take()
			}
			wantNear(t, "p'", q.base, p, 1e-9)
		}
	})
}
