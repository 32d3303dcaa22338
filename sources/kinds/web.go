package kinds

import (
	"math"
	"slices"
	"time"

	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/plan/workload"
	"github.com/queuelab/queuelab/internal/wire/ipv4"
)

// maxConnectionRate is the most new connections a second that one flow may be asked for.
const maxConnectionRate = 50_000

func init() {
	register(Kind{
		Name: "web", Help: "many short TCP transfers",
		Keys: slices.Concat([]Key{
			{"load", between(Percent, 1e-6, 10), "", "the share of the path's slowest link that Poisson arrivals offer, headers included"},
			{"rate", anyRate, "", "in place of load: the mean rate that they offer"},
			{"idle", durationFrom(0), "", "in place of load: one transfer at a time, with this pause after each"},
			{"size", sizesValue, "50kB", "the size of an object, or a distribution"},
			{"objects", between(Integer, 1, 10_000), "1", "the objects of one transfer, which makes it a page"},
			{"connections", between(Integer, 1, 100), "", "the connections over which a page is sent; by default 6"},
		}, connectionKeys("cubic")),
		Exclusive: [][]string{{"load", "rate", "idle"}},
		Shares:    Arrivals | Marks | Service,
		Describe:  describeWeb, Place: placeWeb,

		Transport: TCP, Feedback: always, Virtual: modelled, Model: tcpModel,
	})
}

func describeWeb(e Entry, p *plan.Plan, f *plan.Flow) (err error) {
	if !e.Has("load") && !e.Has("rate") && !e.Has("idle") {
		return e.Errorf("", "a web flow needs the key \"load\", \"rate\" or \"idle\": write something like load: 30%%")
	}
	if f.TCP, err = connection(e, p); err != nil {
		return err
	}
	t := &f.Transfers
	if t.Objects = e.Int("objects"); t.Objects > 1 {
		e.Default("connections", "6", 6)
	} else if e.Int("connections") > 1 {
		return e.Errorf("connections", "one object takes one connection: make the transfer a page, with something like objects: 50")
	}
	t.Connections = min(max(e.Int("connections"), 1), t.Objects)
	t.Repeat, t.Idle = e.Has("idle"), e.Duration("idle")
	t.Sizes, err = sizes(e)
	return err
}

// placeWeb turns a load into a rate of arrivals, by what a mean transfer puts on the path's slowest link.
func placeWeb(e Entry, p *plan.Plan, f *plan.Flow, _ int) error {
	t := &f.Transfers
	if t.Repeat {
		return nil
	}
	key, offered, overhead := "rate", e.Float("rate"), 0
	if e.Has("load") {
		l := p.Bottleneck(f.Route)
		key, offered, overhead = "load", e.Float("load")*l.Rate, l.Overhead
		switch {
		case math.IsInf(l.Rate, 1):
			return e.Errorf(key, "no link of the path has a limit on its rate, so there is no share to take: write rate")
		case l.Rate == 0:
			return e.Errorf(key, "the link %s starts at a rate of 0, so there is no share to take: write rate", l.Name)
		case e.Float("load") >= 1:
			e.Notef("a web load of %s fills %s, so transfers pile up and their completion times depend on the run's length", e.Text("load"), l.Name)
		}
	}
	t.PerSecond = offered / 8 / wireBytes(p, f, overhead)
	var active time.Duration
	for _, span := range f.Spans {
		active += span.Stop - span.Start
	}
	if rate := t.PerSecond * float64(t.Connections); rate > maxConnectionRate {
		return e.Errorf(key, "with these sizes, a %s of %s takes %.0f new connections a second, more than the limit of %d: raise size, or lower %[1]s",
			key, e.Text(key), rate, maxConnectionRate)
	} else if expected := t.PerSecond * active.Seconds(); expected < 1 && !e.Has("arrivals") {
		return e.Errorf(key, "with these sizes, a %s of %s is one transfer in %.1f s, and the flow lasts %.1f s: lower size, raise %[1]s, or run for longer",
			key, e.Text(key), 1/t.PerSecond, active.Seconds())
	}
	return nil
}

// wireBytes returns the mean bytes that one transfer sends on its way out, if none is lost.
func wireBytes(p *plan.Plan, f *plan.Flow, overhead int) float64 {
	const (
		headers = ipv4.TCPOverhead + ipv4.TCPTimestampsLen
		// A connection also sends a SYN, the handshake's ACK and a FIN.
		controlPackets, synOptions = 3, 8
	)
	t, payload := &f.Transfers, p.MTU-headers
	if f.TCP.MSS > 0 {
		payload = min(payload, f.TCP.MSS)
	}
	mean := workload.Mean(&t.Sizes)
	segments := max(mean/float64(payload)+0.5, 1)
	if t.Sizes.Distribution == plan.FixedSize {
		segments = math.Ceil(mean / float64(payload))
	}
	perPacket := float64(headers + overhead)
	return float64(t.Objects)*(mean+segments*perPacket) + float64(t.Connections)*(controlPackets*perPacket+synOptions)
}
