package virtual

import (
	"time"

	"github.com/queuelab/queuelab/internal/node/endpoint"
	"github.com/queuelab/queuelab/internal/wire/ipv4"
	"github.com/queuelab/queuelab/router"
	"github.com/queuelab/queuelab/sources/kinds"
)

// connections is the actor of a TCP flow, and the network of its model.
type connections struct {
	endpoint.Pair
	world *World
	flow  int
}

func newConnections(w *World, s kinds.Setup, model func(kinds.Setup, endpoint.Network) endpoint.Pair) *connections {
	c := &connections{world: w, flow: s.Flow}
	c.Pair = model(s, c)
	return c
}

func (c *connections) next() time.Duration              { return c.Next() }
func (c *connections) wake(now time.Duration)           { c.Wake(now) }
func (c *connections) deliver(p *router.Packet, _ bool) { c.Receive(p.Data, p.Due) }

func (c *connections) Send(toSink bool, ip *ipv4.Header, tcpHeader []byte, now time.Duration) {
	c.world.inject(c.flow, toSink, ip, tcpHeader, now)
}

func (c *connections) MaySend(span int) bool { return c.world.maySend(c.flow, span) }
