package queue

import (
	"errors"
	"slices"
	"time"

	"github.com/queuelab/queuelab/internal/wire/dscp"
)

func init() {
	Register(Kind{
		Name:    "spred",
		Summary: "Selective Pushout with RED: protected packets push out the others, which face RED",
		Params: slices.Concat(
			redParams(0.02, noSpacing),
			[]Param{
				protectParam(),
				boolParam("rio", false, "put RIO on top: out-of-profile packets face a curve of their own"),
				codepointsParam("out", "with rio, the out-of-profile codepoints", dscp.HighOut, dscp.LowOut),
			},
			redCurveParams("out_", "with rio, out of profile: ", 2, 6, 0.2),
		),
		New: newSPRED,
	})
}

// spred is Algorithm 1 of Hou et al., with their section 3.3.6 as an option.
// Their drop probability is linear in the average, so drops are not spaced.
type spred struct {
	redLink
	protect codepointSet
	out     codepointSet // empty without RIO
	buffer  pushBuffer

	inAvg, totalAvg    redAverage
	lowCurve, outCurve redCurve
}

func newSPRED(env Env, args Args) (Manager, error) {
	avg := newREDAverage(args.Float("w_q"))
	q := &spred{redLink: newREDLink(env, args), protect: args.codepointSet("protect"), inAvg: avg, totalAvg: avg}
	if args.Bool("rio") {
		q.out = args.codepointSet("out")
	}
	if q.out&q.protect != 0 {
		return nil, errors.New("protect and out share a codepoint: take it out of one of them")
	}
	var err error
	if q.lowCurve, err = newREDCurve(args, ""); err != nil {
		return nil, err
	}
	if q.outCurve, err = newREDCurve(args, "out_"); err != nil {
		return nil, err
	}
	return q, nil
}

func (q *spred) Enqueue(p *Packet, now time.Duration) {
	b := &q.buffer
	queued := b.all.backlog()
	idle := q.idleSlots(queued.Packets, now)
	out := q.out.has(p)
	if q.out != 0 {
		q.totalAvg.update(queued.Packets, idle)
	}
	if !out || idle > 0 {
		q.inAvg.update(queued.Packets-b.out.len, idle)
	}
	switch {
	case q.protect.has(p):
		b.force(p, &q.env)
	case !q.env.room(p, queued):
	case out:
		if q.judge(p, &q.outCurve, q.totalAvg.value, 1, 1) {
			b.add(p, &b.out)
		}
	case q.judge(p, &q.lowCurve, q.inAvg.value, 1, 1):
		b.add(p, &b.low)
	}
}

func (q *spred) Dequeue(now time.Duration) (*Packet, time.Duration) {
	p := q.buffer.pop()
	q.dequeued(p, now)
	return p, 0
}

func (q *spred) Gauges(now time.Duration, report func(string, float64)) {
	idle := q.slotsUntil(now)
	q.reportCurve(&q.lowCurve, q.inAvg.after(idle), "", report)
	if q.out != 0 {
		q.reportCurve(&q.outCurve, q.totalAvg.after(idle), "out_", report)
	}
}
