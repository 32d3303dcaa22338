package study

import (
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/sources/kinds"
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
	rates, known := kinds.PacketRates(p, false)
	if !known {
		return unknownCores
	}
	var hops float64
	for _, packets := range rates {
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
