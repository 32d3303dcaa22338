package fabric

import (
	"bytes"
	"time"

	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/router/queue"
)

// moveTo brings the link's time forward, and with it the integrals over time.
func (l *link) moveTo(t time.Duration) {
	if l.net.acting = l.index; t <= l.now {
		return
	}
	if l.busyUntil > l.now {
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

// occupy adds a packet to the buffer's occupancy, or with sign -1 takes it off.
func (l *link) occupy(p *Packet, sign int) {
	l.packets += sign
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

// keep copies a packet for the capture, if there is one.
func (l *link) keep(data []byte, size int, why queue.Reason, at time.Duration) {
	if l.capture {
		l.net.captured = append(l.net.captured, telemetry.Captured{
			Link: l.index, At: at, Size: size, Data: bytes.Clone(data), Reason: string(why),
		})
	}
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
		c := l.counts
		c.Link, c.Backlog = l.index, l.packets
		c.Capacity, c.Used = l.tx.usage(l.reported, r.End)
		if c.Arrivals > 0 || c.Departures > 0 || len(c.Drops) > 0 || c.Busy > 0 || c.Backlog > 0 || c.Capacity > 0 {
			r.Links = append(r.Links, c)
		}
		l.counts, l.reported = telemetry.Link{}, r.End
	}
	r.Captured, n.captured = n.captured, nil
	r.InFlight = n.Held()
	if r.Final {
		n.collectFlows(r)
	}
}

func (n *Network) collectFlows(r *telemetry.Report) {
	// What a buffer still holds, as behind a link that stayed down, was lost
	// at that link and not by the machine.
	for _, p := range n.pool.all {
		if p.hop != nil {
			p.hop.drop(p.hopSeq, p.Entered >= n.plan.Warmup)
		}
	}
	for _, l := range n.owned {
		for _, h := range l.hops {
			if h != nil && h.Arrivals > 0 && (!l.spec.Access || h.Drops > 0) {
				r.Hops = append(r.Hops, h.Hop)
			}
		}
	}
	r.Paths = n.paths.collect()
}
