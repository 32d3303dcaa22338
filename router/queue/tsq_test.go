package queue

import (
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/queuelab/queuelab/internal/wire/dscp"
)

func hinted(hint int) Packet { return Packet{DSCP: dscp.FromHint(hint)} }

func tsqOver(base Spec) Spec { return Spec{Kind: "tsq", Args: Args{"base": {Queue: &base}}} }

// scaleSpy admits everything, and keeps the last scale.
type scaleSpy struct{ scale float64 }

func (s *scaleSpy) Admit(_ *Packet, _ Backlog, scale float64, _ time.Duration) bool {
	s.scale = scale
	return true
}

func (*scaleSpy) Depart(*Packet, Backlog, time.Duration) {}

func spiedTSQ(t fataler) (*rig, *scaleSpy) {
	r, spy := newRig(t, Spec{Kind: "tsq"}, Limit{}), &scaleSpy{}
	r.Manager.(*tsq).base = spy
	return r, spy
}

// Behind 100 packets, which weigh 0 to 99 ms, hint 6 weighs 37.5 ms and so has
// 38 before it. Equation 5 gives p'/p = (40 + 100)²/(40 + 38)².
func TestTSQPlaceAndPrice(t *testing.T) {
	r, spy := spiedTSQ(t)
	r.offerMany(100, Packet{})
	wantNear(t, "the scale with no hint", spy.scale, 1, 0)
	r.offer(hinted(6))
	wantNear(t, "the scale", spy.scale, 140.0*140/(78*78), 1e-9)
	wantNear(t, "the place", float64(slices.Index(r.drain(), 100)), 38, 0)
}

func TestTSQRaisesTheLossOfEachBase(t *testing.T) {
	for kind, set := range map[string]func(Controller){
		"pi":   func(c Controller) { c.(*pi).prob = 0.05 },
		"blue": func(c Controller) { c.(*blue).prob = 0.05 },
		"pie":  func(c Controller) { q := c.(*pie); q.prob, q.burst, q.oldDelay = 0.05, 0, time.Second },
		"red": func(c Controller) { // the first packet after a drop has p_a = p_b/(1 - p_b)
			q := c.(*red)
			q.avg, q.curve.count = redAverage{value: 5 + 100.0/21}, 0
		},
	} {
		r := newRig(t, tsqOver(Spec{Kind: kind}), Limit{})
		law := r.Manager.(*tsq).base.(*controlled).Controller
		const n = 100_000
		for range n {
			set(law)
			law.Admit(&Packet{Size: 1000}, Backlog{Packets: 10, Bytes: 10_000}, 3, 0)
		}
		wantNear(t, "the loss over "+kind, float64(len(r.drops))/n, 0.15, 0.004)
	}
}

func TestTSQWithoutHintsEqualsItsBase(t *testing.T) {
	for _, base := range []Spec{
		specOf("red", settings{"w_q": 0.1, "ecn": 1}), specOf("pi", settings{"q_ref": 2, "a": 0.01, "b": 0.005}),
		specOf("blue", settings{"increment": 0.1}), specOf("pie", settings{"max_burst": 0, "alpha": 50, "target": 0.002}),
	} {
		t.Run(base.Kind, rapid.MakeCheck(func(t *rapid.T) { sameFate(t, tsqOver(base), base, dscp.Default, dscp.FromHint(16)) }))
	}
}

// The reference is one list, searched from end to end.
func TestTSQEqualsASortedList(t *testing.T) {
	type entry struct {
		id         int32
		hint, size int
		weight     time.Duration
	}
	rapid.Check(t, func(t *rapid.T) {
		r, spy := spiedTSQ(t)
		var list []entry
		seconds := func(part []entry) float64 {
			bytes := 0
			for _, e := range part {
				bytes += e.size
			}
			return float64(bytes) * (8 / r.rate)
		}
		hints := rapid.SliceOfN(rapid.IntRange(1, 16), 1, 8).Draw(t, "hints")
		for range 300 {
			r.now += time.Duration(rapid.IntRange(0, 600).Draw(t, "wait")) * time.Microsecond
			if len(list) > 0 && rapid.IntRange(0, 2).Draw(t, "step") == 2 {
				if got := r.take().ID; got != list[0].id {
					t.Fatalf("packet %d left, want %d", got, list[0].id)
				}
				list = list[1:]
				continue
			}
			e := entry{id: r.arrivals, hint: rapid.SampledFrom(hints).Draw(t, "hint"), size: rapid.IntRange(40, 1000).Draw(t, "size")}
			drain := seconds(list)
			e.weight = r.now + time.Duration(float64(e.hint)*drain/16*1e9)
			place := 0
			for i, o := range list {
				if o.weight <= e.weight || o.hint <= e.hint {
					place, e.weight = i+1, max(e.weight, o.weight)
				}
			}
			r.offer(Packet{DSCP: dscp.FromHint(e.hint), Size: e.size})
			ratio := (0.04 + drain) / (0.04 + seconds(list[:place]))
			wantNear(t, "the scale", spy.scale, ratio*ratio, 1e-9)
			list = slices.Insert(list, place, e)
		}
	})
}

func TestTSQDoesNotStarveAPacketWithNoHint(t *testing.T) {
	r, _ := spiedTSQ(t)
	r.offerMany(50, hinted(1))
	r.offer(Packet{}) // weighs 50 ms
	for r.take().ID != 50 {
		if r.now += milli; r.now > 100*milli {
			t.Fatal("still waiting after its weight and one more drain time")
		}
		r.offer(hinted(1))
	}
}
