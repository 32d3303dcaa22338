package queue

import (
	"math"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/wire/dscp"
)

// Floyd and Jacobson's equation 2: a burst of L packets at an empty queue leaves
// the average at L + 1 + ((1-w)^(L+1) - 1)/w. They give 4.88 for L = 100, w = 0.001.
func TestREDAverageAfterABurst(t *testing.T) {
	r := newRig(t, specOf("red", settings{"w_q": 0.001}), Limit{})
	r.offerMany(101, Packet{})
	wantNear(t, "the average", lawOf[*red](r).avg.value, 101+(math.Pow(0.999, 101)-1)/0.001, 1e-9)
	wantNear(t, "the average", lawOf[*red](r).avg.value, 4.88, 0.01)
	wantList(t, "drops", r.drops)
}

// At an average of 7, p_b is 0.02. The count spreads the gaps between drops
// evenly over 1 to 49, so the mean gap is 25.
func TestREDSpreadsDropsEvenly(t *testing.T) {
	r := newRig(t, specOf("red", settings{"w_q": 1}), Limit{})
	r.stand(7, Packet{})
	wantNear(t, "the loss", r.losses(200_000, Packet{})[0], 0.04, 0.001)
	longest := int32(0)
	for i := 1; i < len(r.drops); i++ {
		longest = max(longest, r.drops[i].id-r.drops[i-1].id)
	}
	wantNear(t, "the longest gap", float64(longest), 49, 0)
}

// At p_b = 0.02, independent drops lose 2%, and ns-2's rule leaves gaps of 50 to 99.
func TestREDFamilySpacing(t *testing.T) {
	for _, kind := range []string{"red", "spred", "diffred"} {
		for spacing, want := range map[string]float64{"none": 0.02, "uniform": 0.04, "wait": 1 / 74.5} {
			r := newRig(t, choosing(specOf(kind, settings{"w_q": 1}), "spacing", spacing), Limit{})
			r.stand(7, Packet{})
			wantNear(t, kind+"'s loss with "+spacing, r.losses(100_000, Packet{})[0], want, want/20)
			for i := 1; spacing == "wait" && i < len(r.drops); i++ {
				wantNear(t, "a gap", float64(r.drops[i].id-r.drops[i-1].id), 74.5, 24.5)
			}
		}
	}
}

// From 15 to 30 packets p_b rises from 0.1 to 1.
func TestGentleRED(t *testing.T) {
	for packets, want := range map[int]float64{10: 0.05, 15: 0.1, 20: 0.4, 29: 0.94, 30: 1} {
		r := newRig(t, choosing(specOf("red", settings{"w_q": 1, "gentle": 1}), "spacing", "none"), Limit{})
		r.stand(packets, Packet{})
		wantNear(t, "the loss", r.losses(50_000, Packet{})[0], want, 0.007)
		if forced := r.drops[0].why == Forced; forced != (packets == 30) {
			t.Errorf("at %d packets the reason is %s", packets, r.drops[0].why)
		}
	}
}

func TestREDAsAStepThatMarks(t *testing.T) {
	r := newRig(t, specOf("red", settings{"min_th": 3, "max_th": 3, "w_q": 1, "ecn": 1, "hard_drop": 0}), Limit{})
	r.offerMany(6, Packet{ECN: ECT1})
	r.offer(Packet{})
	wantList(t, "drops", r.drops, dropped{6, Forced, 0})
	_, marks := r.signals(6 * milli)
	wantList(t, "marks", marks, 3, 4, 5)
}

func TestREDMarksEarlyButDropsFromMaxTh(t *testing.T) {
	r := newRig(t, specOf("red", settings{"w_q": 1, "ecn": 1, "max_p": 1}), Limit{})
	r.offerMany(16, Packet{ECN: ECT0})
	wantList(t, "drops", r.drops, dropped{15, Forced, 0})
	var marks []int32
	for p := r.take(); p != nil; p = r.take() {
		if p.ECN == CE {
			marks = append(marks, p.ID)
		}
	}
	// Up to 5 packets p_b is 0, and from 10 it is at least 1/2, which makes p_a 1.
	if len(marks) < 5 || marks[0] <= 5 {
		t.Errorf("marked %v", marks)
	}
}

func TestREDAverageDecaysFromTheEndOfTheLastTransmission(t *testing.T) {
	for _, c := range []struct{ size, rate, slots float64 }{{0, 8e6, 100}, {500, 8e6, 200}, {0, math.Inf(1), math.Inf(1)}} {
		r := newRig(t, specOf("red", settings{"mean_size": c.size}), Limit{})
		r.offer(Packet{})
		r.take()
		lawOf[*red](r).avg.value, r.rate = 4, c.rate
		for _, r.now = range []time.Duration{milli, 50 * milli} {
			r.take()
		}
		r.now = 101 * milli
		r.offer(Packet{})
		wantNear(t, "the average", lawOf[*red](r).avg.value, 4*math.Pow(0.998, c.slots), 1e-9)
	}
}

func TestREDCountsIdleTimeOnceWhileArrivalsAreDropped(t *testing.T) {
	r := newRig(t, Spec{Kind: "red"}, Limit{})
	lawOf[*red](r).avg.value = 100
	for range 10 {
		r.take()
		r.now += 10 * milli
		r.offer(Packet{})
	}
	wantNear(t, "the average", lawOf[*red](r).avg.value, 100*math.Pow(0.998, 100), 1e-9)
}

func TestRIOShieldsInProfilePacketsFromOthers(t *testing.T) {
	spec := specOf("rio", settings{"w_q": 1})
	in, out := Packet{DSCP: dscp.High}, Packet{DSCP: dscp.HighOut}

	// 15 packets of either kind give an out-of-profile arrival p_b = 0.2·5/20.
	r := newRig(t, spec, Limit{})
	r.stand(15, in)
	loss := r.losses(100_000, in, out)
	wantNear(t, "loss in profile", loss[0], 0, 0)
	wantNear(t, "loss out of profile", loss[1], 0.1, 0.003)

	// 29 packets out of profile and 40 in: the in-profile curve has not begun.
	r = newRig(t, spec, Limit{})
	r.stand(29, out)
	r.offerMany(41, in)
	wantNear(t, "the in-profile average", r.Manager.(*rio).inAvg.value, 40, 0)
	r.offer(out)
	wantList(t, "drops", r.drops, dropped{r.arrivals - 1, Forced, 0})

	r = newRig(t, spec, Limit{})
	r.stand(55, in)
	wantNear(t, "loss in profile at p_b = 0.01", r.losses(200_000, in)[0], 0.02, 0.001)
}

var plusPacket, minusPacket = Packet{DSCP: dscp.Plus}, Packet{DSCP: dscp.Minus}

// standingDiffRED has p0 = 0.02, which the count makes a loss of 4%.
func standingDiffRED(t *testing.T, monitor float64, pattern ...Packet) []float64 {
	r := newRig(t, specOf("diffred", settings{"monitor": monitor}), Limit{})
	r.stand(7, Packet{})
	r.losses(5000, pattern...)
	return r.losses(100_000, pattern...)
}

func TestDiffREDMovesLossToMinusPacketsAndKeepsTheTotal(t *testing.T) {
	loss := standingDiffRED(t, 0, plusPacket, Packet{}, minusPacket)
	wantNear(t, "loss of +1", loss[0], 0, 0)
	wantNear(t, "loss of the background", loss[1], 0.04, 0.002)
	wantNear(t, "loss of -1", loss[2], 0.08, 0.002)
}

func TestDiffREDMonitor(t *testing.T) {
	loss := standingDiffRED(t, 1, plusPacket, minusPacket)
	wantNear(t, "loss of +1 at equal shares", loss[0], 0, 0.0005)

	// At 2:1, k = 1/2, so p+ = 3/4·p0 and p- = 3/2·p0.
	loss = standingDiffRED(t, 1, plusPacket, plusPacket, minusPacket)
	wantNear(t, "loss of +1", (loss[0]+loss[1])/2, 0.03, 0.002)
	wantNear(t, "loss of -1", loss[2], 0.06, 0.002)

	wantNear(t, "loss of a flow that is all +1", standingDiffRED(t, 1, plusPacket)[0], 0.04, 0.002)
	wantNear(t, "the same with no monitor", standingDiffRED(t, 0, plusPacket)[0], 0, 0)
}

func TestDiffREDSamplesTheForegroundAverageAtForegroundArrivals(t *testing.T) {
	r := newRig(t, specOf("diffred", settings{"w_q1": 0.5}), Limit{})
	q := r.Manager.(*diffRED)
	r.offerMany(40, Packet{})
	wantNear(t, "avg1", q.foregroundAvg.value, 0, 0)
	if r.offer(plusPacket) || r.drops[0].why != Forced || !r.offer(Packet{}) {
		t.Errorf("avg1 = 20 must drop a +1 packet and spare the background: %v", r.drops)
	}
	wantNear(t, "avg1", q.foregroundAvg.value, 20, 0)

	r.drain()
	r.now += 1000 * milli
	if !r.offer(minusPacket) {
		t.Error("the foreground is still dropped after an idle second")
	}
}
