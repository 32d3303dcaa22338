package edge_test

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/plan/reserve"
	"github.com/queuelab/queuelab/internal/wire/dscp"
	"github.com/queuelab/queuelab/router/internal/edge"
	"github.com/queuelab/queuelab/router/queue"
)

const ms = time.Millisecond

// line is host 0, routers 1 to 4 and host 5. Link k leads from node k to k+1.
func line(conditioners ...plan.Conditioner) *plan.Plan {
	p := &plan.Plan{MTU: 1000, Nodes: make([]plan.Node, 6)}
	for k := range 5 {
		p.Nodes[k].Router = k > 0
		p.Links = append(p.Links, plan.Link{From: k, To: k + 1, Queue: queue.Spec{Kind: "droptail"}})
	}
	for _, c := range conditioners {
		p.Flows = append(p.Flows, plan.Flow{Kind: plan.KindUDP, Dst: 5, Route: []int{0, 1, 2, 3, 4}, Conditioner: c})
	}
	return p
}

// perMillisecond conditions to one packet a millisecond, in bursts of two.
func perMillisecond(action string) plan.Conditioner {
	return plan.Conditioner{Action: action, Rate: 8e6, Bucket: 2000}
}

type exit struct {
	id   int32
	at   time.Duration
	dscp uint8
}

// A port is a manager on a link that takes no time.
type port struct {
	queue.Manager
	plan       *plan.Plan
	now, retry time.Duration
	sent       int32
	exits      []exit
	drops      []queue.Reason
}

func open(t *testing.T, p *plan.Plan, link int) *port {
	t.Helper()
	pt := &port{plan: p}
	var err error
	pt.Manager, err = edge.NewManager(p, link, p.Links[link].Queue, queue.Env{
		Limit: queue.Limit{Packets: 3}, MTU: p.MTU, Rate: func() float64 { return math.Inf(1) },
		Drop: func(_ *queue.Packet, why queue.Reason) { pt.drops = append(pt.drops, why) },
	})
	if err != nil {
		t.Fatal(err)
	}
	return pt
}

func (pt *port) drain() {
	for {
		var p *queue.Packet
		if p, pt.retry = pt.Dequeue(pt.now); p == nil {
			return
		}
		pt.exits = append(pt.exits, exit{p.ID, pt.now, p.DSCP})
	}
}

func (pt *port) advance(to time.Duration) {
	for pt.retry != 0 && pt.retry <= to {
		pt.now = pt.retry
		pt.drain()
	}
	pt.now = to
}

func (pt *port) send(flow int, codepoints ...uint8) {
	k := pt.plan.FlowKey(flow)
	for _, d := range codepoints {
		pt.Enqueue(&queue.Packet{ID: pt.sent, Size: 1000, DSCP: d, Flow: queue.Flow{Dst: k.Dst, DstPort: k.Port, Protocol: k.Protocol}}, pt.now)
		pt.sent++
		pt.drain()
	}
}

func (pt *port) premium(op reserve.Op, shape bool) {
	pt.Manager.(reserve.Handler).Reserve(reserve.Request{
		Op: op, Class: reserve.Premium, Flow: pt.plan.FlowKey(0), TokenRate: 8e6, Bucket: 2000, Shape: shape, Linger: ms / 2,
	}, pt.now)
}

func (pt *port) want(t *testing.T, exits []exit, drops ...queue.Reason) {
	t.Helper()
	pt.advance(time.Hour)
	if !slices.Equal(pt.exits, exits) || !slices.Equal(pt.drops, drops) {
		t.Errorf("got %v and the drops %v\nwant %v and %v", pt.exits, pt.drops, exits, drops)
	}
}

func TestMark(t *testing.T) {
	pt := open(t, line(perMillisecond("mark")), 0)
	pt.send(0, dscp.Default, dscp.Low, dscp.High, dscp.Low)
	pt.advance(ms)
	pt.send(0, dscp.HighOut)
	pt.want(t, []exit{{0, 0, dscp.High}, {1, 0, dscp.Low}, {2, 0, dscp.HighOut}, {3, 0, dscp.LowOut}, {4, ms, dscp.High}})
}

func TestPolice(t *testing.T) {
	pt := open(t, line(perMillisecond("police"), plan.Conditioner{}), 0)
	pt.send(0, 7, 7, 7)
	pt.send(1, dscp.Premium)
	pt.advance(ms)
	pt.send(0, 7, 7)
	pt.want(t, []exit{{0, 0, 7}, {1, 0, 7}, {3, 0, dscp.Premium}, {4, ms, 7}}, edge.Policed, edge.Policed)
}

func TestShapersWaitEachForItsOwnTokens(t *testing.T) {
	pt := open(t, line(perMillisecond("shape"), perMillisecond("shape")), 0)
	pt.send(0, 0, 0, 0, 0, 0, 0)
	pt.advance(ms / 2)
	pt.send(1, 0, 0, 0)
	pt.want(t, []exit{{0, 0, 0}, {1, 0, 0}, {6, ms / 2, 0}, {7, ms / 2, 0}, {2, ms, 0}, {8, 3 * ms / 2, 0}, {3, 2 * ms, 0}, {4, 3 * ms, 0}}, edge.ShaperFull)
}

func TestASourceAtExactlyItsRateIsNeverPoliced(t *testing.T) {
	for _, bucket := range []int{1000, 100} {
		pt := open(t, line(plan.Conditioner{Action: "police", Rate: 7e6, Bucket: bucket}), 0)
		for i := range 10000 {
			pt.advance(time.Duration(float64(i) * 8000 / 7e6 * 1e9))
			pt.send(0, 0)
		}
		if pt.send(0, 0); len(pt.exits) != 10000 {
			t.Errorf("with a bucket of %d bytes %d packets passed, want all but the extra one", bucket, len(pt.exits))
		}
	}
}

func TestOnlyBordersTakeProtectedMarks(t *testing.T) {
	p := line(plan.Conditioner{})
	p.Domains = []plan.Domain{{Routers: []int{1}}, {Routers: []int{2}}, {Routers: []int{4}}}
	for link, border := range []bool{true, false, false, true, false} {
		pt := open(t, p, link)
		pt.send(0, dscp.Premium, dscp.High, dscp.Low)
		want := []exit{{0, 0, dscp.Premium}, {1, 0, dscp.High}, {2, 0, dscp.Low}}
		if border {
			want[0].dscp, want[1].dscp = dscp.Default, dscp.Default
		}
		pt.want(t, want)
		if _, wrapped := pt.Manager.(reserve.Handler); wrapped != border {
			t.Errorf("link %d has a conditioner: %v", link, wrapped)
		}
	}
}

func TestPremiumIsMarkedOnlyWhileAdmitted(t *testing.T) {
	p := line(plan.Conditioner{})
	p.Domains = []plan.Domain{{Routers: []int{1}}}
	const ef = dscp.Premium

	pt := open(t, p, 0)
	pt.send(0, ef)
	pt.premium(reserve.Install, false)
	pt.send(0, 0)
	pt.premium(reserve.Release, false)
	pt.send(0, 0, 0)
	pt.advance(ms / 2)
	pt.send(0, ef)
	pt.want(t, []exit{{0, 0, 0}, {1, 0, ef}, {2, 0, ef}, {4, ms / 2, 0}}, edge.Policed)

	pt = open(t, p, 0)
	pt.premium(reserve.Install, true)
	pt.send(0, 0, 0, 0)
	pt.premium(reserve.Release, true)
	pt.advance(ms / 2)
	pt.send(0, ef)
	pt.want(t, []exit{{0, 0, ef}, {1, 0, ef}, {2, ms, ef}, {3, 2 * ms, 0}})
}

func TestRequestsReachTheManagerInside(t *testing.T) {
	for kind, granted := range map[string]bool{"intserv": true, "droptail": false} {
		p := line(perMillisecond("police"))
		p.Links[0].Queue = queue.Spec{Kind: kind}
		reply := open(t, p, 0).Manager.(reserve.Handler).Reserve(reserve.Request{Class: reserve.ControlledLoad, Rate: 1e6, MaxPacket: 1000}, 0)
		if reply.Granted != granted {
			t.Errorf("%s: %+v", kind, reply)
		}
	}
}
