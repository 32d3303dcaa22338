package router

import (
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/router/internal/fabric"
)

// The link model without I/O, as the rest of queuelab drives it.
type (
	// A Network is links and forwarding in logical time.
	Network = fabric.Network
	// A Packet is one that a Network holds or puts out.
	Packet = fabric.Packet
	// A Datagram is a UDP packet of a simulated flow.
	Datagram = fabric.Datagram
)

// Never is the time of an event that is not scheduled.
const Never = fabric.Never

// NewNetwork builds all the links of a plan, for virtual time. It keeps a copy
// of every packet on the links in capture, and gives output those that reach a host.
func NewNetwork(p *plan.Plan, capture []int, output func(link int, p *Packet)) (*Network, error) {
	return fabric.New(p, fabric.AllRouters, capture, output)
}
