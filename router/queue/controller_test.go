package queue

import (
	"math"
	"testing"
	"time"

	"pgregory.net/rapid"
)

const century = 100 * 365 * 24 * time.Hour

// From an empty start, 170 updates at 400 packets add 200a + 200b and then 169·200(a - b).
func TestPIAfterOneSecond(t *testing.T) {
	r := newRig(t, Spec{Kind: "pi"}, Limit{})
	r.offerMany(400, Packet{})
	r.now = time.Second + milli
	r.take()
	wantNear(t, "p", lawOf[*pi](r).prob, 0.007276+0.002028, 1e-9)
	wantNear(t, "the loss", r.losses(300_000, Packet{})[0], 0.009304, 0.0005)
}

func TestPICatchesUpAsATimerWould(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const a, b, ref = 0.002, 0.0015, 20
		q := lawOf[*pi](newRig(t, specOf("pi", settings{"a": a, "b": b, "q_ref": ref, "frequency": 100}), Limit{}))
		var now, tick time.Duration
		var p, old float64
		for range 30 {
			length := rapid.IntRange(0, 50).Draw(t, "length")
			now += time.Duration(rapid.IntRange(0, 3000).Draw(t, "wait")) * milli
			for ; tick+10*milli <= now; tick += 10 * milli {
				p = min(1, max(0, p+a*(float64(length)-ref)-b*(old-ref)))
				old = float64(length)
			}
			q.Depart(nil, Backlog{Packets: length}, now)
			wantNear(t, "p", q.prob, p, 1e-9)
		}
	})
}

func TestBLUEChangesOnceInAFreezeTime(t *testing.T) {
	r := newRig(t, Spec{Kind: "blue"}, Limit{Packets: 2})
	q := lawOf[*blue](r)
	r.offerMany(2, Packet{})
	for ; r.now < 2*time.Second; r.now += milli {
		r.offer(Packet{})
	}
	wantNear(t, "p after 2 s of overflow", q.prob, 20*0.0025, 1e-12)
	r.take()
	wantNear(t, "the loss", r.losses(100_000, Packet{})[0], 0.05, 0.002)
	wantNear(t, "p on a busy link", q.prob, 0.05, 1e-12)
	for ; r.now < 3*time.Second; r.now += milli {
		r.drain()
	}
	wantNear(t, "p after 1 s of idle events", q.prob, 0.05-10*0.00025, 1e-12)
}

func TestBLUEThreshold(t *testing.T) {
	r := newRig(t, specOf("blue", settings{"threshold": 3}), Limit{})
	r.offerMany(4, Packet{})
	wantNear(t, "p", lawOf[*blue](r).prob, 0, 0)
	r.offer(Packet{})
	wantNear(t, "p", lawOf[*blue](r).prob, 0.0025, 0)
}

// A delay of 10 ms gives (-0.125·0.005 + 1.25·0.01)/2048, which lies in the
// band whose divisor is 512; then 20 ms adds (0.125·0.005 + 1.25·0.01)/512.
func TestPIEFirstUpdates(t *testing.T) {
	r := newRig(t, Spec{Kind: "pie"}, Limit{})
	r.offerMany(10, Packet{})
	for _, c := range []struct {
		at   time.Duration
		want float64
	}{{10 * milli, 0}, {20 * milli, 0.011875 / 2048}, {30 * milli, 0.011875/2048 + 0.013125/512}} {
		r.now = c.at
		r.take()
		wantNear(t, "p", lawOf[*pie](r).prob, c.want, 1e-15)
	}
}

// A jump of the delay to 500 ms would add 0.69 at once, and then 0.06 in each update.
func TestPIERisesByTwoPerCentAtMost(t *testing.T) {
	r := newRig(t, Spec{Kind: "pie"}, Limit{})
	q := lawOf[*pie](r)
	q.prob, q.delay = 0.1, 500*milli
	for _, c := range []struct{ updates, want float64 }{{1, 0.12}, {11, 0.32}} {
		q.catchUp(time.Duration(c.updates) * 15 * milli)
		wantNear(t, "p", q.prob, c.want, 1e-12)
	}
}

func TestPIETakesTheDelayOfAnEmptyQueueAsZero(t *testing.T) {
	r := newRig(t, Spec{Kind: "pie"}, Limit{})
	r.offerMany(2, Packet{})
	r.now = 100 * milli
	for _, want := range []float64{100, 0} {
		r.take()
		wantNear(t, "the delay", r.gauges()["delay_ms"], want, 0)
	}
}

func TestPIESafeguards(t *testing.T) {
	for name, c := range map[string]struct {
		prob            float64
		oldDelay, burst time.Duration
		packets         int
		ecn             ECN
		want            float64
	}{
		"congested":           {0.15, 8 * milli, 0, 3, NotECT, 0.15},
		"burst allowance":     {0.15, 8 * milli, milli, 3, NotECT, 0},
		"low delay":           {0.15, 7 * milli, 0, 3, NotECT, 0},
		"low delay, high p":   {0.25, 7 * milli, 0, 3, NotECT, 0.25},
		"two packets":         {0.25, 8 * milli, 0, 2, NotECT, 0},
		"marked below a 10th": {0.09, 8 * milli, 0, 3, ECT0, 0},
		"dropped above":       {0.15, 8 * milli, 0, 3, ECT0, 0.15},
	} {
		r := newRig(t, specOf("pie", settings{"ecn": 1}), Limit{})
		r.offerMany(c.packets, Packet{})
		q := lawOf[*pie](r)
		q.prob, q.oldDelay, q.burst = c.prob, c.oldDelay, c.burst
		wantNear(t, name, r.losses(50_000, Packet{ECN: c.ecn})[0], c.want, 0.007)
	}
}

func TestPIERenewsTheBurstAllowanceOnlyWhenQuiet(t *testing.T) {
	for delay, want := range map[time.Duration]float64{7 * milli: 0.15, 8 * milli: 0} {
		r := newRig(t, Spec{Kind: "pie"}, Limit{})
		r.now = time.Second
		r.take()
		lawOf[*pie](r).delay = delay
		r.offer(Packet{})
		wantNear(t, "the allowance", lawOf[*pie](r).burst.Seconds(), want, 0)
	}
}

func TestPIECatchesUpAsATimerWould(t *testing.T) {
	divisor := func(p float64) float64 {
		if p >= 0.1 {
			return 1
		}
		return min(2048, 2*math.Pow(4, -2-math.Floor(math.Log10(p))))
	}
	rapid.Check(t, func(t *rapid.T) {
		q := lawOf[*pie](newRig(t, Spec{Kind: "pie"}, Limit{}))
		var now time.Duration
		var p, old float64
		burst := 150 * milli
		for range 20 {
			// The odd nanoseconds keep p off the bands' edges, where rounding would decide.
			q.delay = time.Duration(rapid.IntRange(0, 40).Draw(t, "delay")) * 1_234_577
			d := q.delay.Seconds()
			for range rapid.IntRange(0, 2000).Draw(t, "updates") {
				step := (0.125*(d-0.015) + 1.25*(d-old)) / divisor(p)
				if p >= 0.1 {
					step = min(step, 0.02)
				}
				if p += step; d == 0 && old == 0 {
					p *= 0.98
				}
				p, old, now, burst = min(1, max(0, p)), d, now+15*milli, max(0, burst-15*milli)
			}
			q.catchUp(now)
			wantNear(t, "p", q.prob, p, 1e-9)
			wantNear(t, "the burst allowance", q.burst.Seconds(), burst.Seconds(), 0)
		}
	})
}

// One update at a time, these would not end within the test's time limit.
func TestControllersCrossACentury(t *testing.T) {
	for kind, prob := range map[string]func(*rig) float64{
		"pi":      func(r *rig) float64 { return lawOf[*pi](r).prob },
		"pie":     func(r *rig) float64 { return lawOf[*pie](r).prob },
		"dualpi2": func(r *rig) float64 { return r.Manager.(*dualPI2).base },
	} {
		r := newRig(t, Spec{Kind: kind}, Limit{})
		r.offerMany(300, Packet{})
		r.now = 20 * milli
		r.take()
		r.now += century
		r.drain()
		wantNear(t, kind+" after a stalled link", prob(r), 1, 0)
		r.now += century
		r.take()
		wantNear(t, kind+" after an idle link", prob(r), 0, 0)
	}
}
