package queue

import (
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/queuelab/queuelab/internal/wire/dscp"
)

func TestPushOutTakesTheOldestLowPacketsAndNoMoreThanNeeded(t *testing.T) {
	for _, kind := range []string{"pushout", "spred"} {
		r := newRig(t, Spec{Kind: kind}, Limit{Bytes: 2000})
		r.offer(Packet{DSCP: dscp.High, Size: 800})
		r.offer(Packet{DSCP: dscp.Low, Size: 300})
		r.offer(Packet{DSCP: dscp.Default, Size: 300})
		r.offer(Packet{DSCP: dscp.Low, Size: 500})
		r.offer(Packet{DSCP: dscp.Low, Size: 101})
		r.offer(Packet{DSCP: dscp.Premium, Size: 700}) // R + x = P after two
		r.offer(Packet{DSCP: dscp.High, Size: 501})    // Q_LA + R < P
		wantList(t, kind, r.drops, dropped{4, Overflow, 0}, dropped{1, PushOut, 0}, dropped{2, PushOut, 0}, dropped{6, Overflow, 0})
		r.offer(Packet{DSCP: dscp.High, Size: 500}) // Q_LA + R = P
		wantList(t, kind, r.drain(), 0, 5, 7)
	}
}

// The papers' probability is linear: 0.1·2/10 at an average of 7.
func TestSPREDAppliesREDToLowPacketsOnly(t *testing.T) {
	r := newRig(t, Spec{Kind: "spred"}, Limit{})
	high := Packet{DSCP: dscp.High}
	r.stand(7, high)
	r.losses(1000, high)
	wantNear(t, "the average after high arrivals", r.Manager.(*spred).inAvg.value, 7, 1e-6)
	loss := r.losses(100_000, high, Packet{})
	wantNear(t, "loss of high", loss[0], 0, 0)
	wantNear(t, "loss of low", loss[1], 0.02, 0.002)
}

func TestSPREDWithRIO(t *testing.T) {
	out := Packet{DSCP: dscp.HighOut}
	r := newRig(t, specOf("spred", settings{"rio": 1}), Limit{Packets: 3})
	r.offer(Packet{DSCP: dscp.Low})
	r.offer(out)
	r.offerMany(3, Packet{DSCP: dscp.High})
	wantList(t, "drops", r.drops, dropped{1, PushOut, 0}, dropped{0, PushOut, 0})

	// At 3 packets the out-of-profile p_b is 0.2·1/4, and the low curve has not begun.
	for rio, want := range []float64{0, 0.05} {
		r = newRig(t, specOf("spred", settings{"rio": float64(rio), "w_q": 1}), Limit{})
		r.stand(3, Packet{})
		loss := r.losses(100_000, Packet{}, out)
		wantNear(t, "loss in profile", loss[0], 0, 0)
		wantNear(t, "loss out of profile", loss[1], want, 0.003)
	}

	// Out-of-profile packets stay out of the average that low packets see.
	r = newRig(t, specOf("spred", settings{"rio": 1, "w_q": 1, "out_min_th": 50, "out_max_th": 60}), Limit{})
	r.offerMany(20, out)
	r.offerMany(5, Packet{})
	wantList(t, "drops", r.drops)
}

// sameFate offers the same traffic to two managers with the same seed.
func sameFate(t *rapid.T, a, b Spec, codepoints ...uint8) {
	limit := rapid.SampledFrom([]Limit{{Packets: 4}, {Packets: 20}, {Bytes: 3000}, {Bytes: 10240}}).Draw(t, "limit")
	rigs := []*rig{newRig(t, a, limit), newRig(t, b, limit)}
	var sent [2][]Packet
	for range rapid.IntRange(20, 60).Draw(t, "rounds") {
		p := Packet{
			Size: rapid.IntRange(40, 1000).Draw(t, "size"), ECN: ECN(rapid.IntRange(0, 3).Draw(t, "ecn")),
			DSCP: rapid.SampledFrom(codepoints).Draw(t, "dscp"),
		}
		in, out := rapid.IntRange(0, 20).Draw(t, "in"), rapid.IntRange(0, 15).Draw(t, "out")
		wait := time.Duration(rapid.IntRange(0, 50).Draw(t, "wait")) * milli
		for i, r := range rigs {
			r.offerMany(in, p)
			for range out {
				if p := r.take(); p != nil {
					sent[i] = append(sent[i], *p)
				}
			}
			r.now += wait
		}
	}
	same := func(x, y Packet) bool { return x.ID == y.ID && x.ECN == y.ECN }
	if !slices.Equal(rigs[0].drops, rigs[1].drops) || !slices.EqualFunc(sent[0], sent[1], same) {
		t.Fatalf("%s and %s differ; their drops are\n%v\n%v", a.Kind, b.Kind, rigs[0].drops, rigs[1].drops)
	}
}

func drawRED(t *rapid.T) settings {
	return settings{
		"w_q": rapid.SampledFrom([]float64{0.002, 0.02, 0.3, 1}).Draw(t, "w_q"), "ecn": indicator(rapid.Bool().Draw(t, "ecn")),
		"min_th": rapid.Float64Range(0, 5).Draw(t, "min_th"), "max_th": rapid.Float64Range(6, 15).Draw(t, "max_th"),
	}
}

func TestSPREDEqualsDropTailWhenAllAreHigh(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		sameFate(t, specOf("spred", drawRED(t)), Spec{Kind: "droptail"}, dscp.High, dscp.Premium)
	})
}

func TestREDFamilyEqualsREDWhenAllAreLow(t *testing.T) {
	for _, kind := range []string{"spred", "diffred"} {
		t.Run(kind, rapid.MakeCheck(func(t *rapid.T) {
			s, spacing := drawRED(t), rapid.SampledFrom(spacingNames).Draw(t, "spacing")
			sameFate(t, choosing(specOf(kind, s), "spacing", spacing), choosing(specOf("red", s), "spacing", spacing), dscp.Low, dscp.Default, dscp.HighOut)
		}))
	}
}

func TestOthersEqualDropTailWithoutTheirCodepoints(t *testing.T) {
	for _, kind := range []string{"pushout", "plop", "oplp"} {
		t.Run(kind, rapid.MakeCheck(func(t *rapid.T) {
			sameFate(t, Spec{Kind: kind}, Spec{Kind: "droptail"}, dscp.Low, dscp.Default)
		}))
	}
}
