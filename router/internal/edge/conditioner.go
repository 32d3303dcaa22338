package edge

import (
	"math"
	"time"

	"github.com/queuelab/queuelab/internal/plan/reserve"
	"github.com/queuelab/queuelab/internal/wire/dscp"
	"github.com/queuelab/queuelab/router/internal/tokens"
	"github.com/queuelab/queuelab/router/queue"
)

// An action is what a meter does with the excess. The zero value meters nothing.
type action string

const (
	mark   action = "mark"
	police action = "police"
	shape  action = "shape"
)

type meter struct {
	action action
	bucket tokens.Bucket
}

// A profile is what the edge knows of one flow.
type profile struct {
	declared meter
	// premium stands in for declared before the time admittedUntil.
	premium       meter
	admittedUntil time.Duration

	// waiting holds shaped packets. Its head leaves at due, paid for by payer.
	waiting queue.FIFO
	due     time.Duration
	payer   *tokens.Bucket
}

// A conditioner stands in front of a link's own manager.
type conditioner struct {
	inner    queue.Manager
	env      queue.Env
	border   bool
	profiles map[reserve.Key]*profile
	shapers  shapers
}

func (c *conditioner) Enqueue(p *queue.Packet, now time.Duration) {
	c.passDue(now)
	if c.border && (p.DSCP == dscp.Premium || p.DSCP == dscp.High) {
		p.DSCP = dscp.Default
	}
	f := c.profiles[reserve.Key{Dst: p.Flow.Dst, Port: p.Flow.DstPort, Protocol: p.Flow.Protocol}]
	if f == nil {
		c.inner.Enqueue(p, now)
		return
	}
	m := &f.declared
	if now < f.admittedUntil {
		m, p.DSCP = &f.premium, dscp.Premium
	}
	switch m.action {
	case mark:
		p.DSCP = colour(p.DSCP, m.bucket.Take(p.Size, now))
	case police:
		if !m.bucket.Take(p.Size, now) {
			c.env.Drop(p, Policed)
			return
		}
	}
	// Whatever the meter now is, a packet must not overtake those that wait.
	if f.waiting.Len() > 0 || m.action == shape && !m.bucket.Take(p.Size, now) {
		c.delay(f, p, &m.bucket, now)
		return
	}
	c.inner.Enqueue(p, now)
}

func (c *conditioner) Dequeue(now time.Duration) (*queue.Packet, time.Duration) {
	c.passDue(now)
	p, retry := c.inner.Dequeue(now)
	if p == nil && len(c.shapers) > 0 && (retry == 0 || c.shapers[0].due < retry) {
		retry = c.shapers[0].due
	}
	return p, retry
}

// Gauges are those of the link's own manager.
func (c *conditioner) Gauges(now time.Duration, report func(string, float64)) {
	if g, ok := c.inner.(queue.Gauger); ok {
		g.Gauges(now, report)
	}
}

// colour returns the in-profile or out-of-profile codepoint of a packet's class.
func colour(came uint8, inProfile bool) uint8 {
	low := came == dscp.Low || came == dscp.LowOut
	switch {
	case low && inProfile:
		return dscp.Low
	case low:
		return dscp.LowOut
	case inProfile:
		return dscp.High
	}
	return dscp.HighOut
}

// Reserve takes the brokers' orders and hands all other requests to the link's
// own manager.
func (c *conditioner) Reserve(r reserve.Request, now time.Duration) reserve.Reply {
	c.passDue(now)
	if r.Class != reserve.Premium {
		if h, ok := c.inner.(reserve.Handler); ok {
			return h.Reserve(r, now)
		}
		return reserve.Reply{Reason: "the link's queue takes no reservations"}
	}
	f := c.profiles[r.Flow]
	switch r.Op {
	case reserve.Install:
		if f == nil {
			f = &profile{}
			c.profiles[r.Flow] = f
		}
		// A flow that returns finds its bucket as time has refilled it.
		if f.premium.action == "" {
			f.premium = meter{police, tokens.Full(r.TokenRate, r.Bucket)}
			if r.Shape {
				f.premium.action = shape
			}
		}
		f.admittedUntil = math.MaxInt64
	case reserve.Release:
		if f != nil {
			f.admittedUntil = min(f.admittedUntil, now+r.Linger)
		}
	}
	return reserve.Reply{Granted: true}
}
