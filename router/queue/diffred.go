package queue

import (
	"errors"
	"slices"
	"time"

	"github.com/queuelab/queuelab/internal/wire/dscp"
)

func init() {
	Register(Kind{
		Name:    "diffred",
		Summary: "Differential RED: moves a flow's losses from its +1 packets to its -1 packets",
		Params: slices.Concat(redParams(0.002, uniformSpacing), []Param{
			numberParam("w_q1", Number, 0.002, 1e-9, 1, "weight of each sample in the foreground's average and in the ratio monitor"),
			codepointsParam("plus", "the codepoints of +1 packets", dscp.Plus),
			codepointsParam("minus", "the codepoints of -1 packets", dscp.Minus),
			boolParam("monitor", true, "narrow the difference when +1 and -1 packets are not equally many"),
		}),
		New: newDiffRED,
	})
}

// diffRED is section III of Sanneck and Zander. Each of the three classes has a
// count of its own, so the spacing rule changes the drop rate of each alike.
type diffRED struct {
	redLink
	plus, minus codepointSet
	monitor     bool
	fifo        FIFO

	avg, foregroundAvg                redAverage
	plainCurve, plusCurve, minusCurve redCurve
	// foregroundShare is smoothed over all arrivals, and plusShare over the foreground's.
	foregroundShare, plusShare float64
}

func newDiffRED(env Env, args Args) (Manager, error) {
	curve, err := newREDCurve(args, "")
	if err != nil {
		return nil, err
	}
	q := &diffRED{
		redLink: newREDLink(env, args),
		plus:    args.codepointSet("plus"), minus: args.codepointSet("minus"), monitor: args.Bool("monitor"),
		avg: newREDAverage(args.Float("w_q")), foregroundAvg: newREDAverage(args.Float("w_q1")),
		plainCurve: curve, plusCurve: curve, minusCurve: curve,
		foregroundShare: 1, plusShare: 0.5,
	}
	if q.plus&q.minus != 0 {
		return nil, errors.New("plus and minus share a codepoint: take it out of one of them")
	}
	return q, nil
}

func (q *diffRED) Enqueue(p *Packet, now time.Duration) {
	queued := q.fifo.backlog()
	idle := q.idleSlots(queued.Packets, now)
	foreground := (q.plus | q.minus).has(p)
	q.avg.update(queued.Packets, idle)
	if foreground || idle > 0 {
		q.foregroundAvg.update(queued.Packets, q.foregroundSlots(idle))
	}
	q.foregroundShare = smooth(q.foregroundShare, indicator(foreground), q.avg.weight)

	curve, avg, bias := &q.plainCurve, q.avg.value, 1.0
	if foreground {
		curve, bias = q.observe(q.plus.has(p))
		avg = q.foregroundAvg.value
	}
	if q.env.room(p, queued) && q.judge(p, curve, avg, bias, 1) {
		q.fifo.Push(p)
	}
}

// foregroundSlots is the foreground's share of the samples that idle time stands for.
func (q *diffRED) foregroundSlots(idle float64) float64 { return idle * max(q.foregroundShare, 1e-9) }

// observe counts a foreground arrival, and returns its curve and p/p0.
func (q *diffRED) observe(plus bool) (*redCurve, float64) {
	if q.monitor {
		q.plusShare = smooth(q.plusShare, indicator(plus), q.foregroundAvg.weight)
	}
	plusBias, minusBias := diffREDBias(q.plusShare)
	if plus {
		return &q.plusCurve, plusBias
	}
	return &q.minusCurve, minusBias
}

// diffREDBias is our ratio monitor; the paper gives no formula. The biases are 0
// and 2 for equal shares, both tend to 1 as either share vanishes, and their
// mean over the packets is always 1.
func diffREDBias(plusShare float64) (plus, minus float64) {
	minusShare := 1 - plusShare
	m := max(plusShare, minusShare)
	k := min(plusShare, minusShare) / m
	return 1 - k*minusShare/m, 1 + k*plusShare/m
}

func (q *diffRED) Dequeue(now time.Duration) (*Packet, time.Duration) {
	p := q.fifo.Pop()
	q.dequeued(p, now)
	return p, 0
}

func (q *diffRED) Gauges(now time.Duration, report func(string, float64)) {
	idle := q.slotsUntil(now)
	q.reportCurve(&q.plainCurve, q.avg.after(idle), "", report)
	report("foreground_average_packets", q.foregroundAvg.after(q.foregroundSlots(idle)))
	report("plus_share", q.plusShare)
}
