// Package fabric is the link model and IPv4 forwarding, in logical time. It does
// no I/O and reads no clock: a live process runs the links of its routers on it,
// and a simulation runs all of them.
//
// A packet's way through is FromHost, then for each link arrive, transmit and
// the delay line, with forward between two links, and at last the output.
package fabric

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/plan/reserve"
	"github.com/queuelab/queuelab/internal/wire/ipv4"
	"github.com/queuelab/queuelab/router/queue"
)

// Never is the time of an event that is not scheduled.
const Never = time.Duration(math.MaxInt64)

// A Group is the routers of one network.
type Group []int

// AllRouters is the group that makes one network of the whole plan.
var AllRouters Group

// Members returns, for each node of the plan, whether it is in the group.
func (g Group) Members(p *plan.Plan) []bool {
	in := make([]bool, len(p.Nodes))
	for node := range in {
		in[node] = g == nil && p.Nodes[node].Router
	}
	for _, node := range g {
		in[node] = true
	}
	return in
}

// The drops that no manager decides.
const (
	NotIPv4     queue.Reason = "not_ipv4"
	Oversize    queue.Reason = "oversize"
	malformed   queue.Reason = "malformed"
	badChecksum queue.Reason = "checksum"
	expired     queue.Reason = "ttl"
	noRoute     queue.Reason = "no_route"
	wireLoss    queue.Reason = "loss"
	linkDown    queue.Reason = "down"
)

// Output takes a packet that leaves the network on a link, and gives it back
// with [Network.Free]. A packet for a host comes at its due time. A packet for
// another group comes when its transmission starts, and that group waits out
// the delay: so lateness of less than the link's delay has no effect at all.
type Output func(link int, p *Packet)

// A Network is the links of a group of routers. Use it from one goroutine.
type Network struct {
	plan    *plan.Plan
	routing *plan.Routing
	output  Output
	pool    pool
	// links is nil where a link neither starts nor ends here, and owned lists
	// those whose buffer and transmitter are here.
	links, owned []*link
	// clear marks, in a simulation, the links that packets cross by a short cut.
	clear    []bool
	timers   timers
	paths    paths
	captured []telemetry.Captured
	// acting is the link whose time moved last, which comes before every call of a manager.
	acting int
}

// New builds the links of a group. It keeps a copy of every packet on the links in capture.
func New(p *plan.Plan, group Group, capture []int, output Output) (*Network, error) {
	n := &Network{
		plan:    p,
		routing: plan.NewRouting(p),
		output:  output,
		pool:    pool{mtu: p.MTU},
		links:   make([]*link, len(p.Links)),
		paths:   paths{byFlow: make([]telemetry.Path, len(p.Flows))},
	}
	here := group.Members(p)
	for i := range p.Links {
		spec := &p.Links[i]
		owned := here[p.Owner(i)]
		if !owned && !here[spec.To] {
			continue
		}
		l := newLink(n, i)
		n.links[i] = l
		if owned {
			l.handsOn = !l.toHost && !here[spec.To]
			if err := l.equip(); err != nil {
				return nil, fmt.Errorf("link %s: %w", spec.Name, err)
			}
			n.owned = append(n.owned, l)
		}
	}
	for _, i := range capture {
		if l := n.links[i]; l != nil {
			l.capture = true
		}
	}
	return n, nil
}

// FromHost takes a copy of what a host sent on a link at a time. It may be any bytes.
func (n *Network) FromHost(link int, packet []byte, at time.Duration) {
	if p := n.accept(link, packet, at); p != nil {
		p.Schedule = Schedule{Entered: at}
		n.enter(link, p)
	}
}

// A Datagram is a UDP packet of a simulated flow.
type Datagram struct {
	Flow int
	Seq  int64
	// Size is in IP bytes, and Payload may be only the first of them.
	Size    int
	TOS     uint8
	Payload []byte
}

// FromSource starts a datagram on its flow's route.
func (n *Network) FromSource(d *Datagram, at time.Duration) {
	const headers = ipv4.HeaderLen + ipv4.UDPHeaderLen
	flow, p := &n.plan.Flows[d.Flow], n.pool.get()
	p.Data = p.Data[:headers+copy(p.Data[headers:], d.Payload)]
	h := ipv4.Header{
		Total: d.Size, TOS: d.TOS, Protocol: ipv4.UDP,
		Src: plan.IP(flow.Src), Dst: plan.IP(flow.Dst), SrcPort: n.plan.SinkPort(d.Flow), DstPort: n.plan.SinkPort(d.Flow),
		Payload: p.Data[headers:],
	}
	ipv4.Put(p.Data, &h)
	n.describe(p, &h)
	p.Seq, p.Schedule = d.Seq, Schedule{Entered: at}
	n.enter(flow.Route[0], p)
}

func (n *Network) enter(link int, p *Packet) {
	n.Advance(p.Entered)
	n.offer(n.links[link], p, p.Entered)
}

// FromRouter takes a copy of a packet that another router has put on a link to this one.
func (n *Network) FromRouter(link int, packet []byte, s Schedule) {
	// The link's counters are at the other end, so a damaged packet counts on the way back.
	if p := n.accept(link^1, packet, 0); p != nil {
		p.Schedule = s
		l := n.links[link]
		l.line.insert(p)
		n.timers.update(l)
	}
}

// accept copies and parses a packet, or counts it against a link and returns nil.
func (n *Network) accept(link int, packet []byte, at time.Duration) *Packet {
	if len(packet) > n.plan.MTU {
		n.Reject(link, packet, Oversize, at)
		return nil
	}
	p := n.pool.get()
	err := n.parse(p, copy(p.Data, packet))
	if err == nil {
		return p
	}
	n.pool.put(p)
	why := malformed
	if errors.Is(err, ipv4.ErrChecksum) {
		why = badChecksum
	}
	n.Reject(link, packet, why, at)
	return nil
}

// Reject counts bytes that cannot be forwarded as an arrival and a drop at one of this router's links.
func (n *Network) Reject(link int, packet []byte, why queue.Reason, at time.Duration) {
	l := n.links[link]
	l.counts.Arrivals++
	l.countDrop(why)
	l.keep(packet, len(packet), why, max(at, l.now))
}

// forward routes a packet that has crossed the link in.
func (n *Network) forward(in *link, p *Packet) {
	router := in.spec.To
	if p.dst == router {
		n.answer(router, ipv4.Local(p.Data), p)
		n.pool.put(p)
		return
	}
	switch out := n.next(router, p); {
	case out == nil:
		n.refuse(n.links[in.index^1], p, noRoute, ipv4.HostUnreachable)
	case !ipv4.Hop(p.Data):
		n.refuse(out, p, expired, ipv4.TimeExceeded)
	default:
		n.offer(out, p, p.Due)
	}
}

func (n *Network) next(router int, p *Packet) *link {
	if p.dst < 0 {
		return nil
	}
	if out := n.routing.Next(router, p.dst); out != plan.NoRoute {
		return n.links[out]
	}
	return nil
}

func (n *Network) refuse(l *link, p *Packet, why queue.Reason, m ipv4.Message) {
	if len(p.Data) == p.Size { // a simulated packet has no sender to tell
		n.answer(l.spec.From, m, p)
	}
	l.admit(p, p.Due)
	l.drop(&p.Packet, why)
}

// answer sends a router's ICMP message about cause.
func (n *Network) answer(router int, m ipv4.Message, cause *Packet) {
	p := n.pool.get()
	if n.parse(p, ipv4.Answer(p.Data, m, plan.IP(router), cause.Data)) == nil {
		if out := n.next(router, p); out != nil {
			p.Schedule = Schedule{Entered: cause.Due}
			out.arrive(p, cause.Due)
			return
		}
	}
	n.pool.put(p)
}

// deliver hands a packet to the output for its host.
func (n *Network) deliver(l *link, p *Packet) {
	if p.PlanFlow >= 0 && p.Entered >= n.plan.Warmup {
		n.paths.add(p)
	}
	n.output(l.index, p)
}

// Free takes back a packet from the output.
func (n *Network) Free(p *Packet) { n.pool.put(p) }

// Held returns the number of packets in buffers, in delay lines and at the output.
func (n *Network) Held() int { return n.pool.held() }

// Advance runs every event up to and including the time t, in order.
func (n *Network) Advance(t time.Duration) {
	for len(n.timers) > 0 && n.timers[0].at <= t {
		n.timers[0].link.step()
	}
}

// Next returns the time of the first event, or [Never].
func (n *Network) Next() time.Duration {
	if len(n.timers) == 0 {
		return Never
	}
	return n.timers[0].at
}

// Change alters one of this router's links at the time c.At, or up to
// [plan.HandAhead] later if a packet in transmission is already handed on.
func (n *Network) Change(link int, c plan.Change) {
	n.Advance(c.At)
	l := n.links[link]
	l.change(c)
	n.timers.update(l)
}

// Reserve passes a request to the manager of one of this router's links.
func (n *Network) Reserve(r reserve.Request, now time.Duration) (reserve.Reply, error) {
	n.Advance(now)
	l := n.links[r.Link]
	handler, ok := l.manager.(reserve.Handler)
	if !ok {
		return reserve.Reply{}, fmt.Errorf("the queue of link %s takes no reservations", l.spec.Name)
	}
	l.moveTo(now)
	reply := handler.Reserve(r, l.now)
	l.poke()
	n.timers.update(l)
	return reply, nil
}
