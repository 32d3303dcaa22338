package admission

import (
	"fmt"
	"math"
	"time"

	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/plan/reserve"
)

// askHops puts a guaranteed or controlled-load flow to the test of every
// intserv link on its path.
func (c *Controller) askHops(flow int, now time.Duration) (decision, error) {
	pa := c.newPath(flow, now)
	var d decision
	if pa.flow.Service == plan.Guaranteed {
		d = guaranteed(pa, c.plan.MTU)
	} else {
		d = controlledLoad(pa)
	}
	if len(d.orders) == 0 {
		return d, nil
	}
	least := math.Inf(1)
	for _, r := range d.orders {
		r.Op = reserve.Test
		reply, err := c.ask(r)
		if err != nil {
			return d, err
		}
		if !reply.Granted {
			return decision{link: r.Link, reason: reply.Reason, rate: d.rate}, nil
		}
		if reply.Left <= least {
			d.link, least = r.Link, reply.Left
		}
	}
	d.admitted, d.reason = true, "fits, leaving "+reserve.FormatRate(least)
	return d, nil
}

// undecided is the refusal that stands if no hop gets an order.
func undecided(pa path, rate float64) decision {
	return decision{link: pa.hops[0].link, rate: rate, reason: "no link on the path has an intserv queue"}
}

// controlledLoad asks for the flow's peak or, if it declares none, its token rate.
func controlledLoad(pa path) decision {
	d := undecided(pa, max(pa.flow.TSpec.Peak, pa.flow.TSpec.Rate))
	for _, h := range pa.hops {
		if h.intserv {
			r := pa.request(h, reserve.ControlledLoad)
			r.Rate = pa.cost(h, d.rate)
			d.orders = append(d.orders, r)
		}
	}
	return d
}

// guaranteed works out the flow's rate, and its buffer at each hop.
//
// The paper takes C = 0 and D = 4 µs, with which its bound holds only up to a
// packet time a hop. These are the terms that virtual clock really has: C is the
// flow's largest packet, and D the transmission of one MTU that cannot be
// interrupted. Any other link is taken to have no queue.
func guaranteed(pa path, mtu int) decision {
	e := newEnvelope(pa.flow.TSpec, pa.largest)
	var total errorTerms
	upTo := make([]errorTerms, len(pa.hops))
	fixed, slowest := 0.0, pa.hops[0]
	for i, h := range pa.hops {
		if h.intserv {
			total.c += e.packet
			total.d += h.transmission(mtu)
		} else {
			total.d += h.transmission(pa.largest)
		}
		upTo[i] = total
		// Only the part of a delay line that varies bunches packets up.
		total.d += 2 * h.jitter.Seconds()
		fixed += (h.delay - h.jitter).Seconds()
		if h.rate < slowest.rate {
			slowest = h
		}
	}

	d := undecided(pa, e.rate)
	if bound := pa.flow.DelayBound; bound > 0 {
		if floor := fixed + total.d; bound.Seconds() <= floor {
			d.link = slowest.link
			d.reason = fmt.Sprintf("no rate meets a bound of %v: propagation and one packet in transmission at each hop take %v",
				bound, time.Duration(floor*float64(time.Second)).Round(time.Microsecond))
			return d
		}
		d.rate = e.serviceRate(bound.Seconds()-fixed, total)
	}
	for i, h := range pa.hops {
		if h.intserv {
			r := pa.request(h, reserve.Guaranteed)
			r.Rate = pa.cost(h, d.rate)
			r.Bytes = int(math.Ceil(e.buffer(d.rate, upTo[i]) / 8))
			r.Packets = (r.Bytes + pa.smallest - 1) / pa.smallest
			d.orders = append(d.orders, r)
		}
	}
	return d
}
