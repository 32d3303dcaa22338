package queue

import (
	"errors"
	"math"
	"slices"
	"time"
)

func init() {
	Register(Kind{
		Name:    "ared",
		Summary: "Adaptive RED: sets its thresholds from the link's rate, and moves max_p to hold the average between them",
		Params: slices.Concat([]Param{
			durationParam("target", 5*time.Millisecond, time.Microsecond, time.Minute, "queueing delay from which min_th is worked out"),
			durationParam("interval", 500*time.Millisecond, time.Millisecond, time.Minute, "time between changes of max_p"),
			numberParam("min_th", Number, 0, 0, 1e6, "average queue, in packets, at which early drops begin; 0 is half of the target, and at least 5"),
			numberParam("max_th", Number, 0, 0, 1e6, "average queue, in packets, at which the probability is max_p; 0 is three times min_th"),
			numberParam("max_p", Probability, 0.1, 0.001, 1, "the first value of max_p"),
			numberParam("w_q", Number, 0, 0, 1, "weight of each sample in the average queue; 0 averages over about a second"),
		}, redLinkParams(uniformSpacing, true)),
		New: newARED,
	})
}

// ared is the Adaptive RED of Floyd, Gummadi and Shenker (2001).
type ared struct {
	red
	target float64 // seconds
	// These are as given: zero follows the link's rate.
	minTh, maxTh, weight float64

	ticker ticker
	rate   float64 // that the curve and the average are set for
}

func newARED(env Env, args Args) (Manager, error) {
	q := &ared{
		red:    red{redLink: newREDLink(env, args), curve: redCurve{maxP: args.Float("max_p"), count: -1}},
		target: args.Float("target"), ticker: newTicker(args.Duration("interval")),
		minTh: args.Float("min_th"), maxTh: args.Float("max_th"), weight: args.Float("w_q"),
	}
	if q.maxTh > 0 && (q.minTh == 0 || q.minTh >= q.maxTh) {
		return nil, errors.New("max_th needs a min_th below it: give both, or leave max_th out")
	}
	return Controlled(q), nil
}

func (q *ared) Admit(p *Packet, queued Backlog, scale float64, now time.Duration) bool {
	q.catchUp(now)
	return q.red.Admit(p, queued, scale, now)
}

func (q *ared) Depart(p *Packet, queued Backlog, now time.Duration) {
	q.catchUp(now)
	q.red.Depart(p, queued, now)
}

func (q *ared) Gauges(now time.Duration, report func(string, float64)) {
	ahead := *q
	ahead.catchUp(now)
	ahead.red.Gauges(now, report)
	report("max_p", ahead.curve.maxP)
}

// follow sets what was left open, by sections 4.3 and 5 of the paper.
func (q *ared) follow(rate float64) {
	const unshaped = 1e9 // packets a second
	perSecond := min(rate/q.slotBits, unshaped)
	c, weight := &q.curve, q.weight
	if c.minTh = q.minTh; c.minTh == 0 {
		c.minTh = max(5, q.target*perSecond/2)
	}
	if c.maxTh = q.maxTh; c.maxTh == 0 {
		c.maxTh = 3 * c.minTh
	}
	if weight == 0 {
		weight = -math.Expm1(-1 / perSecond)
	}
	avg := newREDAverage(weight)
	avg.value = q.avg.value
	q.avg, q.rate = avg, rate
}

// catchUp steers the average into the middle fifth between the thresholds.
// Each missed update sees the average as idle time had left it by then.
func (q *ared) catchUp(now time.Duration) {
	if rate := q.env.Rate(); rate != q.rate {
		q.follow(rate)
	}
	c, at := &q.curve, q.ticker.next
	for n := q.ticker.due(now); n > 0; n, at = n-1, at+q.ticker.period {
		avg, span := q.avg.after(q.slotsUntil(at)), c.maxTh-c.minTh
		low := avg < c.minTh+0.4*span
		switch {
		case avg > c.minTh+0.6*span && c.maxP <= 0.5:
			c.maxP += min(0.01, c.maxP/4)
		case low && c.maxP >= 0.01:
			c.maxP *= 0.9
		case low || !q.idle:
			return
		}
	}
}
