// Package admission decides whether a flow gets the service that it asks for:
// hop by hop for guaranteed and controlled-load flows, by the domains' brokers
// for premium flows. Nothing is reserved until the whole path has agreed.
package admission

import (
	"fmt"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/plan/reserve"
)

// A Controller keeps the reservations of one run. It is for one goroutine.
type Controller struct {
	// LinkAt tells what a link is at a time. [New] makes it follow the plan.
	LinkAt func(link int, at time.Duration) plan.State

	plan *plan.Plan
	ask  func(reserve.Request) (reserve.Reply, error)
	// held has the decision for each flow that holds a reservation.
	held map[int]decision
	// booked is the brokers' ledger: the premium rate on each link.
	booked []float64
}

// A decision is the path's answer to one request.
type decision struct {
	admitted       bool
	link           int
	broker, reason string
	rate           float64
	// orders set an admitted flow up in the routers.
	orders []reserve.Request
	// bookings enter an admitted flow in the brokers' ledger.
	bookings []booking
}

// New returns a controller with nothing reserved. ask reaches the manager of
// [reserve.Request.Link].
func New(p *plan.Plan, ask func(reserve.Request) (reserve.Reply, error)) *Controller {
	timelines := p.Timelines()
	linkAt := func(link int, at time.Duration) plan.State { return timelines[link].At(at) }
	return &Controller{LinkAt: linkAt, plan: p, ask: ask, held: map[int]decision{}, booked: make([]float64, len(p.Links))}
}

// Request asks for a flow's service, which a flow that holds it keeps. A refusal
// is a result: the error is for a router that cannot be reached.
func (c *Controller) Request(flow int, now time.Duration) (figures.Admission, error) {
	f := &c.plan.Flows[flow]
	d, holds := c.held[flow]
	if !holds {
		var err error
		if d, err = c.admit(flow, now); err != nil {
			return figures.Admission{}, err
		}
	}
	return figures.Admission{
		TimeS: now.Seconds(), Flow: f.Name, Service: string(f.Service), Admitted: d.admitted,
		Link: c.plan.Links[d.link].Name, Broker: d.broker, Reason: d.reason, RateBps: d.rate,
	}, nil
}

func (c *Controller) admit(flow int, now time.Duration) (d decision, err error) {
	for _, link := range c.plan.Flows[flow].Route {
		if s := c.LinkAt(link, now); s.MeanRate() == 0 {
			return decision{link: link, rate: c.plan.Flows[flow].TSpec.Rate, reason: "the link stands still"}, nil
		}
	}
	if c.plan.Flows[flow].Service == plan.Premium {
		d = c.askBrokers(flow, now)
	} else {
		d, err = c.askHops(flow, now)
	}
	if err != nil || !d.admitted {
		return d, err
	}
	c.held[flow] = d
	for _, b := range d.bookings {
		c.booked[b.link] += b.rate
	}
	return d, c.order(d.orders, reserve.Install)
}

// Release frees what a flow holds, if anything. The routers go on serving it for
// as long as its last packets may be on their way.
func (c *Controller) Release(flow int) error {
	d := c.held[flow]
	delete(c.held, flow)
	for _, b := range d.bookings {
		c.booked[b.link] -= b.rate
	}
	return c.order(d.orders, reserve.Release)
}

// order sends requests that a link has no right to refuse.
func (c *Controller) order(requests []reserve.Request, op reserve.Op) error {
	for _, r := range requests {
		r.Op = op
		reply, err := c.ask(r)
		if err != nil {
			return err
		}
		if !reply.Granted {
			return fmt.Errorf("link %s: %s", c.plan.Links[r.Link].Name, reply.Reason)
		}
	}
	return nil
}
