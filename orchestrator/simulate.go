package orchestrator

import (
	"bytes"
	"cmp"
	"container/heap"
	"context"
	"time"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/plan/reserve"
	"github.com/queuelab/queuelab/internal/wire/datagram"
	"github.com/queuelab/queuelab/router"
	"github.com/queuelab/queuelab/router/queue"
	"github.com/queuelab/queuelab/sources"
)

// canSimulate refuses, as bad input, a plan whose traffic depends on feedback.
func canSimulate(p *plan.Plan) error {
	for i := range p.Flows {
		f := &p.Flows[i]
		if f.Kind.OpenLoop() {
			continue
		}
		why := "reacts to loss and delay, and only the real network stack does that faithfully"
		if f.Kind == plan.KindCommand {
			why = "is a real program, which needs real time"
		}
		return badinput.Errorf("cannot simulate the flow %q: a %s flow %s. Use `queuelab run`, or keep to udp, voice and video flows",
			f.Group, f.Kind, why)
	}
	return nil
}

// A simulation plays all sources, routers and sinks, in virtual time.
type simulation struct {
	plan       *plan.Plan
	net        *router.Network
	admissions *admissions
	now        time.Duration
	all        []*simSource // by flow
	waiting    sourceHeap
	report     telemetry.Report
}

type simSource struct {
	*sources.Schedule
	flow int
	// admitted is nil for a flow that need not ask.
	admitted []bool
}

func (r *run) simulate(ctx context.Context) (*Result, error) {
	s := &simulation{plan: r.plan}
	var err error
	if s.net, err = router.NewNetwork(r.plan, r.capture, s.receive); err != nil {
		return nil, err
	}
	for i := range r.plan.Flows {
		source := &simSource{Schedule: sources.NewSchedule(r.plan, i, r.stream(i)), flow: i}
		if f := &r.plan.Flows[i]; f.Service != plan.BestEffort {
			source.admitted = make([]bool, len(f.Spans))
		}
		s.all = append(s.all, source)
		if at, _, ok := source.Peek(); ok {
			s.waiting = append(s.waiting, dueSource{at, source})
		}
	}
	heap.Init(&s.waiting)
	s.admissions = newAdmissions(r.plan,
		func(request reserve.Request) (reserve.Reply, error) { return s.net.Reserve(request, s.now) },
		func(flow, span int) error { s.all[flow].admitted[span] = true; return nil })

	rec, err := r.record(time.Now(), nil, s.admissions)
	if err != nil {
		return nil, err
	}
	return rec.finish(ctx, s.play(ctx, rec))
}

func (s *simulation) play(ctx context.Context, rec *recording) error {
	for end := s.plan.NextTick(0); ; end = s.plan.NextTick(end) {
		for s.admissions.next() < end {
			s.now = s.admissions.next()
			s.sendBefore(s.now)
			if err := s.admissions.runUntil(s.now); err != nil {
				rec.cut()
				return err
			}
		}
		s.sendBefore(end)
		s.net.Advance(end)
		stopped := ctx.Err() != nil
		drained := end >= s.plan.Duration && (s.net.Held() == 0 || s.net.Next() == router.Never || end >= 2*s.plan.Duration+time.Minute)
		if err := rec.add(s.collect(end, false)); err != nil {
			rec.cut()
			return err
		}
		switch {
		case drained:
			return rec.add(s.collect(end, true))
		case stopped:
			rec.cut()
			return cmp.Or(rec.add(s.collect(end, true)), whyEnded(ctx))
		}
	}
}

// sendBefore sends every packet that is due before the time t.
func (s *simulation) sendBefore(t time.Duration) {
	for len(s.waiting) > 0 && s.waiting[0].at < t {
		source := s.waiting[0].source
		if source.admitted == nil || source.admitted[source.span()] {
			s.send(source.flow, source.Take())
		} else {
			source.Skip()
		}
		var more bool
		if s.waiting[0].at, _, more = source.Peek(); more {
			heap.Fix(&s.waiting, 0)
		} else {
			heap.Pop(&s.waiting)
		}
	}
}

func (s *simSource) span() int {
	_, span, _ := s.Peek()
	return span
}

func (s *simulation) send(flow int, p *sources.Packet) {
	f := &s.plan.Flows[flow]
	d := router.Datagram{Flow: flow, Seq: p.Seq, Size: p.Size, TOS: p.DSCP << 2, Payload: p.Payload}
	if f.ECN {
		d.TOS |= uint8(queue.ECT0)
	}
	if f.Kind != plan.KindVideo {
		d.Payload = d.Payload[:datagram.HeaderBytes] // all that a manager may read
	}
	s.report.Sent = append(s.report.Sent, telemetry.Sent{Flow: int32(flow), Size: int32(p.Size), Seq: p.Seq, At: p.At})
	s.net.FromSource(&d, p.At)
}

func (s *simulation) receive(_ int, p *router.Packet) {
	if p.PlanFlow >= 0 { // not a router's ICMP message
		received := telemetry.Received{Flow: int32(p.PlanFlow), Size: int32(p.Size), Seq: p.Seq, At: p.Due}
		if s.plan.Flows[p.PlanFlow].Kind == plan.KindVideo {
			received.RTP = bytes.Clone(p.Payload)
		}
		s.report.Received = append(s.report.Received, received)
	}
	s.net.Free(p)
}

// collect returns one report for all nodes, which is valid until the next packet.
func (s *simulation) collect(end time.Duration, final bool) []*telemetry.Report {
	report := s.report
	report.End, report.Final = end, final
	s.net.Collect(&report)
	for _, source := range s.all {
		if shed := source.Shed(); shed > 0 {
			report.Sources = append(report.Sources, telemetry.Source{Flow: source.flow, Shed: shed})
		}
	}
	s.report = telemetry.Report{Sent: report.Sent[:0], Received: report.Received[:0]}
	return []*telemetry.Report{&report}
}

// sourceHeap orders the sources by the time of their next packet.
type sourceHeap []dueSource

type dueSource struct {
	at     time.Duration
	source *simSource
}

func (h sourceHeap) Len() int           { return len(h) }
func (h sourceHeap) Less(i, j int) bool { return h[i].at < h[j].at }
func (h sourceHeap) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }
func (h *sourceHeap) Push(x any)        { *h = append(*h, x.(dueSource)) }
func (h *sourceHeap) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}
