package admission

import (
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/wire/dscp"
	"github.com/queuelab/queuelab/router/queue"
)

func premium(rate float64, spans ...plan.Span) plan.Flow {
	return plan.Flow{Service: plan.Premium, Spans: spans, TSpec: plan.TSpec{Rate: rate, Bucket: 1000}, Datagrams: plan.Datagrams{Size: 500}}
}

// twoDomains may reserve 800 kbit/s on r1-r2 and r2-r3, and 500 on r3-r4.
func twoDomains(t *testing.T) *lab {
	trunk := plan.Link{Rate: 1e6, Delay: ms, Buffer: queue.Limit{Bytes: 10240}, Queue: queue.Spec{Kind: "spred"}}
	l := newLab(t, 500, trunk, trunk, trunk)
	l.Domains = []plan.Domain{{Name: "west", Routers: []int{0, 1}, PremiumShare: 0.8}, {Name: "east", Routers: []int{2, 3}, PremiumShare: 0.5}}
	return l
}

func TestPremiumAcrossTwoDomains(t *testing.T) {
	const end = 10 * time.Second
	l := twoDomains(t)
	first := l.add(premium(400e3, plan.Span{Stop: end / 2}), 0, 3, constant(500, 400e3, end), nil)
	second := l.add(premium(200e3, plan.Span{Start: ms, Stop: end / 4}, plan.Span{Start: end/2 + ms, Stop: end}), 0, 3, constant(500, 200e3, end), nil)
	// This one fits only if the refusal in the east left nothing booked in the west.
	greedy := l.add(premium(400e3, plan.Span{Start: 2 * ms, Stop: end}), 0, 2, constant(500, 800e3, end), nil)
	cheats := []*outcome{
		l.add(plan.Flow{DSCP: dscp.Premium, Datagrams: plan.Datagrams{Size: 500}}, 0, 3, constant(500, 2e6, end), nil),
		l.add(plan.Flow{DSCP: dscp.High, Datagrams: plan.Datagrams{Size: 500}}, 2, 3, constant(500, 2e6, end), nil),
	}
	l.run()

	want := figures.Admission{
		TimeS: 0.001, Flow: "f1", Service: "premium", Link: "r3-r4", Broker: "east", RateBps: 200e3,
		Reason: "needs 200 kbit/s, but broker east has 100 kbit/s left of its premium share of 500 kbit/s",
	}
	if got := second.admissions[0]; got != want {
		t.Errorf("got %+v\nwant %+v", got, want)
	}
	for _, o := range []*outcome{first, second} {
		if o.sent == 0 || o.byDSCP[dscp.Premium] != o.sent || o.reordered > 0 {
			t.Errorf("an admitted flow: %+v", o)
		}
	}
	// 100 packets a second, and one more from the full bucket.
	if greedy.received < 999 || greedy.received > 1002 {
		t.Errorf("a flow that sends twice its rate: %+v", greedy)
	}
	for _, o := range cheats {
		if o.lost() < o.sent/2 || o.byDSCP[dscp.Default] != o.received {
			t.Errorf("a flow that marks itself: %+v", o)
		}
	}
	for _, r := range l.asked {
		if link := l.Links[r.Link]; !link.Access {
			t.Errorf("the core link %s heard of a flow", link.Name)
		}
	}
}

func TestAShapingEdgeDelaysABurstThatAPolicingEdgeDrops(t *testing.T) {
	for shape, lost := range map[bool]int64{true: 0, false: 8} {
		l := twoDomains(t)
		l.Domains[0].Shape = shape
		o := l.add(premium(400e3, plan.Span{Stop: time.Second}), 0, 3, make([]time.Duration, 10), nil)
		if l.run(); o.sent != 10 || o.lost() != lost || (o.worst > 80*ms) != shape {
			t.Errorf("shape %v: %+v", shape, o)
		}
	}
}

func TestPremiumKeepsItsMarkAcrossAnUngovernedRouter(t *testing.T) {
	l := twoDomains(t)
	l.Domains[0].Routers = []int{0}
	admitted := l.add(premium(400e3, plan.Span{Stop: time.Second}), 0, 3, constant(500, 400e3, time.Second), nil)
	cheat := l.add(plan.Flow{DSCP: dscp.Premium, Datagrams: plan.Datagrams{Size: 500}}, 1, 3, constant(500, 2e6, time.Second), nil)
	if l.run(); admitted.byDSCP[dscp.Premium] != 100 || cheat.byDSCP[dscp.Premium] > 0 {
		t.Errorf("admitted: %+v\nnot admitted: %+v", admitted, cheat)
	}
}
