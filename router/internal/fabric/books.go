package fabric

import (
	"time"

	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/router/queue"
)

// moveTo brings the link's time forward, and with it the integrals over time.
func (l *link) moveTo(t time.Duration) {
	if l.net.acting = l.index; t <= l.now {
		return
	}
	if l.busyUntil > l.now && l.state.Trace == nil && l.state.Rate > 0 {
		l.counts.Busy += min(l.busyUntil, t) - l.now
	}
	if l.packets > 0 {
		seconds := float64(t-l.now) * 1e-9
		l.counts.PacketTime += seconds * float64(l.packets)
		l.counts.ByteTime += seconds * float64(l.bytes)
		l.counts.HighByteTime += seconds * float64(l.highBytes)
	}
	l.now = t
}

// usage is where the books of a link's capacity stand.
type usage struct {
	settled time.Duration
	// begun is the bytes whose transmission has begun, less those that were sent by the time settled.
	begun float64
}

// settle counts what the link could and did carry in its present state, up to its present time.
func (l *link) settle() {
	rest := l.tx.rest(l.now, l.busyUntil)
	switch length := l.now - l.usage.settled; {
	case l.state.Trace != nil:
		l.counts.Traced += length
		l.counts.Capacity += l.timeline.Capacity(l.usage.settled, l.now)
		l.counts.Used += l.usage.begun - rest
	case l.state.Rate == 0:
		l.counts.Still += length
	}
	l.usage = usage{l.now, rest}
}

// occupy adds a packet to the buffer's occupancy, or with sign -1 takes it off.
func (l *link) occupy(p *Packet, sign int) {
	if l.packets += sign; sign > 0 {
		l.ages.enter(p)
	} else {
		l.ages.leave(p)
	}
	l.bytes += sign * p.Size
	if p.high {
		l.highBytes += sign * p.Size
	}
}

func (l *link) countDrop(why queue.Reason) {
	for i := range l.counts.Drops {
		if d := &l.counts.Drops[i]; d.Reason == string(why) {
			d.Count++
			return
		}
	}
	l.counts.Drops = append(l.counts.Drops, telemetry.Drops{Reason: string(why), Count: 1})
}

func (l *link) measured(p *Packet) bool { return p.Entered >= l.net.plan.Warmup }

func (l *link) hopOf(flow int) *hop {
	if l.hops == nil {
		l.hops = make([]*hop, len(l.net.plan.Flows))
	}
	if l.hops[flow] == nil {
		l.hops[flow] = &hop{Hop: telemetry.Hop{Link: l.index, Flow: flow}, lastDrop: -2}
	}
	return l.hops[flow]
}

// Collect runs the network up to r.End and adds to r what happened since the last call.
func (n *Network) Collect(r *telemetry.Report) {
	n.Advance(r.End)
	for _, l := range n.owned {
		l.moveTo(r.End)
		l.settle()
		c := l.counts
		c.Link, c.Backlog = l.index, l.packets
		l.collectAges(&c.Waits)
		c.Sending = l.sending != nil
		if c.Arrivals > 0 || c.Departures > 0 || len(c.Drops) > 0 || c.Busy > 0 || c.Backlog > 0 ||
			c.Sending || c.Traced > 0 || c.Still > 0 || len(c.Changes) > 0 {
			c.Gauges = gauges(l.manager, l.now)
			r.Links = append(r.Links, c)
		}
		l.counts = telemetry.Link{}
	}
	r.Captured = n.takeCaptured()
	r.InFlight = n.Held()
	if r.Final {
		n.collectFlows(r)
	}
}

func (n *Network) collectFlows(r *telemetry.Report) {
	// What a buffer or a transmitter still holds, as at a link that stayed down, was lost
	// at that link and not by the machine.
	for _, p := range n.pool.all {
		if p.hop != nil {
			p.hop.drop(p.hopSeq, p.Entered >= n.plan.Warmup)
		}
	}
	for _, l := range n.owned {
		if p := l.sending; p != nil && p.PlanFlow >= 0 {
			l.hopOf(p.PlanFlow).drop(p.hopSeq, l.measured(p))
		}
		for _, h := range l.hops {
			if h != nil && h.Arrivals > 0 && (!l.spec.Access || h.Drops > 0) {
				r.Hops = append(r.Hops, h.Hop)
			}
		}
	}
	r.Paths, r.Stranded = n.paths.collect(), n.stranded()
}
