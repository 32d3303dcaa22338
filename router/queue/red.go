package queue

import (
	"fmt"
	"math"
	"slices"
	"time"
)

func init() {
	Register(Kind{
		Name:    "red",
		Summary: "Random Early Detection: drops more often as the average queue grows",
		Params:  redParams(0.002),
		New: func(env Env, args Args) (Manager, error) {
			curve, err := newREDCurve(args, "")
			if err != nil {
				return nil, err
			}
			return Controlled(&red{redLink: newREDLink(env, args), avg: newREDAverage(args.Float("w_q")), curve: curve}), nil
		},
	})
}

// red is the 1993 algorithm of Floyd and Jacobson, counting packets. Its parts
// also make up rio, spred and diffred.
type red struct {
	redLink
	avg   redAverage
	curve redCurve
}

func (q *red) Admit(p *Packet, queued Backlog, scale float64, now time.Duration) bool {
	q.avg.update(queued.Packets, q.idleSlots(queued.Packets, now))
	return q.env.room(p, queued) && q.judge(p, &q.curve, q.avg.value, 1, scale)
}

func (q *red) Depart(p *Packet, _ Backlog, now time.Duration) { q.dequeued(p, now) }

func (q *red) Gauges(_ time.Duration, report func(string, float64)) {
	report("average_packets", q.avg.value)
}

func redParams(wq float64) []Param {
	return slices.Concat(redCurveParams("", "", 5, 15, 0.1), redLinkParams(wq))
}

func redCurveParams(prefix, whose string, minTh, maxTh, maxP float64) []Param {
	return []Param{
		numberParam(prefix+"min_th", Number, minTh, 0, 1e6, whose+"average queue, in packets, at which early drops begin"),
		numberParam(prefix+"max_th", Number, maxTh, 0, 1e6, whose+"average queue, in packets, from which every arrival is dropped"),
		numberParam(prefix+"max_p", Probability, maxP, 0, 1, whose+"drop probability just below the upper threshold"),
	}
}

func redLinkParams(wq float64) []Param {
	return []Param{
		numberParam("w_q", Number, wq, 1e-9, 1, "weight of each sample in the average queue"),
		numberParam("mean_size", Bytes, 0, 0, 65535, "packet size by which idle time ages the average; 0B is the MTU"),
		ecnParam(false),
	}
}

// A redCurve maps an average to a probability, for one class of packets.
type redCurve struct {
	minTh, maxTh, maxP float64
	// count is the number of arrivals since the last drop, or -1 below minTh.
	count int
}

func newREDCurve(args Args, prefix string) (redCurve, error) {
	c := redCurve{minTh: args.Float(prefix + "min_th"), maxTh: args.Float(prefix + "max_th"), maxP: args.Float(prefix + "max_p"), count: -1}
	if c.minTh >= c.maxTh {
		return c, fmt.Errorf("%[1]smin_th (%[2]v) must be below %[1]smax_th (%[3]v): lower the one or raise the other", prefix, c.minTh, c.maxTh)
	}
	return c, nil
}

// A redAverage is the queue length, smoothed over arrivals.
type redAverage struct {
	value, weight float64
	logKeep       float64 // ln(1 - weight)
}

func newREDAverage(weight float64) redAverage {
	return redAverage{weight: weight, logKeep: math.Log1p(-weight)}
}

// update takes an arrival's sample or, after idle time, as many samples of an
// empty queue as there were idle slots.
func (a *redAverage) update(packets int, idleSlots float64) {
	if idleSlots > 0 {
		a.value = flushTiny(a.value * math.Exp(idleSlots*a.logKeep))
	} else {
		a.value = smooth(a.value, float64(packets), a.weight)
	}
}

func smooth(average, sample, weight float64) float64 {
	return flushTiny(average + weight*(sample-average))
}

// flushTiny keeps a decaying value out of the subnormal range, where arithmetic is slow.
func flushTiny(x float64) float64 {
	if x < 1e-100 {
		return 0
	}
	return x
}

// A redLink is what the curves and averages of one manager share.
type redLink struct {
	env      Env
	ecn      bool
	slotBits float64

	idle      bool
	idleSince time.Duration
}

func newREDLink(env Env, args Args) redLink {
	size := args.Int("mean_size")
	if size == 0 {
		size = env.MTU
	}
	return redLink{env: env, ecn: args.Bool("ecn"), slotBits: 8 * float64(size+env.Overhead)}
}

// dequeued is told the outcome of every Dequeue.
func (l *redLink) dequeued(p *Packet, now time.Duration) {
	if p == nil && !l.idle {
		l.idleSince = now
	}
	l.idle = p == nil
}

// idleSlots returns how many packets the link could have sent while it was
// idle before this arrival. No idle time is counted twice.
func (l *redLink) idleSlots(queued int, now time.Duration) float64 {
	if !l.idle || queued > 0 || now == l.idleSince {
		return 0
	}
	idle := now - l.idleSince
	l.idleSince = now
	return idle.Seconds() * l.env.Rate() / l.slotBits
}

// judge reports whether p passes the curve at avg, and drops it if not. Between
// the thresholds, bias multiplies p_b, before the count spreads the drops
// evenly, and scale multiplies the final p_a.
func (l *redLink) judge(p *Packet, c *redCurve, avg, bias, scale float64) bool {
	if avg < c.minTh {
		c.count = -1
		return true
	}
	if avg >= c.maxTh {
		c.count = 0
		l.env.Drop(p, Forced)
		return false
	}
	c.count++
	pb := bias * c.maxP * (avg - c.minTh) / (c.maxTh - c.minTh)
	if rest := 1 - float64(c.count)*pb; rest > 0 && !l.env.chance(scale*pb/rest) {
		return true
	}
	c.count = 0
	return l.env.signal(p, l.ecn)
}
