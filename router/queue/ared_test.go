package queue

import (
	"fmt"
	"math"
	"testing"
	"time"
)

func TestAREDFollowsTheLinksRate(t *testing.T) {
	r := newRig(t, Spec{Kind: "ared"}, Limit{})
	for _, c := range []struct{ rate, minTh float64 }{{8e6, 5}, {160e6, 50}, {1e6, 5}} {
		r.rate = c.rate
		r.offer(Packet{})
		q := lawOf[*ared](r)
		wantNear(t, "min_th", q.curve.minTh, c.minTh, 1e-9)
		wantNear(t, "max_th", q.curve.maxTh, 3*c.minTh, 1e-9)
		wantNear(t, "w_q", q.avg.weight, 1-math.Exp(-8000/c.rate), 1e-12)
	}
}

// ns-3's tests of the automatic settings send 300 packets of 500 bytes at once.
func TestAREDAutomaticSettingsAsInNS3(t *testing.T) {
	for _, c := range []struct {
		rate, minTh, maxTh, weight float64
		drops                      bool
	}{
		{1.5e6, 70, 150, 0, false}, {15e3, 70, 150, 0, true},
		{1.5e6, 0, 0, 0.002, true}, {150e6, 0, 0, 0.002, false},
	} {
		// These are its other defaults.
		spec := specOf("ared", settings{"min_th": c.minTh, "max_th": c.maxTh, "w_q": c.weight, "mean_size": 500, "max_p": 0.02})
		r := newRig(t, choosing(spec, "spacing", "wait"), Limit{Packets: 300})
		r.rate = c.rate
		if r.offerMany(300, Packet{Size: 500}); len(r.drops) > 0 != c.drops {
			t.Errorf("%+v: %d drops", c, len(r.drops))
		}
	}
}

// The thresholds are 5 and 15, so the average is steered to between 9 and 11.
func TestAREDMovesMaxP(t *testing.T) {
	for _, c := range []struct {
		packets     int
		first, want float64
		after       time.Duration
	}{
		{12, 0.1, 0.14, 2 * time.Second}, {12, 0.016, 0.025, time.Second}, {12, 0.105, 0.505, time.Hour},
		{10, 0.1, 0.1, time.Hour},
		{8, 0.1, 0.081, time.Second}, {8, 0.1, 0.1 * math.Pow(0.9, 22), time.Hour},
	} {
		r := newRig(t, specOf("ared", settings{"w_q": 1, "max_p": c.first}), Limit{})
		r.stand(c.packets+1, Packet{})
		r.now = c.after
		wantNear(t, fmt.Sprintf("max_p in %+v", c), r.gauges()["max_p"], c.want, 1e-9)
	}
}

// With a time constant of a second, an average of 20 is 12.1, 7.4 and 4.5 at the next three updates.
func TestAREDSeesItsAverageFallOnAnIdleLink(t *testing.T) {
	r := newRig(t, Spec{Kind: "ared"}, Limit{})
	r.take()
	lawOf[*ared](r).avg.value = 20
	r.now = 1500 * milli
	r.take()
	wantNear(t, "max_p", r.gauges()["max_p"], 0.11*0.9*0.9, 1e-9)
}

// RED at these defaults would be beyond max_th at the higher load.
func TestAREDHoldsItsAverageAtAnyLoad(t *testing.T) {
	for _, excess := range []float64{0.05, 0.4} {
		r := newRig(t, Spec{Kind: "ared"}, Limit{})
		var owed, sum float64
		for ; r.now < 60*time.Second; r.now += milli {
			for owed += 1 + excess; owed >= 1; owed-- {
				r.offer(Packet{})
			}
			if r.take(); r.now >= 40*time.Second {
				sum += lawOf[*ared](r).avg.value
			}
		}
		wantNear(t, fmt.Sprint("the average at an excess of ", excess), sum/20_000, 10, 1.1)
	}
}
