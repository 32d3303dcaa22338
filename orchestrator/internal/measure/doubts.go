package measure

import (
	"fmt"
	"slices"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/router/queue"
)

// A tcpLink is a link that TCP crosses. It is alone if that is one long connection.
type tcpLink struct {
	*figures.Link
	alone bool
}

// dropShare returns the share of a link's arrivals that were dropped for these reasons, or for any but an outage.
func (l tcpLink) dropShare(reasons ...string) float64 {
	var drops int64
	for reason, n := range l.Drops {
		if len(reasons) == 0 && reason != linkDown || slices.Contains(reasons, reason) {
			drops += n
		}
	}
	return float64(drops) / float64(max(l.Arrivals, 1))
}

// doubts are the regions in which the model of TCP misses the kernel's figures, or was not compared with them.
var doubts = []struct {
	applies      func(tcpLink) bool
	what, effect string
}{
	{func(l tcpLink) bool { return l.dropShare() > 0.25 },
		"dropped more than a quarter of its packets", "fairness and loss can be far from the kernel's"},
	{func(l tcpLink) bool { return l.dropShare(wireLoss) > 0.1 },
		"lost more than a tenth of its packets on the wire", "it tends to be faster than the kernel's"},
	{func(l tcpLink) bool { return l.ThroughputBps > 101e6 },
		"carried more than 100 Mbit/s", "it lacks the bursts in which the kernel then sends"},
	{func(l tcpLink) bool { return l.alone && l.dropShare(string(queue.Overflow)) > 0 },
		"overflowed under a single TCP flow", "its drops can be up to 50% above the kernel's"},
}

// modelNotes says where a simulation's TCP has left the region in which it agrees with the kernel's.
func modelNotes(p *plan.Plan, s *figures.Summary) (notes []string) {
	crossed := make([]tcpLink, len(p.Links))
	for i := range p.Flows {
		if f := &p.Flows[i]; f.Kind.Transport() == plan.OverTCP {
			for _, link := range f.Route {
				crossed[link] = tcpLink{&s.Links[link], crossed[link].Link == nil && !f.Transfers.Finite()}
			}
		}
	}
	uses := slices.DeleteFunc(crossed, func(l tcpLink) bool { return l.Link == nil })
	// A trunk is the better one to name.
	slices.SortStableFunc(uses, func(a, b tcpLink) int { return accessLast(a.Access) - accessLast(b.Access) })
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
