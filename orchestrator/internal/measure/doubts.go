package measure

import (
	"fmt"
	"slices"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/plan"
)

// dropShare returns the share of a link's arrivals that were dropped for these reasons, or for any but an outage.
func dropShare(l *figures.Link, reasons ...string) float64 {
	var drops int64
	for reason, n := range l.Drops {
		if len(reasons) == 0 && reason != "down" || slices.Contains(reasons, reason) {
			drops += n
		}
	}
	return float64(drops) / float64(max(l.Arrivals, 1))
}

// doubts are the regions in which the model of TCP misses the kernel's figures, or was not compared with them.
var doubts = []struct {
	applies      func(*figures.Link) bool
	what, effect string
}{
	{func(l *figures.Link) bool { return dropShare(l) > 0.25 },
		"dropped more than a quarter of its packets", "fairness and loss can be far from the kernel's"},
	{func(l *figures.Link) bool { return dropShare(l, "loss") > 0.1 },
		"lost more than a tenth of its packets on the wire", "it tends to be faster than the kernel's"},
	{func(l *figures.Link) bool { return l.ThroughputBps > 101e6 },
		"carried more than 100 Mbit/s", "it lacks the bursts in which the kernel then sends"},
}

// modelNotes says where a simulation's TCP has left the region in which it agrees with the kernel's.
func modelNotes(p *plan.Plan, s *figures.Summary) (notes []string) {
	crossed := make([]bool, len(p.Links))
	for i := range p.Flows {
		if f := &p.Flows[i]; f.Kind.Transport() == plan.OverTCP {
			for _, link := range f.Route {
				crossed[link] = true
			}
		}
	}
	var uses []*figures.Link
	for link := range crossed {
		if crossed[link] {
			uses = append(uses, &s.Links[link])
		}
	}
	// A trunk is the better one to name.
	slices.SortStableFunc(uses, func(a, b *figures.Link) int { return accessLast(a.Access) - accessLast(b.Access) })
	for _, d := range doubts {
		if i := slices.IndexFunc(uses, d.applies); i >= 0 {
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
