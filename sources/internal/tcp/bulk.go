package tcp

import (
	"time"

	"github.com/queuelab/queuelab/internal/node/endpoint"
	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
)

// ConfigOf returns what the plan says of one flow's connections.
func ConfigOf(p *plan.Plan, flow int, net endpoint.Network) Config {
	f := &p.Flows[flow]
	return Config{
		Src: plan.IP(f.Src), Dst: plan.IP(f.Dst), Port: plan.Port(flow), PortOffset: flow, MTU: p.MTU, DSCP: f.DSCP, ECN: f.ECN,
		Control: f.TCP.CC, MSS: f.TCP.MSS, Window: f.TCP.Window, MaxRate: f.TCP.MaxRate, InitialWindow: f.TCP.InitialWindow,
		Rand: plan.Rand(p.Seed, "tcp", f.Name), Send: net.Send,
	}
}

// Report adds to r what a live source and sink would: the counts since the last
// call, and the state of the connection that was last acknowledged.
func (f *Flow) Report(flow int, r *telemetry.Report) {
	f.closeGoodput(flow)
	r.Goodput, f.goodput = append(r.Goodput, f.goodput...), f.goodput[:0]
	counts := f.TakeCounts()
	if f.sending > 0 || f.shown || counts.Segments > 0 {
		r.TCP = append(r.TCP, telemetry.TCP{Flow: flow, RTT: f.rtt, Cwnd: f.window, Segments: counts.Segments, Retransmissions: counts.Retransmissions})
	}
	f.shown = false
}

// closeGoodput makes a record of what has been delivered. Each span has its own, as each has its own last byte.
func (f *Flow) closeGoodput(flow int) {
	if c := &f.counts; c.Delivered > 0 {
		f.goodput = append(f.goodput, telemetry.Goodput{Flow: flow, Bytes: c.Delivered, Last: c.DeliveredAt})
		c.Delivered = 0
	}
}

// Bulk is a sender that always has data, and its sink. Each span is one connection, which is reset at its end.
type Bulk struct {
	*Flow
	index int
	net   endpoint.Network
	spans []plan.Span
	// span is the present or next one, and turnAt its next start or stop.
	span   int
	turnAt time.Duration
	conn   *Conn
}

// NewBulk needs a flow whose controller has passed [CheckControl].
func NewBulk(p *plan.Plan, flow int, net endpoint.Network) *Bulk {
	config := ConfigOf(p, flow, net)
	config.Insistent = true
	b := &Bulk{Flow: NewFlow(config), index: flow, net: net, spans: p.Flows[flow].Spans}
	b.await(0)
	return b
}

func (b *Bulk) await(span int) {
	if b.span, b.conn, b.turnAt = span, nil, Never; span < len(b.spans) {
		b.turnAt = b.spans[span].Start
	}
}

// Next implements [endpoint.Pair].
func (b *Bulk) Next() time.Duration { return min(b.turnAt, b.Flow.Next()) }

// Wake implements [endpoint.Pair].
func (b *Bulk) Wake(now time.Duration) {
	for b.turnAt <= now {
		b.closeGoodput(b.index)
		if b.conn != nil {
			b.conn.Abort(now)
		} else if b.net.MaySend(b.span) {
			b.conn = b.Dial(now)
			if b.conn != nil {
				b.conn.Write(Endless, now)
				b.turnAt = b.spans[b.span].Stop
				continue
			}
		}
		b.await(b.span + 1)
	}
	b.Flow.Wake(now)
}

// Collect implements [endpoint.Pair].
func (b *Bulk) Collect(r *telemetry.Report) { b.Report(b.index, r) }
