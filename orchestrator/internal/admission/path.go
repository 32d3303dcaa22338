package admission

import (
	"time"

	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/plan/reserve"
)

// A path is a flow with its links as they are at one time.
type path struct {
	flow *plan.Flow
	key  reserve.Key
	hops []hop
	// smallest and largest bound the flow's packets, in IP bytes.
	smallest, largest int
}

type hop struct {
	link          int
	intserv       bool
	rate          float64
	overhead      int
	delay, jitter time.Duration
}

func (c *Controller) newPath(flow int, now time.Duration) path {
	p := c.plan
	f := &p.Flows[flow]
	pa := path{flow: f, key: p.FlowKey(flow), smallest: p.MTU, largest: p.MTU}
	if f.Kind.Datagram() && f.Datagrams.Size > 0 {
		pa.smallest, pa.largest = f.Datagrams.Size, f.Datagrams.Size
	}
	if f.Kind == plan.KindVideo {
		pa.smallest = plan.MinDatagram
	}
	if f.TCP.MSS > 0 {
		const headers, options = 40, 40
		pa.smallest, pa.largest = min(p.MTU, f.TCP.MSS+headers), min(p.MTU, f.TCP.MSS+headers+options)
	}
	for _, link := range f.Route {
		pa.hops = append(pa.hops, hopOf(link, p.Links[link].Overhead, c.LinkAt(link, now)))
	}
	return pa
}

// hopOf counts a trace at its mean, as a reservation outlasts its steps.
func hopOf(link, overhead int, s plan.State) hop {
	return hop{link: link, intserv: s.Queue.Kind == "intserv", rate: s.MeanRate(), overhead: overhead, delay: s.Delay, jitter: s.Jitter}
}

// transmission returns the seconds that the link takes for a packet.
func (h hop) transmission(size int) float64 { return 8 * float64(size+h.overhead) / h.rate }

// cost returns how much of a link a rate in IP bytes can take up.
func (pa path) cost(h hop, rate float64) float64 {
	return rate * float64(pa.smallest+h.overhead) / float64(pa.smallest)
}

// propagation returns the longest that the delay lines hold a packet.
func (pa path) propagation() (d time.Duration) {
	for _, h := range pa.hops {
		d += h.delay + h.jitter
	}
	return d
}

// linger is how long after its span a conforming flow may have packets on their
// way: its bound or, without one, the propagation and the time of one burst.
func (pa path) linger() time.Duration {
	if pa.flow.Service == plan.Guaranteed && pa.flow.DelayBound > 0 {
		return pa.flow.DelayBound
	}
	burst := 8 * float64(max(pa.flow.TSpec.Bucket, pa.largest)) / pa.flow.TSpec.Rate
	return pa.propagation() + time.Duration(burst*float64(time.Second))
}

// request fills in what all classes have in common.
func (pa path) request(h hop, class reserve.Class) reserve.Request {
	return reserve.Request{
		Link: h.link, Class: class, Flow: pa.key, Linger: pa.linger(),
		TokenRate: pa.flow.TSpec.Rate, Bucket: pa.flow.TSpec.Bucket, MaxPacket: pa.largest,
	}
}
