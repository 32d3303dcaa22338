package study

import (
	"math"
	"time"

	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/wire/ipv4"
)

// What a live lab costs. The figures only choose how many labs start together:
// each run's own verdict decides whether it is kept.
const (
	coresPerNode = 0.005
	// secondsPerHop is the CPU time of one packet on one link, without wake-ups.
	secondsPerHop = 3e-6
	// Wake-ups cost far more, but a busy router serves many packets with each. Its
	// wake-ups take up to wakeCores, and half of that at halfWakeHops a second.
	wakeCores, halfWakeHops = 0.5, 4000
	// unknownCores stands for traffic with no known rate, and keeps a small machine to one lab.
	unknownCores = 4
	bytesPerNode = 16 << 20
)

// cores estimates the CPU that a live run of the plan takes.
func cores(p *plan.Plan) float64 {
	// What each link could carry bounds what its flows offer.
	offered, capacity := make([]float64, len(p.Links)), make([]float64, len(p.Links))
	sharing := make([]int, len(p.Links))
	for i := range p.Flows {
		for _, link := range p.Flows[i].Route {
			if p.Flows[i].Kind == plan.KindTCP {
				sharing[link]++
			}
		}
	}
	for i := range p.Flows {
		f := &p.Flows[i]
		if f.Kind == plan.KindCommand {
			return unknownCores
		}
		rate, size := demand(p, f)
		if f.Kind == plan.KindTCP {
			for _, link := range f.Route {
				rate = min(rate, p.Links[link].PeakRate()/float64(sharing[link]))
			}
		}
		if math.IsInf(rate, 1) {
			return unknownCores
		}
		for _, link := range f.Route {
			packets := rate / size
			offered[link] += packets
			capacity[link] = max(capacity[link], p.Links[link].PeakRate()/size)
			if !f.Kind.OpenLoop() {
				offered[link^1] += packets / 2
				capacity[link^1] = math.Inf(1)
			}
			rate = min(rate, p.Links[link].PeakRate())
		}
	}
	var hops float64
	for link, packets := range offered {
		if p.Nodes[p.Links[link].From].Router {
			packets = min(packets, capacity[link])
		}
		hops += packets
	}
	var routers float64
	for _, n := range p.Nodes {
		if n.Router {
			routers++
		}
	}
	wakeUps := routers * wakeCores * hops / (hops + routers*halfWakeHops)
	return float64(len(p.Nodes))*coresPerNode + hops*secondsPerHop + wakeUps
}

// demand returns a flow's mean rate over the run, and the bits in one of its packets.
func demand(p *plan.Plan, f *plan.Flow) (rate, size float64) {
	d := f.Datagrams
	rate, size = d.Rate, float64(8*d.Size)
	switch {
	case f.Kind == plan.KindTCP:
		rate, size = math.Inf(1), float64(8*p.MTU)
		if f.TCP.MaxRate > 0 {
			rate = f.TCP.MaxRate
		}
		if f.TCP.MSS > 0 {
			size = min(size, float64(8*(f.TCP.MSS+ipv4.TCPOverhead+ipv4.TCPTimestampsLen)))
		}
		return rate, size
	case f.Kind == plan.KindVideo:
		size = min(float64(8*p.MTU), rate/p.Videos[f.Object.Video].FPS)
	case d.Pattern == plan.OnOff, d.Pattern == plan.Pareto:
		rate *= float64(d.MeanOn) / float64(d.MeanOn+d.MeanOff)
	}
	var active time.Duration
	for _, span := range f.Spans {
		active += span.Stop - span.Start
	}
	return rate * float64(active) / float64(p.Duration), size
}
