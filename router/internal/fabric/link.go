package fabric

import (
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/wire/dscp"
	"github.com/queuelab/queuelab/internal/wire/ipv4"
	"github.com/queuelab/queuelab/router/internal/edge"
	"github.com/queuelab/queuelab/router/queue"
)

// A link is a buffer manager, a transmitter and a delay line. Where the link
// joins two live routers, the first has the manager and the transmitter, and
// the second has the delay line.
type link struct {
	net   *Network
	index int
	spec  *plan.Link
	// toHost and handsOn say where packets go: to a host, or to another process.
	toHost, handsOn bool
	capture         bool
	slot            int // in the timers, or -1

	manager queue.Manager
	tx      transmitter
	wire    wire
	line    delayLine
	env     queue.Env
	// sending is the packet in transmission, until it is handed on.
	sending *Packet

	// state is what the timeline says until changeAt, and lastRate its latest rate above zero.
	timeline *plan.Timeline
	state    plan.State
	changeAt time.Duration
	lastRate float64

	// now is the link's own time. Each link has one, so that a packet which a
	// live router learns of late still keeps its place in time on an idle link.
	now time.Duration
	// busyUntil ends the last transmission, and askAt is when the manager is next asked for a packet.
	busyUntil, askAt time.Duration

	packets, bytes, highBytes int
	ages                      ages
	counts                    telemetry.Link
	turns                     int64
	usage                     usage
	hops                      []*hop // by flow
}

func newLink(n *Network, index int) *link {
	spec := &n.plan.Links[index]
	return &link{net: n, index: index, spec: spec, toHost: !n.plan.Nodes[spec.To].Router, slot: -1, askAt: Never, changeAt: Never}
}

// equip gives the link its manager and transmitter.
func (l *link) equip() (err error) {
	p, spec := l.net.plan, l.spec
	stream := func(use string) *rand.Rand { return plan.Rand(p.Seed, use, spec.Name) }
	l.wire = wire{reorder: spec.Reorder, lossRand: stream("loss"), wander: wander{random: stream("jitter")}}
	l.timeline, l.lastRate = spec.Timeline(), spec.Rate
	l.readTimeline()
	l.tx = newTransmitter(&l.state, spec.Overhead)
	l.env = queue.Env{
		Limit:    l.state.Buffer,
		MTU:      p.MTU,
		Overhead: spec.Overhead,
		Rate:     func() float64 { return l.lastRate },
		Rand:     stream("queue"),
		Drop:     l.drop,
	}
	l.manager, err = edge.NewManager(p, l.index, *l.state.Queue, l.env)
	l.net.timers.update(l)
	return err
}

// arrive offers a packet to the manager.
func (l *link) arrive(p *Packet, at time.Duration) {
	// A change or a departure at the same instant comes first, whatever the order of the timers.
	for l.askAt == at || l.changeAt == at {
		l.step()
	}
	l.admit(p, at)
	if l.state.Down {
		l.drop(&p.Packet, linkDown)
		return
	}
	l.manager.Enqueue(&p.Packet, l.now)
	if l.askAt > l.busyUntil || l.busyUntil < l.now {
		l.askAt = max(l.now, l.busyUntil)
		for l.askAt == l.now { // on an unshaped link, once more to find it empty
			l.transmit()
		}
		l.net.timers.update(l)
	}
}

// admit puts an arrival on the link's books.
func (l *link) admit(p *Packet, at time.Duration) {
	l.moveTo(at)
	// A packet that comes after the link has moved on owes that wait to the
	// machine, so it stays out of the modelled delay.
	p.Entered += l.now - at
	l.counts.Late = max(l.counts.Late, l.now-at)
	p.Arrived, p.high = l.now, dscp.IsHigh(p.DSCP)
	p.buffer, p.turn = l, l.turns
	l.turns++
	l.counts.Arrivals++
	l.occupy(p, 1)
	if p.PlanFlow >= 0 {
		p.hop = l.hopOf(p.PlanFlow)
		p.hopSeq = p.hop.arrive(l.measured(p))
	}
}

// drop is the one way in which an arrival fails to depart.
func (l *link) drop(qp *queue.Packet, why queue.Reason) {
	p := l.net.pool.all[qp.ID]
	p.buffer = nil
	l.occupy(p, -1)
	l.countDrop(why)
	l.counts.DropWait += float64(l.now-p.Arrived) * 1e-9
	if p.hop != nil {
		p.hop.drop(p.hopSeq, l.measured(p))
		p.hop = nil
	}
	l.keep(p.Data, p.Size, why, l.now)
	l.net.pool.put(p)
}

// poke has the manager asked as soon as the transmitter is free.
func (l *link) poke() { l.askAt = max(l.now, l.busyUntil) }

// transmit starts the next packet, if there is one. The transmitter is free.
func (l *link) transmit() {
	l.askAt = Never
	if l.state.Down || l.state.Rate == 0 {
		return
	}
	if ready := l.tx.ready(l.now); ready > l.now && l.packets > 0 {
		l.askAt = ready
		return
	}
	qp, retry := l.manager.Dequeue(l.now)
	if qp == nil {
		if retry != 0 {
			l.askAt = max(retry, l.now+1)
		}
		return
	}
	p := l.net.pool.all[qp.ID]
	if &p.Packet != qp {
		panic(fmt.Sprintf("the %s queue of link %s returned a packet that it was not given", l.spec.Queue.Kind, l.spec.Name))
	}
	cost := l.tx.cost(p.Size)
	l.usage.begun += cost
	l.busyUntil = l.tx.send(cost, l.now)
	l.askAt = l.busyUntil
	if l.wire.loses() {
		l.drop(qp, wireLoss)
		return
	}
	l.depart(p)
	l.sending = p
	l.handOn()
}

// depart takes a packet off the link's books and writes the manager's marks into it.
func (l *link) depart(p *Packet) {
	p.buffer = nil
	l.occupy(p, -1)
	waited := l.now - p.Arrived
	p.Queued += waited
	l.counts.Departures++
	l.counts.Bytes += int64(p.Size)
	l.counts.DelaySum += waited
	l.counts.DelayMax = max(l.counts.DelayMax, waited)
	if was, tos := p.Data[1], p.DSCP<<2|uint8(p.ECN); tos != was {
		if p.ECN == queue.CE && queue.ECN(was&3) != queue.CE {
			l.counts.Marks++
		}
		ipv4.SetTOS(p.Data, tos)
	}
	if p.hop != nil {
		p.hop.depart(p.Payload, l.measured(p))
		p.hop = nil
	}
	l.keep(p.Data, p.Size, "", l.now)
}

// nextEvent returns the time at which step has something to do.
func (l *link) nextEvent() time.Duration {
	return min(l.askAt, l.line.due(), l.changeAt, l.handOnAt())
}

// step runs the link's first event.
func (l *link) step() {
	var landed *Packet
	switch at := l.nextEvent(); {
	case l.handOnAt() == at:
		l.moveTo(at)
		l.handOn()
	case l.changeAt == at:
		l.follow()
	case l.askAt == at:
		l.moveTo(at)
		l.transmit()
	default:
		landed = l.line.pop()
	}
	l.net.timers.update(l)
	switch {
	case landed == nil:
	case l.toHost:
		l.net.deliver(l, landed)
	default:
		l.net.forward(l, landed)
	}
}
