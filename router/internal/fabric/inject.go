package fabric

import (
	"time"

	"github.com/queuelab/queuelab/internal/wire/ipv4"
)

// Inject starts a simulated host's packet on the host's link. Head is the start of a
// UDP payload, or a TCP header. The rest, up to h.Total, is taken to be zeros.
func (n *Network) Inject(link int, h *ipv4.Header, head []byte, at time.Duration) {
	p, start := n.pool.get(), ipv4.HeaderLen
	if h.Protocol == ipv4.UDP {
		start += ipv4.UDPHeaderLen
	}
	p.Data = p.Data[:start+copy(p.Data[start:], head)]
	ipv4.Put(p.Data, h)
	n.describe(p, h)
	if h.Protocol == ipv4.UDP {
		p.Payload = p.Data[start:]
	}
	p.Schedule = Schedule{Entered: at}
	n.enter(link, p)
}
