package admission

import (
	"fmt"
	"math"
	"time"

	"github.com/queuelab/queuelab/internal/plan/reserve"
)

// A booking is a premium flow's rate on one link.
type booking struct {
	link int
	rate float64
}

// askBrokers takes a premium flow from broker to broker along its path. They
// decide from their ledger alone, and only the borders get orders: no other
// router ever hears of the flow.
func (c *Controller) askBrokers(flow int, now time.Duration) decision {
	pa := c.newPath(flow, now)
	d := decision{link: pa.hops[0].link, rate: pa.flow.TSpec.Rate, reason: "no broker governs the path"}
	least := math.Inf(1)
	for _, h := range pa.hops {
		domain := c.plan.Governor(h.link)
		if domain == nil {
			continue
		}
		need, share := pa.cost(h, d.rate), 0.0
		if domain.PremiumShare > 0 { // zero times an unshaped link's rate is not a number
			share = domain.PremiumShare * h.rate
		}
		free := max(0, share-c.booked[h.link])
		if !reserve.Fits(need, free) {
			return decision{link: h.link, broker: domain.Name, rate: d.rate, reason: fmt.Sprintf(
				"needs %s, but broker %s has %s left of its premium share of %s",
				reserve.FormatRate(need), domain.Name, reserve.FormatRate(free), reserve.FormatRate(share))}
		}
		if left := max(0, free-need); left <= least {
			d.link, d.broker, least = h.link, domain.Name, left
		}
		d.bookings = append(d.bookings, booking{h.link, need})
		if c.plan.IsBorder(h.link) {
			r := pa.request(h, reserve.Premium)
			// At a second border the bursts are the network's doing, not the flow's.
			r.Shape = domain.Shape || len(d.orders) > 0
			d.orders = append(d.orders, r)
		}
	}
	if len(d.bookings) > 0 {
		d.admitted, d.reason = true, "fits, leaving "+reserve.FormatRate(least)
	}
	return d
}
