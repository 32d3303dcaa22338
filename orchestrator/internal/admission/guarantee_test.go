package admission

import (
	"math/rand/v2"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/wire/dscp"
	"github.com/queuelab/queuelab/router/queue"
)

// greedy sends as early as a tspec allows, but for pauses that refill its bucket.
func greedy(spec plan.TSpec, size int, until time.Duration, random *rand.Rand) (times []time.Duration) {
	burst := time.Duration(8e9 * float64(spec.Bucket-size) / spec.Rate)
	for at, paidUntil := time.Duration(0), time.Duration(0); at < until; {
		times = append(times, at)
		paidUntil = max(paidUntil, at) + gap(size, spec.Rate)
		if spec.Peak > 0 {
			at += gap(size, spec.Peak)
		}
		if at = max(at, paidUntil-burst); random.IntN(50) == 0 {
			at = max(at, paidUntil)
		}
	}
	return times
}

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

func randomTrunk(random *rand.Rand) plan.Link {
	l := paperTrunk(queue.Args{
		"mu":         {Number: pick(random, 0.9, 1)},
		"out_weight": {Number: pick(random, 0.001, 1, 1000)},
	})
	l.Rate, l.Overhead = pick(random, 4e6, 10e6), pick(random, 0, 0, 38)
	l.Delay, l.Jitter = ms, pick(random, 0, 0, ms/2)
	l.Buffer = pick(random, queue.Limit{Packets: 1750}, queue.Limit{Packets: 400}, queue.Limit{Bytes: 300_000})
	return l
}

// Flows of all services come and go on parts of a line, and half of them send
// whatever they like. The bound is held to as it is, with no allowance for hops.
func TestAConformingGuaranteedFlowKeepsItsBoundAndLosesNothing(t *testing.T) {
	const length = 300 * ms
	var checked, lostByOthers int64
	rapid.Check(t, func(t *rapid.T) {
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		trunks := make([]plan.Link, rapid.IntRange(1, 4).Draw(t, "hops"))
		for i := range trunks {
			trunks[i] = randomTrunk(random)
		}
		mtu := pick(random, 200, 576, 1500)
		l := newLab(t, mtu, trunks...)
		conforming := map[int]bool{}
		for flow := range 8 + rapid.IntRange(0, 16).Draw(t, "more flows") {
			size, rate := pick(random, 125, 200, mtu), 1e5+random.Float64()*1.5e6
			from := random.IntN(len(trunks))
			to := from + 1 + random.IntN(len(trunks)-from)
			f := plan.Flow{
				Service:    pick(random, plan.Guaranteed, plan.Guaranteed, plan.Guaranteed, plan.ControlledLoad, plan.BestEffort),
				TSpec:      plan.TSpec{Rate: rate, Bucket: size * (1 + random.IntN(12)), Peak: rate * pick(random, 0, 1, 1.5, 4)},
				DelayBound: time.Duration(to-from) * time.Duration(3+random.IntN(20)) * ms,
				Datagrams:  plan.Datagrams{Size: size},
				DSCP:       pick[uint8](random, dscp.Default, dscp.Reserved, dscp.ReservedOut),
			}
			var sizes func() int
			if random.IntN(5) == 0 {
				f.Kind, sizes = plan.KindVideo, func() int { return pick(random, plan.MinDatagram, size/2, size, size) }
			}
			if f.Service != plan.BestEffort {
				leave := time.Duration(random.Int64N(int64(length / 2)))
				f.Spans = pick(random, []plan.Span{{Stop: length}}, []plan.Span{{Start: leave, Stop: length}},
					[]plan.Span{{Stop: leave + 1}, {Start: leave + pick(random, ms, 60*ms), Stop: length}})
			}
			times := constant(size, pick(random, 3e6, 12e6), length)
			if f.Service != plan.BestEffort && random.IntN(3) > 0 {
				times, conforming[flow] = greedy(f.TSpec, size, length, random), f.Service == plan.Guaranteed
			}
			l.add(f, from, to, times, sizes)
		}
		l.run()
		for flow, o := range l.flows {
			if o.reordered > 0 {
				t.Errorf("flow %d: %d packets were reordered", flow, o.reordered)
			}
			if !conforming[flow] {
				lostByOthers += o.lost()
				continue
			}
			checked += o.sent
			if bound := l.Flows[flow].DelayBound; o.lost() > 0 || o.worst > bound {
				t.Errorf("flow %d lost %d of %d and took up to %v of %v: %+v", flow, o.lost(), o.sent, o.worst, bound, o.admissions)
			}
		}
	})
	if checked < 1000 || lostByOthers < 1000 {
		t.Errorf("the cases prove little: %d conforming packets, and %d lost by others", checked, lostByOthers)
	}
}

// onOff is the paper's controlled-load source, behind its leaky bucket.
func onOff(until time.Duration, random *rand.Rand) (times []time.Duration) {
	period := func() time.Duration { return time.Duration(random.ExpFloat64() * float64(2*ms)) }
	paidUntil, on := time.Duration(0), period()
	for at := time.Duration(0); at < until; {
		at = max(at, paidUntil-19*ms)
		times, paidUntil = append(times, at), max(paidUntil, at)+ms
		at += gap(125, 1.5e6)
		for on -= gap(125, 1.5e6); on < 0; on += period() {
			at += period()
		}
	}
	return times
}

// The paper's sections 4.2.2 and 4.2.3: in a parking lot, a controlled-load flow
// declares 1.5 Mbit/s and sends 10.
func TestOnlySPPlusProtectsConformingFlows(t *testing.T) {
	const length = 4 * time.Second
	for seed := range uint64(3) {
		for _, drop := range []string{"sp+", "tail"} {
			random, trunk := rand.New(rand.NewPCG(seed, 0)), paperTrunk(queue.Args{"cl_drop": {Text: drop}})
			l := newLab(t, 125, trunk, trunk, trunk, trunk)
			var gs, cl []*outcome
			hog := l.add(paperCL(plan.Span{Stop: length}), 3, 4, constant(125, 10e6, length), nil)
			whole := plan.Span{Stop: length}
			for from := range 3 {
				if from < 2 {
					gs = append(gs, l.add(paperGS(whole), from, 4, constant(125, 1.5e6, length), nil))
				}
				cl = append(cl, l.add(paperCL(whole), from, 4, onOff(length, random), nil))
			}
			be := l.add(plan.Flow{Datagrams: plan.Datagrams{Size: 125}}, 0, 4, constant(125, 2e6, length), nil)
			l.run()

			for i, o := range gs {
				if o.sent == 0 || o.lost() > 0 || o.worst > 10*ms {
					t.Errorf("%s, seed %d: guaranteed flow %d: %+v", drop, seed, i, o)
				}
			}
			var lost int64
			for i, o := range cl {
				if lost += o.lost(); o.sent == 0 || o.reordered > 0 {
					t.Errorf("%s, seed %d: controlled-load flow %d: %+v", drop, seed, i, o)
				}
			}
			if (lost > 0) != (drop == "tail") || hog.lost() < hog.sent/3 || be.received < be.sent/4 {
				t.Errorf("%s, seed %d: conforming flows lost %d, the other %d of %d, and best effort %d of %d",
					drop, seed, lost, hog.lost(), hog.sent, be.lost(), be.sent)
			}
		}
	}
}
