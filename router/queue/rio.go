package queue

import (
	"slices"
	"time"

	"github.com/queuelab/queuelab/internal/wire/dscp"
)

func init() {
	Register(Kind{
		Name:    "rio",
		Summary: "RED with In and Out: out-of-profile packets are dropped sooner and more often",
		Params: slices.Concat(
			[]Param{codepointsParam("in", "the in-profile codepoints; all others are out of profile", dscp.High, dscp.Premium)},
			redCurveParams("in_", "in profile: ", 40, 70, 0.02),
			redCurveParams("out_", "out of profile: ", 10, 30, 0.2),
			[]Param{redWeightParam(0.002)},
			redLinkParams(uniformSpacing, false),
		),
		New: newRIO,
	})
}

// rio judges an in-profile packet by the average of in-profile packets alone,
// and any other by the average of the whole queue.
type rio struct {
	redLink
	in       codepointSet
	fifo     FIFO
	inQueued int

	inAvg, totalAvg   redAverage
	inCurve, outCurve redCurve
}

func newRIO(env Env, args Args) (Manager, error) {
	avg := newREDAverage(args.Float("w_q"))
	q := &rio{redLink: newREDLink(env, args), in: args.codepointSet("in"), inAvg: avg, totalAvg: avg}
	var err error
	if q.inCurve, err = newREDCurve(args, "in_"); err != nil {
		return nil, err
	}
	if q.outCurve, err = newREDCurve(args, "out_"); err != nil {
		return nil, err
	}
	return q, nil
}

func (q *rio) Enqueue(p *Packet, now time.Duration) {
	queued := q.fifo.backlog()
	idle := q.idleSlots(queued.Packets, now)
	in := q.in.has(p)
	q.totalAvg.update(queued.Packets, idle)
	if in || idle > 0 {
		q.inAvg.update(q.inQueued, idle)
	}
	curve, avg := &q.outCurve, q.totalAvg.value
	if in {
		curve, avg = &q.inCurve, q.inAvg.value
	}
	if q.env.room(p, queued) && q.judge(p, curve, avg, 1, 1) {
		q.fifo.Push(p)
		if in {
			q.inQueued++
		}
	}
}

func (q *rio) Dequeue(now time.Duration) (*Packet, time.Duration) {
	p := q.fifo.Pop()
	q.dequeued(p, now)
	if p != nil && q.in.has(p) {
		q.inQueued--
	}
	return p, 0
}

func (q *rio) Gauges(now time.Duration, report func(string, float64)) {
	idle := q.slotsUntil(now)
	q.reportCurve(&q.inCurve, q.inAvg.after(idle), "in_", report)
	q.reportCurve(&q.outCurve, q.totalAvg.after(idle), "out_", report)
}
