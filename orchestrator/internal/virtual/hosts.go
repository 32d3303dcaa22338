package virtual

import (
	"math/rand/v2"
	"time"

	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/router"
	"github.com/queuelab/queuelab/sources/kinds"
)

const (
	// mostResponse makes the mean 50 µs, which is what a live host takes to answer a segment.
	mostResponse = 100 * time.Microsecond
	// responseShare keeps the response from distorting a short round trip.
	responseShare = 0.01
)

// hosts holds each TCP segment for the random moment that a kernel takes to respond.
// Without that, senders lock into step with the links as no real ones do (Floyd and
// Jacobson, Internetworking 3, 1992), and every seed gives the same run.
// Segments keep their order, so one queue serves all hosts.
type hosts struct {
	rand *rand.PCG
	most time.Duration
	// waiting[first:] are the segments, and last is the time of the last.
	waiting []response
	first   int
	last    time.Duration
}

type response struct {
	at     time.Duration
	packet *router.Packet
}

func newHosts(p *plan.Plan) hosts {
	// What each link adds to a round trip at least.
	least := make([]float64, len(p.Links))
	for i := range p.Links {
		e := p.Links[i].Timeline().Extremes(0, plan.Forever)
		if least[i] = e.LeastDelay.Seconds(); e.PeakRate > 0 {
			least[i] += float64(8*p.MTU) / e.PeakRate / 2
		}
	}
	most := mostResponse
	for i := range p.Flows {
		if f := &p.Flows[i]; kinds.Of(f.Kind).Transport == kinds.TCP {
			var roundTrip float64
			for _, link := range f.Route {
				roundTrip += least[link] + least[link^1]
			}
			most = min(most, time.Duration(responseShare*roundTrip*float64(time.Second)))
		}
	}
	return hosts{rand: rand.NewPCG(p.Seed, 0), most: most}
}

func (h *hosts) add(p *router.Packet) {
	h.last = max(h.last, p.Due+time.Duration(h.rand.Uint64()>>32*uint64(h.most)>>32))
	if len(h.waiting) == cap(h.waiting) && h.first >= len(h.waiting)/2 {
		h.waiting, h.first = h.waiting[:copy(h.waiting, h.waiting[h.first:])], 0
	}
	h.waiting = append(h.waiting, response{h.last, p})
}

func (h *hosts) next() time.Duration {
	if h.first == len(h.waiting) {
		return router.Never
	}
	return h.waiting[h.first].at
}

// take returns the first segment, which is now due.
func (h *hosts) take() *router.Packet {
	r := h.waiting[h.first]
	if h.first++; h.first == len(h.waiting) {
		h.waiting, h.first = h.waiting[:0], 0
	}
	r.packet.Due = r.at
	return r.packet
}
