package fabric

// FindRoutes works out the group's routes now, and not when the first packets wait for them.
func (n *Network) FindRoutes() {
	for _, l := range n.owned {
		if n.plan.Nodes[l.spec.From].Router {
			n.routing.Next(l.spec.From, l.spec.To)
		}
	}
}

// Acting returns the router whose link ran last.
func (n *Network) Acting() int { return n.plan.Owner(n.acting) }
