package wire

import (
	"math"

	"github.com/queuelab/queuelab/internal/plan"
)

// sendingRates returns, for each host, the rate that its TCP can reach: that of
// its fastest TCP flow's bottleneck or, as a user's program may send anywhere,
// that of its way out.
func sendingRates(p *plan.Plan) []float64 {
	rates, fastestTrunk := make([]float64, len(p.Nodes)), make([]float64, len(p.Nodes))
	for i := range p.Flows {
		if f := &p.Flows[i]; f.Kind.Transport() == plan.OverTCP {
			bottleneck := math.Inf(1)
			for _, link := range f.Route {
				bottleneck = min(bottleneck, p.Links[link].PeakRate())
			}
			rates[f.Src] = max(rates[f.Src], bottleneck)
		}
	}
	for i := range p.Links {
		if l := &p.Links[i]; !l.Access {
			fastestTrunk[l.From] = max(fastestTrunk[l.From], l.PeakRate())
		}
	}
	for i := range p.Links {
		if l := &p.Links[i]; !p.Nodes[l.From].Router && rates[l.From] == 0 {
			if rates[l.From] = l.PeakRate(); fastestTrunk[l.To] > 0 {
				rates[l.From] = min(rates[l.From], fastestTrunk[l.To])
			}
		}
	}
	return rates
}

// burst limits the segments that TCP builds as one. It does that even with
// every offload off, and holds segments back to fill a burst, which distorts a
// slow queue. At gigabits, though, bursts are what makes TCP affordable.
func burst(rate float64, mtu int) int {
	const seconds, most = 250e-6, 128
	return int(min(max(rate*seconds/float64(8*mtu), 1), most))
}
