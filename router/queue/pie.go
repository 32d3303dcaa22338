package queue

import (
	"math"
	"time"
)

func init() {
	Register(Kind{
		Name:    "pie",
		Summary: "Proportional Integral controller Enhanced (RFC 8033): steers the queueing delay to a target",
		Params:  pieParams(),
		New: func(env Env, args Args) (Manager, error) {
			return Controlled(new(newPIE(newPIELaw(env, args)))), nil
		},
	})
}

func pieParams() []Param {
	return []Param{
		durationParam("target", 15*time.Millisecond, time.Microsecond, time.Minute, "queueing delay to steer to"),
		durationParam("t_update", 15*time.Millisecond, time.Microsecond, time.Minute, "time between updates"),
		numberParam("alpha", Number, 0.125, 0.001, 1000, "gain on the distance from the target, in Hz"),
		numberParam("beta", Number, 1.25, 0, 1000, "gain on the change in delay, in Hz"),
		durationParam("max_burst", 150*time.Millisecond, 0, time.Minute, "how long a burst at a quiet link is spared"),
		ecnParam(false),
		numberParam("ecn_threshold", Probability, 0.1, 0, 1, "probability from which ECN-capable packets are dropped too"),
	}
}

// A pieLaw is the settings, which the queues of fq_pie share.
type pieLaw struct {
	env                      Env
	ecn                      bool
	ecnThreshold             float64
	target, period, maxBurst time.Duration
	alpha, beta              float64
}

func newPIELaw(env Env, args Args) *pieLaw {
	return &pieLaw{
		env: env, ecn: args.Bool("ecn"), ecnThreshold: args.Float("ecn_threshold"),
		target: args.Duration("target"), period: args.Duration("t_update"), maxBurst: args.Duration("max_burst"),
		alpha: args.Float("alpha"), beta: args.Float("beta"),
	}
}

// pie is appendix A of RFC 8033, which measures delay by timestamps, with the
// ECN rule of section 5.1 and the cap of section 5.5.
type pie struct {
	*pieLaw
	ticker                 ticker
	prob                   float64
	delay, oldDelay, burst time.Duration
}

func newPIE(law *pieLaw) pie {
	return pie{pieLaw: law, ticker: newTicker(law.period), burst: law.maxBurst}
}

func (q *pie) Admit(p *Packet, queued Backlog, scale float64, now time.Duration) bool {
	q.catchUp(now)
	if !q.env.room(p, queued) {
		return false
	}
	p.enqueued = now
	wasLow := q.oldDelay < q.target/2
	if q.prob == 0 && wasLow && q.delay < q.target/2 {
		q.burst = q.maxBurst
	}
	if q.burst > 0 || (wasLow && q.prob < 0.2) || queued.Bytes <= 2*q.env.MTU {
		return true
	}
	return !q.env.chance(scale*q.prob) || q.env.signal(p, q.ecn && q.prob < q.ecnThreshold)
}

// Depart takes the delay as zero once the queue is empty, as Linux and ns-3 do.
func (q *pie) Depart(p *Packet, queued Backlog, now time.Duration) {
	q.catchUp(now)
	q.delay = 0
	if p != nil && queued.Packets > 1 {
		q.delay = now - p.enqueued
	}
}

func (q *pie) catchUp(now time.Duration) {
	n := q.ticker.due(now)
	if n == 0 {
		return
	}
	q.burst = max(0, q.burst-time.Duration(n)*q.ticker.period)
	q.update()
	if q.delay > 0 {
		q.drift(float64(n - 1))
		return
	}
	// On an idle link the decay reaches zero within some hundreds of updates.
	for ; n > 1 && q.prob > 0; n-- {
		q.update()
	}
}

func (q *pie) update() {
	q.prob += q.step(q.alpha*(q.delay-q.target).Seconds() + q.beta*(q.delay-q.oldDelay).Seconds())
	if q.delay == 0 && q.oldDelay == 0 {
		q.prob *= 0.98
	}
	q.prob = clampProbability(q.prob)
	q.oldDelay = q.delay
}

// step scales a change to the present probability. From 10% up it rises by 2% at most.
func (q *pie) step(change float64) float64 {
	if q.prob >= 0.1 {
		return min(change, 0.02)
	}
	_, _, divisor := pieBand(q.prob)
	return change / divisor
}

// drift runs n updates at a constant delay above zero. Within a band they all
// add the same amount, so it goes from edge to edge.
func (q *pie) drift(n float64) {
	pull := q.alpha * (q.delay - q.target).Seconds()
	for n > 0 && ((pull > 0 && q.prob < 1) || (pull < 0 && q.prob > 0)) {
		lo, hi, _ := pieBand(q.prob)
		step, edge := q.step(pull), hi
		if pull < 0 {
			edge = lo
		}
		steps := min(n, max(1, math.Floor((edge-q.prob)/step)))
		q.prob = clampProbability(q.prob + steps*step)
		n -= steps
	}
}

// pieBand returns the band of the auto-tuning table that holds prob, and what
// the gains are divided by there.
func pieBand(prob float64) (lo, hi, divisor float64) {
	divisor = 2048
	for _, hi := range [...]float64{1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1} {
		if prob < hi {
			return lo, hi, divisor
		}
		lo, divisor = hi, divisor/4
	}
	return lo, 1, 1
}

func (q *pie) Gauges(now time.Duration, report func(string, float64)) {
	ahead := *q
	ahead.catchUp(now)
	report("probability", ahead.prob)
	report("delay_ms", milliseconds(ahead.delay))
}
