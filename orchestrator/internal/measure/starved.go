package measure

import (
	"fmt"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/plan"
)

// starvedReceivers finds a host that was too slow to read its TCP flows. Linux holds ACKs back
// while data lies unread, and the sender answers them with bursts. No packet is late, so no other check sees it.
func (j *judge) starvedReceivers() {
	for i := range j.plan.Flows {
		f := &j.plan.Flows[i]
		var packet time.Duration
		for _, link := range f.Route {
			packet = max(packet, j.links[link].fastest().packet)
		}
		host := &j.health.nodes[f.Dst]
		if f.Kind.Transport() != plan.OverTCP || packet == 0 || ratio(host.waited, j.end) < starvedShare {
			continue
		}
		if each := host.waited / time.Duration(max(host.turns, 1)); each > max(packet, leastStarved) {
			j.find(figures.Degraded, fmt.Sprintf(
				"host %s waited %s for a core each time that it had work, so the ACKs of %s came in bunches: stop other work on this machine, or use `queuelab simulate`",
				j.plan.Nodes[f.Dst].Name, brief(each), f.Name))
			return
		}
	}
}
