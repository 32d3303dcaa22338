package queue

import (
	"fmt"
	"math"
	"time"
)

func init() {
	Register(Kind{
		Name:    "pi",
		Summary: "a proportional-integral controller that steers the queue to a set length",
		Params: []Param{
			numberParam("q_ref", Number, 200, 0, 1e6, "queue length to steer to, in packets"),
			numberParam("a", Number, 1.822e-5, 0, 1, "gain on the present error, for each packet"),
			numberParam("b", Number, 1.816e-5, 0, 1, "gain on the previous error, for each packet"),
			numberParam("frequency", Number, 170, 0.01, 1e6, "updates a second"),
			ecnParam(false),
		},
		New: newPI,
	})
}

// pi is the controller of Hollot et al., with the settings of the TSQ paper.
type pi struct {
	env       Env
	ecn       bool
	a, b, ref float64

	ticker    ticker
	prob, old float64
	packets   int // as the last call left them
}

func newPI(env Env, args Args) (Manager, error) {
	q := &pi{
		env: env, ecn: args.Bool("ecn"), a: args.Float("a"), b: args.Float("b"), ref: args.Float("q_ref"),
		ticker: newTicker(time.Duration(math.Round(float64(time.Second) / args.Float("frequency")))),
	}
	if q.a < q.b {
		return nil, fmt.Errorf("a (%v) is below b (%v), so a long queue would lower the drop probability: raise a or lower b", q.a, q.b)
	}
	return Controlled(q), nil
}

func (q *pi) Admit(p *Packet, queued Backlog, scale float64, now time.Duration) bool {
	q.catchUp(queued.Packets, now)
	admitted := q.env.room(p, queued) && (!q.env.chance(scale*q.prob) || q.env.signal(p, q.ecn))
	if q.packets = queued.Packets; admitted {
		q.packets++
	}
	return admitted
}

func (q *pi) Depart(_ *Packet, queued Backlog, now time.Duration) {
	q.catchUp(queued.Packets, now)
	q.packets = max(0, queued.Packets-1)
}

func (q *pi) Gauges(now time.Duration, report func(string, float64)) {
	ahead := *q
	ahead.catchUp(q.packets, now)
	report("probability", ahead.prob)
}

func (q *pi) catchUp(packets int, now time.Duration) {
	n := q.ticker.due(now)
	if n == 0 {
		return
	}
	length := float64(packets)
	q.prob = clampProbability(q.prob + q.a*(length-q.ref) - q.b*(q.old-q.ref))
	q.old = length
	// The other updates all add the same amount, so one clamp serves them all.
	q.prob = clampProbability(q.prob + float64(n-1)*(q.a-q.b)*(length-q.ref))
}
