package tcp

import (
	"time"

	"github.com/queuelab/queuelab/internal/node/endpoint"
	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/plan/workload"
)

// Transfers sends a flow's workload, as the programs of a live source and sink do.
//
// A connection carries one object at a time. The sink answers each, and the source then
// sends the transfer's next object or closes. What is unfinished at a span's end is reset.
type Transfers struct {
	*Flow
	index    int
	spec     *plan.Flow
	net      endpoint.Network
	workload *workload.Workload
	// span is the present or next one, and turnAt its next start or stop.
	span   int
	active bool
	turnAt time.Duration

	// carriers are the connections that have an object.
	carriers         []*carrier
	begun, delivered []telemetry.Transfer
}

// A page is a transfer under way. Its Objects are those that no connection has taken.
type page struct {
	workload.Transfer
	carriers int
}

type carrier struct {
	conn *Conn
	page *page
	slot int // in carriers, or -1
	// The object has size bytes, and ends the connection's first end bytes.
	size, end int64
}

// NewTransfers needs a flow whose controller has passed [CheckControl].
func NewTransfers(p *plan.Plan, flow int, net endpoint.Network) *Transfers {
	t := &Transfers{Flow: NewFlow(ConfigOf(p, flow, net)), index: flow, spec: &p.Flows[flow], net: net, workload: workload.New(p, flow)}
	t.await(0)
	return t
}

func (t *Transfers) await(span int) {
	if t.span, t.active, t.turnAt = span, false, Never; span < len(t.spec.Spans) {
		t.turnAt = t.spec.Spans[span].Start
	}
}

// Next implements [endpoint.Pair].
func (t *Transfers) Next() time.Duration { return min(t.turnAt, t.workload.Next(), t.Flow.Next()) }

// Wake implements [endpoint.Pair].
func (t *Transfers) Wake(now time.Duration) {
	for t.turnAt <= now {
		t.closeGoodput(t.index)
		if !t.active && t.net.MaySend(t.span) {
			t.workload.Begin(t.span, now)
			t.active, t.turnAt = true, t.spec.Spans[t.span].Stop
			continue
		}
		for _, c := range t.carriers {
			c.conn.Abort(now)
			c.slot = -1
		}
		t.carriers = nil
		t.await(t.span + 1)
	}
	for t.workload.Next() <= now {
		t.begin(&page{Transfer: t.workload.Take()}, now)
	}
	t.Flow.Wake(now)
}

func (t *Transfers) begin(p *page, now time.Duration) {
	t.begun = append(t.begun, telemetry.Transfer{Flow: t.index, ID: p.ID, Bytes: p.Bytes, At: now})
	connections := t.spec.Transfers.Connections
	if len(t.carriers)+connections > workload.MaxOpen {
		return
	}
	for range connections {
		c := &carrier{conn: t.Dial(now), page: p, slot: len(t.carriers)}
		if c.conn == nil {
			return
		}
		c.conn.Delivered = func(total int64, now time.Duration) {
			if total == c.end {
				t.delivered = append(t.delivered, telemetry.Transfer{Flow: t.index, ID: p.ID, Bytes: c.size, At: now})
				c.conn.Nudge(now)
			}
		}
		c.conn.Acknowledged = func(total int64, now time.Duration) {
			if total == c.end && c.slot >= 0 {
				t.carryOn(c, now)
			}
		}
		t.carriers = append(t.carriers, c)
		p.carriers++
		t.carryOn(c, now)
	}
}

// carryOn gives a connection its page's next object, or closes it.
func (t *Transfers) carryOn(c *carrier, now time.Duration) {
	p := c.page
	if len(p.Objects) > 0 {
		c.size, p.Objects = p.Objects[0], p.Objects[1:]
		c.end += c.size
		c.conn.Write(c.size, now)
		return
	}
	c.conn.Close(now)
	last := t.carriers[len(t.carriers)-1]
	t.carriers[c.slot], last.slot = last, c.slot
	t.carriers, c.slot = t.carriers[:len(t.carriers)-1], -1
	if p.carriers--; p.carriers == 0 {
		t.workload.Ended(now)
	}
}

// Collect implements [endpoint.Pair].
func (t *Transfers) Collect(r *telemetry.Report) {
	t.Report(t.index, r)
	r.Begun, t.begun = append(r.Begun, t.begun...), t.begun[:0]
	r.Delivered, t.delivered = append(r.Delivered, t.delivered...), t.delivered[:0]
}
