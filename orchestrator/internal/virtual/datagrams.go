package virtual

import (
	"bytes"
	"time"

	"github.com/queuelab/queuelab/internal/node/endpoint"
	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/wire/datagram"
	"github.com/queuelab/queuelab/internal/wire/ipv4"
	"github.com/queuelab/queuelab/router"
	"github.com/queuelab/queuelab/router/queue"
	"github.com/queuelab/queuelab/sources/kinds"
)

// datagrams is the actor of a UDP flow. It keeps the records that live hosts keep.
type datagrams struct {
	world *World
	flow  int
	port  uint16
	ecn   uint8
	media bool
	lane  endpoint.Lane
	sink  endpoint.Sink
	// sendAt and replyAt are what the ends last said.
	sendAt, replyAt time.Duration
	arrival         endpoint.Arrival
	// shed is the flow's place among the report's Sources, if the entry there is the flow's.
	shed int
}

func newDatagrams(w *World, s kinds.Setup) *datagrams {
	f := &s.Plan.Flows[s.Flow]
	kind := kinds.Of(f.Kind)
	d := &datagrams{
		world: w, flow: s.Flow, port: s.Plan.SinkPort(s.Flow), ecn: f.ECNField(), media: kind.Media,
		lane: endpoint.NewLane(kind.Source(s), f.Spans, kind.Feedback(s.Plan, f)), sink: kind.Sink(s),
	}
	d.sendAt, d.replyAt = d.lane.Next(), d.sink.Next()
	w.watch(d.lane.Source)
	w.watch(d.sink)
	return d
}

func (d *datagrams) next() time.Duration { return min(d.sendAt, d.replyAt) }

func (d *datagrams) wake(now time.Duration) {
	if d.replyAt <= now {
		d.reply(now)
		return
	}
	if !d.world.maySend(d.flow, d.lane.Span) {
		d.lane.EndSpan()
	} else if p := d.lane.Send(now); p != nil {
		d.send(p, now)
	}
	d.sendAt = d.lane.Next()
}

func (d *datagrams) send(p *endpoint.Packet, now time.Duration) {
	r, port := &d.world.report, d.port
	r.Sent = append(r.Sent, telemetry.Sent{Flow: int32(d.flow), Size: int32(p.Size), Seq: d.lane.Seq - 1, At: now})
	if p.Shed > 0 {
		if d.shed >= len(r.Sources) || r.Sources[d.shed].Flow != d.flow {
			d.shed, r.Sources = len(r.Sources), append(r.Sources, telemetry.Source{Flow: d.flow})
		}
		r.Sources[d.shed].Shed += p.Shed
	}
	h := ipv4.Header{Total: p.Size, TOS: p.DSCP<<2 | d.ecn, Protocol: ipv4.UDP, SrcPort: port, DstPort: port}
	d.world.inject(d.flow, true, &h, p.Payload, now)
}

func (d *datagrams) reply(now time.Duration) {
	if p := d.sink.Reply(now); p != nil {
		h := ipv4.Header{Total: p.Size, TOS: p.DSCP << 2, Protocol: ipv4.UDP, SrcPort: d.port, DstPort: datagram.SourcePort}
		d.world.inject(d.flow, false, &h, p.Payload, now)
	}
	d.replyAt = d.sink.Next()
}

func (d *datagrams) deliver(p *router.Packet, atSink bool) {
	a := &d.arrival
	*a = endpoint.Arrival{At: p.Due, Size: p.Size, Marked: p.ECN == queue.CE, Payload: p.Payload}
	if !atSink {
		d.lane.Source.Receive(a)
		d.sendAt = d.lane.Next()
		return
	}
	if seq, ok := d.sink.Receive(a); ok {
		got := telemetry.Received{Flow: int32(d.flow), Size: int32(p.Size), Seq: seq, At: p.Due}
		if d.media {
			got.RTP = bytes.Clone(p.Payload)
		}
		d.world.report.Received = append(d.world.report.Received, got)
	}
	if d.replyAt = d.sink.Next(); d.replyAt <= p.Due {
		d.reply(p.Due)
	}
}
