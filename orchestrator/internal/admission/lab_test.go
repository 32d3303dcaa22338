package admission

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"pgregory.net/rapid"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/plan/reserve"
	"github.com/queuelab/queuelab/router"
	"github.com/queuelab/queuelab/router/queue"
)

const ms = time.Millisecond

// A lab is a line of routers r1, r2, ... on the real link model, in virtual time.
type lab struct {
	plan.Plan
	t      rapid.TB
	net    *router.Network
	ctl    *Controller
	now    time.Duration
	events []event
	flows  []*outcome
	asked  []reserve.Request
}

type event struct {
	at time.Duration
	do func()
}

// An outcome is what became of one flow.
type outcome struct {
	admissions                []figures.Admission
	sent, received, reordered int64
	lastSeq                   int64
	worst                     time.Duration
	byDSCP                    map[uint8]int64
}

func (o *outcome) lost() int64 { return o.sent - o.received }

// paperTrunk is the link of the paper's Table 2.
func paperTrunk(args queue.Args) plan.Link {
	return plan.Link{Rate: 10e6, Delay: 5 * time.Microsecond, Buffer: queue.Limit{Packets: 1750}, Queue: queue.Spec{Kind: "intserv", Args: args}}
}

func newLab(t rapid.TB, mtu int, trunks ...plan.Link) *lab {
	l := &lab{t: t, Plan: plan.Plan{MTU: mtu}}
	for i := range len(trunks) + 1 {
		l.Nodes = append(l.Nodes, plan.Node{Name: fmt.Sprint("r", i+1), Router: true})
	}
	for i, trunk := range trunks {
		l.join(i, i+1, trunk)
	}
	return l
}

func (l *lab) join(a, b int, link plan.Link) {
	for range 2 {
		link.From, link.To, link.Name = a, b, l.Nodes[a].Name+"-"+l.Nodes[b].Name
		l.Links = append(l.Links, link)
		a, b = b, a
	}
}

func (l *lab) host(router int) int {
	node := len(l.Nodes)
	l.Nodes = append(l.Nodes, plan.Node{Name: fmt.Sprint("h", node)})
	l.join(node, router, plan.Link{Access: true, Rate: math.Inf(1), Buffer: queue.Limit{Packets: 100}, Queue: queue.Spec{Kind: "droptail"}})
	return node
}

// add gives a flow hosts of its own at two routers. It sends at those of the
// times that fall in an admitted span, and the packets' sizes come from size.
func (l *lab) add(f plan.Flow, from, to int, times []time.Duration, size func() int) *outcome {
	index, o := len(l.Flows), &outcome{byDSCP: map[uint8]int64{}}
	f.Name, f.Kind, f.Src, f.Dst = fmt.Sprint("f", index), cmp.Or(f.Kind, plan.KindUDP), l.host(from), l.host(to)
	f.Route = plan.NewRouting(&l.Plan).Route(f.Src, f.Dst)
	l.Flows, l.flows = append(l.Flows, f), append(l.flows, o)
	if size == nil {
		size = func() int { return f.Datagrams.Size }
	}

	sending := f.Service == plan.BestEffort
	for _, span := range f.Spans {
		l.events = append(l.events,
			event{span.Start, func() { sending = l.request(index).Admitted }},
			event{span.Stop, func() { sending = false; l.release(index) }})
	}
	send := func() {
		if sending {
			l.net.FromSource(&router.Datagram{Flow: index, Seq: o.sent, Size: size(), TOS: f.DSCP << 2}, l.now)
			o.sent++
		}
	}
	for _, at := range times {
		l.events = append(l.events, event{at, send})
	}
	return o
}

func (l *lab) start() {
	var err error
	if l.net, err = router.NewNetwork(&l.Plan, nil, l.receive); err != nil {
		l.t.Fatal(err)
	}
	l.ctl = New(&l.Plan, func(r reserve.Request) (reserve.Reply, error) {
		l.asked = append(l.asked, r)
		return l.net.Reserve(r, l.now)
	})
}

func (l *lab) receive(_ int, p *router.Packet) {
	o := l.flows[p.PlanFlow]
	if p.Seq < o.lastSeq {
		o.reordered++
	}
	o.received++
	o.byDSCP[p.DSCP]++
	o.lastSeq, o.worst = p.Seq, max(o.worst, p.Due-p.Entered)
	l.net.Free(p)
}

func (l *lab) request(flow int) figures.Admission {
	a, err := l.ctl.Request(flow, l.now)
	if err != nil {
		l.t.Fatal(err)
	}
	l.flows[flow].admissions = append(l.flows[flow].admissions, a)
	return a
}

func (l *lab) release(flow int) {
	if err := l.ctl.Release(flow); err != nil {
		l.t.Fatal(err)
	}
}

func (l *lab) run() {
	l.start()
	slices.SortStableFunc(l.events, func(a, b event) int { return cmp.Compare(a.at, b.at) })
	for _, e := range l.events {
		l.now = e.at
		e.do()
	}
	l.net.Advance(l.now + time.Minute)
	if held := l.net.Held(); held > 0 {
		l.t.Fatalf("%d packets are stuck", held)
	}
}

func gap(size int, rate float64) time.Duration {
	return time.Duration(math.Ceil(8e9 * float64(size) / rate))
}

func constant(size int, rate float64, until time.Duration) (times []time.Duration) {
	for at := time.Duration(0); at < until; at += gap(size, rate) {
		times = append(times, at)
	}
	return times
}

// paperGS and paperCL are the flows of the paper's Tables 1 and 2.
func paperGS(spans ...plan.Span) plan.Flow {
	return plan.Flow{
		Service: plan.Guaranteed, Spans: spans, Datagrams: plan.Datagrams{Size: 125},
		TSpec: plan.TSpec{Rate: 1.5e6, Bucket: 15 * 125, Peak: 1.5e6}, DelayBound: 10 * ms,
	}
}

func paperCL(spans ...plan.Span) plan.Flow {
	return plan.Flow{
		Service: plan.ControlledLoad, Spans: spans, Datagrams: plan.Datagrams{Size: 125},
		TSpec: plan.TSpec{Rate: 1e6, Bucket: 20 * 125, Peak: 1.5e6},
	}
}
