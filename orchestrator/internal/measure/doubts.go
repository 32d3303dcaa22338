package measure

import (
	"fmt"
	"math"
	"slices"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/plan"
)

// A tcpLink is a link that TCP's data crossed.
type tcpLink struct {
	*figures.Link
	spec, back plan.Extremes
	// pipe is the bytes that the link sends in the longest round trip of those flows, without queues.
	pipe float64
	mtu  int
}

func (u *tcpLink) share(reasons ...string) float64 {
	var drops int64
	for reason, n := range u.Drops {
		if len(reasons) == 0 && reason != "down" || slices.Contains(reasons, reason) {
			drops += n
		}
	}
	return float64(drops) / float64(max(u.Arrivals, 1))
}

// doubts are the regions in which the model of TCP misses the kernel's figures, or was not compared with them.
var doubts = []struct {
	applies      func(*tcpLink) bool
	what, effect string
}{
	{func(u *tcpLink) bool { return u.share() > 0.25 },
		"dropped more than a quarter of its packets", "fairness and loss can be far from the kernel's"},
	{func(u *tcpLink) bool { return u.share("loss") > 0.1 },
		"lost more than a tenth of its packets on the wire", "it tends to be faster than the kernel's"},
	{func(u *tcpLink) bool {
		half := int(u.pipe / 2)
		return u.Drops["overflow"] > 0 && !u.spec.MostBuffer.Holds(half/u.mtu, half)
	}, "overflowed a buffer of less than half the bandwidth-delay product", "it tends to lose less than the kernel's, and to fill the link better"},
	{func(u *tcpLink) bool { return u.back.PeakRate < u.ThroughputBps/50 },
		"has a way back that is too slow for its acknowledgements", "it tends to lose less than the kernel's, and to fill the link better"},
	{func(u *tcpLink) bool { return u.ThroughputBps > 101e6 },
		"carried more than 100 Mbit/s", "it lacks the bursts in which the kernel then sends"},
}

// modelNotes says where a simulation's TCP has left the region in which it agrees with the kernel's.
func modelNotes(p *plan.Plan, s *figures.Summary) (notes []string) {
	roundTrips := make([]float64, len(p.Links))
	for i := range p.Flows {
		if f := &p.Flows[i]; f.Kind.Transport() == plan.OverTCP {
			roundTrip := math.SmallestNonzeroFloat64
			for _, link := range f.Route {
				roundTrip += (p.Links[link].Delay + p.Links[link^1].Delay).Seconds()
			}
			for _, link := range f.Route {
				roundTrips[link] = max(roundTrips[link], roundTrip)
			}
		}
	}
	extremes := func(link int) plan.Extremes { return p.Links[link].Timeline().Extremes(0, plan.Forever) }
	var uses []tcpLink
	for link, roundTrip := range roundTrips {
		if roundTrip > 0 {
			u := tcpLink{Link: &s.Links[link], spec: extremes(link), back: extremes(link ^ 1), mtu: p.MTU}
			u.pipe = u.spec.PeakShapedRate / 8 * roundTrip
			uses = append(uses, u)
		}
	}
	// A trunk is the better one to name.
	slices.SortStableFunc(uses, func(a, b tcpLink) int { return accessLast(a.Access) - accessLast(b.Access) })
	for _, d := range doubts {
		if i := slices.IndexFunc(uses, func(u tcpLink) bool { return d.applies(&u) }); i >= 0 {
			notes = append(notes, fmt.Sprintf("Link %s %s. Confirm simulated TCP there with `queuelab run`: %s.", uses[i].Name, d.what, d.effect))
		}
	}
	return notes
}

func accessLast(access bool) int {
	if access {
		return 1
	}
	return 0
}
