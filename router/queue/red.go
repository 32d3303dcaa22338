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
		Params:  redParams(0.002, uniformSpacing),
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
// also make up ared, rio, spred and diffred.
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

func (q *red) Gauges(now time.Duration, report func(string, float64)) {
	q.reportCurve(&q.curve, q.avg.after(q.slotsUntil(now)), "", report)
}

// A spacing is how the count of arrivals since the last drop turns p_b into p_a.
type spacing int

const (
	noSpacing      spacing = iota // independent drops: the loss is p_b
	uniformSpacing                // gaps of 1 to 1/p_b: the loss is about 2·p_b
	waitSpacing                   // gaps of 1/p_b to 2/p_b, as in ns-2: the loss is about 2/3·p_b
)

var spacingNames = []string{noSpacing: "none", uniformSpacing: "uniform", waitSpacing: "wait"}

func (s spacing) apply(pb float64, count int) float64 {
	owed, certain := float64(count)*pb, 1.0
	switch {
	case s == noSpacing:
		return pb
	case s == waitSpacing && owed < 1:
		return 0
	case s == waitSpacing:
		certain = 2
	}
	if owed >= certain {
		return 1
	}
	return pb / (certain - owed)
}

func redParams(wq float64, s spacing) []Param {
	return slices.Concat(redCurveParams("", "", 5, 15, 0.1), []Param{redWeightParam(wq)}, redLinkParams(s, false))
}

func redCurveParams(prefix, whose string, minTh, maxTh, maxP float64) []Param {
	return []Param{
		numberParam(prefix+"min_th", Number, minTh, 0, 1e6, whose+"average queue, in packets, at which early drops begin"),
		numberParam(prefix+"max_th", Number, maxTh, 0, 1e6, whose+"average queue, in packets, from which every arrival is dropped"),
		numberParam(prefix+"max_p", Probability, maxP, 0, 1, whose+"drop probability just below the upper threshold"),
	}
}

func redWeightParam(wq float64) Param {
	return numberParam("w_q", Number, wq, 1e-9, 1, "weight of each sample in the average queue")
}

func redLinkParams(s spacing, gentle bool) []Param {
	return []Param{
		numberParam("mean_size", Bytes, 0, 0, 65535, "packet size by which idle time ages the average; 0B is the MTU"),
		ecnParam(false),
		choiceParam("spacing", spacingNames, int(s), "how early drops are spread: independently, by the rule of 1993, or as ns-2 does"),
		boolParam("gentle", gentle, "let the probability rise from max_p to 1 between max_th and twice max_th"),
		boolParam("hard_drop", true, "with ecn, drop ECN-capable packets too where the probability is 1; false marks them"),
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
	if c.minTh > c.maxTh {
		return c, fmt.Errorf("%[1]smin_th (%[2]v) must be below %[1]smax_th (%[3]v), or equal for a step: lower the one or raise the other", prefix, c.minTh, c.maxTh)
	}
	return c, nil
}

// at returns p_b, and whether avg lies beyond the curve's end.
func (c *redCurve) at(avg float64, gentle bool) (pb float64, beyond bool) {
	switch {
	case avg < c.minTh:
		return 0, false
	case avg < c.maxTh:
		return c.maxP * (avg - c.minTh) / (c.maxTh - c.minTh), false
	case gentle && avg < 2*c.maxTh:
		return c.maxP + (1-c.maxP)*(avg-c.maxTh)/c.maxTh, false
	}
	return 1, true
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
		a.value = a.after(idleSlots)
	} else {
		a.value = smooth(a.value, float64(packets), a.weight)
	}
}

// after returns what the average would be after so many idle slots.
func (a *redAverage) after(idleSlots float64) float64 {
	if idleSlots == 0 {
		return a.value
	}
	return flushTiny(a.value * math.Exp(idleSlots*a.logKeep))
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
	env                   Env
	ecn, gentle, hardDrop bool
	spacing               spacing
	slotBits              float64

	idle      bool
	idleSince time.Duration
}

func newREDLink(env Env, args Args) redLink {
	size := args.Int("mean_size")
	if size == 0 {
		size = env.MTU
	}
	return redLink{
		env: env, ecn: args.Bool("ecn"), gentle: args.Bool("gentle"), hardDrop: args.Bool("hard_drop"),
		spacing: spacing(slices.Index(spacingNames, args["spacing"].Text)), slotBits: 8 * float64(size+env.Overhead),
	}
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
	if !l.idle || queued > 0 {
		return 0
	}
	slots := l.slotsUntil(now)
	l.idleSince = now
	return slots
}

// slotsUntil returns the idle slots that no average has been told of yet.
func (l *redLink) slotsUntil(now time.Duration) float64 {
	if !l.idle || now <= l.idleSince {
		return 0
	}
	return (now - l.idleSince).Seconds() * l.env.Rate() / l.slotBits
}

// judge reports whether p passes the curve at avg, and drops it if not. Along
// the curve, bias multiplies p_b, before the drops are spaced, and scale
// multiplies the final p_a.
func (l *redLink) judge(p *Packet, c *redCurve, avg, bias, scale float64) bool {
	if avg < c.minTh {
		c.count = -1
		return true
	}
	pb, beyond := c.at(avg, l.gentle)
	if beyond {
		c.count = 0
		if l.ecn && !l.hardDrop && p.Mark() {
			return true
		}
		l.env.Drop(p, Forced)
		return false
	}
	c.count++
	if !l.env.chance(scale * l.spacing.apply(bias*pb, c.count)) {
		return true
	}
	c.count = 0
	return l.env.signal(p, l.ecn)
}

// reportCurve gives the gauges of one curve: its average, and p_b there.
func (l *redLink) reportCurve(c *redCurve, avg float64, prefix string, report func(string, float64)) {
	pb, _ := c.at(avg, l.gentle)
	report(prefix+"average_packets", avg)
	report(prefix+"probability", pb)
}
