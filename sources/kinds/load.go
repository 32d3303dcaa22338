package kinds

import (
	"math"
	"time"

	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/wire/ipv4"
)

// PacketRates estimates the packets a second that arrive at each link, to plan
// the use of processors by. With peak it takes all flows to be on at once, and
// otherwise it gives the mean over the run. It leaves out the flows whose rate
// nothing in the plan limits, and known is false if there are any.
func PacketRates(p *plan.Plan, peak bool) (rates []float64, known bool) {
	// What each link could carry bounds what its flows offer.
	rates, known = make([]float64, len(p.Links)), true
	capacity, sharing := make([]float64, len(p.Links)), make([]int, len(p.Links))
	for i := range p.Flows {
		for _, link := range p.Flows[i].Route {
			if greedy(&p.Flows[i]) {
				sharing[link]++
			}
		}
	}
	for i := range p.Flows {
		f := &p.Flows[i]
		rate, size := demand(p, f, peak)
		if greedy(f) {
			for _, link := range f.Route {
				rate = min(rate, p.Links[link].PeakRate()/float64(sharing[link]))
			}
		}
		if f.Kind.Transport() == Program || math.IsInf(rate, 1) {
			known = false
			continue
		}
		for _, link := range f.Route {
			packets := rate / size
			rates[link] += packets
			capacity[link] = max(capacity[link], p.Links[link].PeakRate()/size)
			if Of(f.Kind).Feedback(p, f) {
				rates[link^1] += packets / 2
				capacity[link^1] = math.Inf(1)
			}
			rate = min(rate, p.Links[link].PeakRate())
		}
	}
	for link := range rates {
		if p.Nodes[p.Links[link].From].Router {
			rates[link] = min(rates[link], capacity[link])
		}
	}
	return rates, known
}

// demand returns a flow's rate, and the bits in one of its packets.
func demand(p *plan.Plan, f *plan.Flow, peak bool) (rate, size float64) {
	d := f.Datagrams
	rate, size = d.Rate, float64(8*d.Size)
	switch {
	case f.Kind.Transport() == TCP:
		rate, size = math.Inf(1), float64(8*p.MTU)
		if f.Transfers.PerSecond > 0 {
			rate = 8 * f.Transfers.PerSecond * wireBytes(p, f, 0)
		} else if f.TCP.MaxRate > 0 {
			rate = f.TCP.MaxRate
		}
		if f.TCP.MSS > 0 {
			size = min(size, float64(8*(f.TCP.MSS+ipv4.TCPOverhead+ipv4.TCPTimestampsLen)))
		}
		return rate, size
	case Of(f.Kind).Media:
		size = min(float64(8*p.MTU), rate/p.Videos[f.Object.Video].FPS)
	case d.Pattern == plan.OnOff, d.Pattern == plan.Pareto:
		rate *= float64(d.MeanOn) / float64(d.MeanOn+d.MeanOff)
	}
	if peak {
		return rate, size
	}
	var active time.Duration
	for _, span := range f.Spans {
		active += span.Stop - span.Start
	}
	return rate * float64(active) / float64(p.Duration), size
}

// greedy reports whether a flow takes what the network gives it.
func greedy(f *plan.Flow) bool {
	return f.Kind.Transport() == TCP && f.Transfers.PerSecond == 0 || f.Datagrams.CC != ""
}
