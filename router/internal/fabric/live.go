package fabric

import "github.com/queuelab/queuelab/internal/node/telemetry"

// FindRoutes works out the group's routes now, and not when the first packets wait for them.
func (n *Network) FindRoutes() {
	for _, l := range n.owned {
		if n.plan.Nodes[l.spec.From].Router {
			n.routing.Next(l.spec.From, l.spec.To)
		}
	}
}

// TakeCaptured returns the captured packets ahead of the next report, if there are at least so many.
func (n *Network) TakeCaptured(least int) (packets []telemetry.Captured) {
	if len(n.captured) >= least {
		packets, n.captured = n.captured, make([]telemetry.Captured, 0, 2*least)
	}
	return packets
}

// Acting returns the router whose link ran last.
func (n *Network) Acting() int { return n.plan.Owner(n.acting) }
