package queue

import "time"

func init() {
	Register(Kind{
		Name:    "dualpi2",
		Summary: "the coupled dual queue of L4S (RFC 9332): low delay for scalable flows, PI2 for the rest",
		Params: []Param{
			durationParam("target", 15*time.Millisecond, 100*time.Microsecond, 10*time.Second, "queueing delay to steer the classic queue to"),
			durationParam("rtt_max", 100*time.Millisecond, time.Millisecond, 10*time.Second, "longest round trip expected, which sets the gains and the update interval"),
			numberParam("coupling", Number, 2, 0.1, 100, "the L4S marking probability over the base probability, the RFC's k"),
			durationParam("min_th", 800*time.Microsecond, 0, time.Minute, "L4S delay at which marking begins"),
			durationParam("range", 400*time.Microsecond, 0, time.Minute, "further delay at which every L4S packet is marked; 0s makes a step"),
			numberParam("th_len", Integer, 1, 0, 1e6, "number of L4S packets behind the one that leaves, up to which delay causes no mark"),
			numberParam("classic_share", Probability, 0.0625, 0.001, 0.999, "the classic queue's share of the link while both queues have packets"),
			ecnParam(true),
		},
		New: newDualPI2,
	})
}

// dualPI2 is appendix A of RFC 9332, with its handling of slow links and overload.
type dualPI2 struct {
	env                    Env
	ecn                    bool
	target, minTh, ramp    time.Duration
	thLen                  int
	alpha, beta            float64
	coupling, classicShare float64

	l4s, classic dualQueue
	// owed is the service, in bytes, that the classic queue is behind its share.
	owed     float64
	ticker   ticker
	base     float64 // p'
	oldDelay time.Duration
}

type dualQueue struct {
	FIFO
	sum float64
}

// recur reports true at even intervals, in the given share of its calls.
func (q *dualQueue) recur(likelihood float64) bool {
	if q.sum += likelihood; q.sum > 1 {
		q.sum--
		return true
	}
	return false
}

func newDualPI2(env Env, args Args) (Manager, error) {
	rtt := args.Float("rtt_max")
	period := min(args.Duration("target"), args.Duration("rtt_max")/3)
	return &dualPI2{
		env: env, ecn: args.Bool("ecn"), target: args.Duration("target"),
		minTh: args.Duration("min_th"), ramp: args.Duration("range"), thLen: args.Int("th_len"),
		alpha: 0.1 * period.Seconds() / (rtt * rtt), beta: 0.3 / rtt, ticker: newTicker(period),
		coupling: args.Float("coupling"), classicShare: args.Float("classic_share"),
	}, nil
}

func (q *dualPI2) Enqueue(p *Packet, now time.Duration) {
	q.catchUp(now)
	// Every arrival needs room for a full packet, so that small ones have no advantage.
	if !q.env.Limit.Holds(q.l4s.len+q.classic.len+1, q.l4s.bytes+q.classic.bytes+max(p.Size, q.env.MTU)) {
		q.env.Drop(p, Overflow)
		return
	}
	p.enqueued = now
	if q.ecn && (p.ECN == ECT1 || p.ECN == CE) {
		q.l4s.Push(p)
	} else {
		q.classic.Push(p)
	}
}

func (q *dualPI2) Dequeue(now time.Duration) (*Packet, time.Duration) {
	q.catchUp(now)
	for q.l4s.len+q.classic.len > 0 {
		contested := q.l4s.len > 0 && q.classic.len > 0
		var p *Packet
		share := q.classicShare
		if q.classic.len == 0 || (contested && q.owed <= 0) {
			p = q.takeL4S(now)
		} else {
			p, share = q.takeClassic(), share-1
		}
		if p == nil {
			continue
		}
		if contested {
			q.owed += share * float64(p.Size+q.env.Overhead)
		}
		return p, 0
	}
	q.owed = 0
	return nil, 0
}

// overloaded reports that L4S marking is saturated, so marks no longer control the load.
func (q *dualPI2) overloaded(base float64) bool { return q.coupling*base >= 1 || base == 1 }

// applied returns p' for a packet that has just left its queue. As in Linux it
// is zero while less than two MTUs wait: on a slow link, one packet's wait
// exceeds the target with no congestion at all.
func (q *dualPI2) applied() float64 {
	if q.l4s.bytes+q.classic.bytes < 2*q.env.MTU {
		return 0
	}
	return q.base
}

// takeL4S returns the head, or nil if it dropped it.
func (q *dualPI2) takeL4S(now time.Duration) *Packet {
	p := q.l4s.Pop()
	native, base := 0.0, q.applied()
	if q.l4s.len > q.thLen {
		native = q.rampAt(now - p.enqueued)
	}
	overloaded := q.overloaded(base)
	if overloaded && q.l4s.recur(base*base) {
		q.env.Drop(p, Early)
		return nil
	}
	if overloaded || q.l4s.recur(max(native, q.coupling*base)) {
		p.Mark()
	}
	return p
}

func (q *dualPI2) rampAt(delay time.Duration) float64 {
	switch {
	case delay >= q.minTh+q.ramp:
		return 1
	case delay > q.minTh:
		return float64(delay-q.minTh) / float64(q.ramp)
	}
	return 0
}

// takeClassic returns the head, or nil if it dropped it.
func (q *dualPI2) takeClassic() *Packet {
	p := q.classic.Pop()
	base := q.applied()
	if q.classic.recur(base*base) && !q.env.signal(p, q.ecn && !q.overloaded(base)) {
		return nil
	}
	return p
}

// catchUp runs each missed update on the delay of its own instant. While a
// packet waits the steps keep growing, so the loop ends when p' saturates.
func (q *dualPI2) catchUp(now time.Duration) {
	at, period := q.ticker.next, q.ticker.period
	for n := q.ticker.due(now); n > 0; n, at = n-1, at+period {
		delay := max(q.l4s.wait(at), q.classic.wait(at))
		q.base = clampProbability(q.base + q.alpha*(delay-q.target).Seconds() + q.beta*(delay-q.oldDelay).Seconds())
		q.oldDelay = delay
		switch {
		case q.l4s.len+q.classic.len == 0:
			q.base = clampProbability(q.base - float64(n-1)*q.alpha*q.target.Seconds())
			return
		case q.base == 1 && delay >= q.target:
			q.oldDelay += time.Duration(n-1) * period
			return
		}
	}
}

func (q *dualPI2) Gauges(now time.Duration, report func(string, float64)) {
	ahead := *q
	ahead.catchUp(now)
	report("classic_probability", ahead.base*ahead.base)
	report("coupled_probability", min(1, q.coupling*ahead.base))
	report("classic_delay_ms", milliseconds(q.classic.wait(now)))
	report("l4s_delay_ms", milliseconds(q.l4s.wait(now)))
}
