package resolve

import (
	"slices"
	"time"

	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/plan/units"
	"github.com/queuelab/queuelab/internal/wire/ipv4"
	"github.com/queuelab/queuelab/topologies/internal/doc"
	"github.com/queuelab/queuelab/topologies/internal/grammar"
)

// shaperBuffer is the entrance buffer of `shaper: true`, from Wu et al.'s Table 2.
const shaperBuffer = 10

func reserved(n *doc.Node) bool { return n.Has("service") && n.Text("service") != "best-effort" }

// service fills in what a flow declares, and the buckets that hold it to that.
func (r *resolver) service(f *plan.Flow, n *doc.Node) (err error) {
	packet := r.plan.MTU
	if f.Kind.Datagram() {
		packet = f.Datagrams.Size
	} else if f.TCP.MSS > 0 {
		packet = min(packet, f.TCP.MSS+ipv4.TCPOverhead+ipv4.TCPTimestampsLen)
	}
	if f.TSpec, err = tokenBucket(n, "tspec", packet); err != nil {
		return err
	}
	f.DelayBound = n.Duration("delay_bound")
	switch {
	case reserved(n) && !n.Has("tspec"):
		return n.Get("service").Errorf("a %s flow must declare its traffic: add something like tspec: {rate: 1Mbit, bucket: 10pkt}", n.Text("service"))
	case reserved(n) && n.Has("conditioner"):
		return n.Get("conditioner").Errorf("conditioner conflicts with service, which has the network meter the flow by its tspec: remove one of them")
	case reserved(n):
		f.Service = plan.Service(n.Text("service"))
	case n.Has("service"):
	case n.Has("delay_bound"):
		return n.Get("delay_bound").Errorf("a delay_bound is asked of a service: add service: guaranteed, or remove it")
	case n.Has("tspec") && !n.Bool("shaper"):
		return n.Get("tspec").Errorf("nothing uses this tspec: add a service or shaper: true, or remove it")
	}

	switch shaper := n.Get("shaper"); {
	case shaper != nil && shaper.Kind == doc.Map:
		f.Shaper.Buffer = shaper.Int("buffer")
		if f.Shaper.TSpec, err = tokenBucket(n, "shaper", packet); err != nil {
			return err
		}
	case n.Bool("shaper") && !n.Has("tspec"):
		return shaper.Errorf("shaper: true keeps to the flow's tspec, and it has none: add one, or write shaper: {rate: 1Mbit, bucket: 10pkt}")
	case n.Bool("shaper"):
		f.Shaper = plan.Shaper{TSpec: f.TSpec, Buffer: shaperBuffer}
	}

	meter, err := tokenBucket(n, "conditioner", packet)
	f.Conditioner = plan.Conditioner{Action: n.Get("conditioner").Text("action"), Rate: meter.Rate, Bucket: meter.Bucket}
	return err
}

// tokenBucket reads the bucket under a key, if any, for packets of up to the given size.
func tokenBucket(flow *doc.Node, key string, packet int) (plan.TSpec, error) {
	n := flow.Get(key)
	if n == nil {
		return plan.TSpec{}, nil
	}
	depth := grammar.Buffer(n.Get("bucket"))
	t := plan.TSpec{Rate: n.Float("rate"), Bucket: depth.Bytes + depth.Packets*packet, Peak: n.Float("peak")}
	switch {
	case n.Has("peak") && t.Peak < t.Rate:
		return t, n.Get("peak").Errorf("impossible %s: the peak of %s is below the rate of %s; raise the peak, or leave it out", key, n.Text("peak"), n.Text("rate"))
	case t.Bucket < packet:
		return t, n.Get("bucket").Errorf("impossible %s: the bucket of %s is below one packet of %dB; write 1pkt or more", key, n.Text("bucket"), packet)
	}
	return t, nil
}

// checkService refuses a request that the route could never grant. Whether
// there is room is for admission to say, during the run.
func (r *resolver) checkService(p part, route []int) error {
	if p.Service == plan.BestEffort {
		return nil
	}
	links := r.plan.Links
	ends := r.plan.Nodes[links[route[0]].From].Name + " to " + r.plan.Nodes[links[route[len(route)-1]].To].Name
	var fixed time.Duration
	for _, link := range route {
		fixed += links[link].Delay
	}
	if p.DelayBound > 0 && p.DelayBound <= fixed {
		return p.node.Get("delay_bound").Errorf("impossible tspec: the delay_bound of %s is not above the fixed delay from %s, which is %s; raise the bound",
			p.node.Text("delay_bound"), ends, units.FormatDuration(fixed))
	}
	governed := func(link int) bool { return r.plan.Governor(link) != nil }
	intserv := func(link int) bool { return r.settings[link].Get("queue").At("kind").Value == "intserv" }
	switch at := p.node.Get("service"); {
	case p.Service == plan.Premium && !slices.ContainsFunc(route, governed):
		return at.Errorf("premium service needs a bandwidth broker, and none governs the path from %s: put its routers in domains, as in domains: [{name: core, routers: [%s]}]",
			ends, r.plan.Nodes[links[route[0]].To].Name)
	case p.Service != plan.Premium && !slices.ContainsFunc(route, intserv):
		return at.Errorf("%s service needs a link with queue: intserv, and the path from %s has none: set that queue, or write service: best-effort", p.Service, ends)
	}
	return nil
}
