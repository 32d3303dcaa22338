// Package virtual plays all hosts and routers of a plan in virtual time.
//
// Each flow is one passive actor that holds both its ends. The world runs the
// network's events and the actors' timers in the order of time, the network's
// first where they tie, and hands each packet that reaches a host to its flow's
// actor. Its work grows with the packets, and only by a logarithm with the flows.
package virtual

import (
	"time"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/node/endpoint"
	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/video/media"
	"github.com/queuelab/queuelab/internal/wire/ipv4"
	"github.com/queuelab/queuelab/router"
	"github.com/queuelab/queuelab/sources/kinds"
)

// An actor is both ends of one flow. It is never called from within one of its own calls.
// It may also be an [endpoint.Reporter].
type actor interface {
	// next returns when to call wake, or [router.Never]. It is asked after each
	// call. Moving it later costs nothing.
	next() time.Duration
	wake(now time.Duration)
	// deliver takes a packet at the time p.Due, and must not keep it.
	deliver(p *router.Packet, atSink bool)
}

// A World is a plan in virtual time. Use it from one goroutine.
type World struct {
	// Net is there for reservations. Only [World.Run] may move its time on.
	Net *router.Network

	plan      *plan.Plan
	actors    []actor // by flow
	reporters []endpoint.Reporter
	agenda    agenda
	hosts     hosts
	// inbox holds the datagrams that have reached a host and not yet their actor.
	inbox    []*router.Packet
	admitted map[[2]int]bool // by flow and span
	report   telemetry.Report
}

// Check refuses, as bad input, a plan with a flow that does not run in virtual time.
func Check(p *plan.Plan) error {
	for i := range p.Flows {
		f := &p.Flows[i]
		if err := kinds.Of(f.Kind).Virtual(p, f); err != nil {
			return badinput.Errorf("cannot simulate the flow %q: %v", f.Group, err)
		}
	}
	return nil
}

// New builds the world of a plan that has passed [Check]. It keeps a copy of every packet
// on the links in capture. Stream returns the encoded video of a flow, or nil.
func New(p *plan.Plan, capture []int, stream func(flow int) *media.Stream) (*World, error) {
	w := &World{plan: p, agenda: newAgenda(len(p.Flows)), hosts: newHosts(p), admitted: map[[2]int]bool{}}
	var err error
	if w.Net, err = router.NewNetwork(p, capture, w.arrive); err != nil {
		return nil, err
	}
	w.Net.SkipClearLinks()
	for i := range p.Flows {
		a := w.newActor(kinds.Setup{Plan: p, Flow: i, Stream: stream(i)})
		w.actors = append(w.actors, a)
		w.watch(a)
		w.agenda.bringForward(i, a.next())
	}
	return w, nil
}

func (w *World) newActor(s kinds.Setup) actor {
	if model := kinds.Of(s.Plan.Flows[s.Flow].Kind).Model; model != nil {
		return newConnections(w, s, model)
	}
	return newDatagrams(w, s)
}

// watch has a part of a flow add to each report, if it is an [endpoint.Reporter].
func (w *World) watch(part any) {
	if r, ok := part.(endpoint.Reporter); ok {
		w.reporters = append(w.reporters, r)
	}
}

// Admit lets a flow that asks for a service send in one of its spans, which has not yet begun.
func (w *World) Admit(flow, span int) { w.admitted[[2]int{flow, span}] = true }

func (w *World) maySend(flow, span int) bool {
	return w.plan.Flows[flow].Service == plan.BestEffort || w.admitted[[2]int{flow, span}]
}

// Run plays the network up to and including the time t, and the flows' timers before t.
func (w *World) Run(t time.Duration) {
	for {
		// The inbox may grow meanwhile, where a path takes no time.
		for i := 0; i < len(w.inbox); i++ {
			w.deliver(w.inbox[i])
		}
		w.inbox = w.inbox[:0]
		flow, at := w.agenda.first()
		switch event, response := w.Net.Next(), w.hosts.next(); {
		case event <= min(at, response, t):
			w.Net.Advance(event)
		case response <= min(at, t):
			w.deliver(w.hosts.take())
		case at < t:
			a := w.actors[flow]
			if a.next() <= at {
				a.wake(at)
			}
			w.agenda.replaceFirst(max(a.next(), at))
		default:
			return
		}
	}
}

// Drained reports whether no packet is left that will ever move.
func (w *World) Drained() bool {
	return w.Net.Held() == 0 || min(w.Net.Next(), w.hosts.next()) == router.Never
}

// arrive takes a packet that has reached a host.
func (w *World) arrive(_ int, p *router.Packet) {
	if p.Flow.Protocol == ipv4.TCP {
		w.hosts.add(p)
	} else {
		w.inbox = append(w.inbox, p)
	}
}

func (w *World) deliver(p *router.Packet) {
	flow, atSink := p.PlanFlow, true
	if flow < 0 {
		flow, atSink = w.plan.FlowAt(p.Flow.Src, p.Flow.SrcPort), false
	}
	if flow >= 0 { // not a router's ICMP message
		a := w.actors[flow]
		a.deliver(p, atSink)
		w.agenda.bringForward(flow, max(a.next(), p.Due))
	}
	w.Net.Free(p)
}

// inject sends a packet from one end of a flow to the other, and fills in h's addresses.
// Head is the start of a UDP payload, or a TCP header. The sink's port must be the flow's.
func (w *World) inject(flow int, toSink bool, h *ipv4.Header, head []byte, now time.Duration) {
	f := &w.plan.Flows[flow]
	link := f.Route[0]
	if h.Src, h.Dst = plan.IP(f.Src), plan.IP(f.Dst); !toSink {
		h.Src, h.Dst, link = h.Dst, h.Src, f.Route[len(f.Route)-1]^1
	}
	w.Net.Inject(link, h, head, now)
}

// Collect returns one report for all nodes, on the time since the last. It is valid until the world runs on.
func (w *World) Collect(end time.Duration, final bool) *telemetry.Report {
	report := w.report
	report.End, report.Final = end, final
	w.Net.Collect(&report)
	for _, r := range w.reporters {
		r.Collect(&report)
	}
	w.report = telemetry.Report{Sent: report.Sent[:0], Received: report.Received[:0], TCP: report.TCP[:0], Goodput: report.Goodput[:0]}
	return &report
}
