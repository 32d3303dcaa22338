package queue

import (
	"math"
	"time"
)

func init() {
	Register(Kind{
		Name:    "codel",
		Summary: "Controlled Delay (RFC 8289): drops at the head while the delay stays above a target",
		Params:  codelParams(false),
		New: func(env Env, args Args) (Manager, error) {
			return &codel{codelLaw: newCodelLaw(env, args)}, nil
		},
	})
}

func codelParams(ecn bool) []Param {
	return append(codelTargetParams(ecn),
		durationParam("ce_threshold", 0, 0, time.Minute, "delay above which every ECN-capable packet is marked; 0s is never"),
		boolParam("ce_l4s", false, "let ce_threshold mark ECT(1) packets alone"),
	)
}

func codelTargetParams(ecn bool) []Param {
	return []Param{
		durationParam("target", 5*time.Millisecond, time.Microsecond, time.Minute, "standing queueing delay that is accepted"),
		durationParam("interval", 100*time.Millisecond, time.Microsecond, time.Minute, "how long the delay may stay above the target; about the longest round trip"),
		ecnParam(ecn),
	}
}

type codel struct {
	codelLaw
	queue codelQueue
}

func (q *codel) Enqueue(p *Packet, now time.Duration) {
	if q.env.room(p, q.queued) {
		q.push(&q.queue, p, now)
	}
}

func (q *codel) Dequeue(now time.Duration) (*Packet, time.Duration) { return q.next(&q.queue, now), 0 }

func (q *codel) Gauges(now time.Duration, report func(string, float64)) {
	report("delay_ms", milliseconds(q.queue.fifo.wait(now)))
	report("count", indicator(q.queue.dropping)*float64(q.queue.count))
}

// A codelLaw is section 5 of RFC 8289, for one queue or for many in one buffer.
type codelLaw struct {
	env              Env
	ecn, ceL4S       bool
	target, interval time.Duration
	ceThreshold      time.Duration
	queued           Backlog // in all the queues
}

type codelQueue struct {
	fifo                 FIFO
	firstAbove, dropNext time.Duration
	count, lastCount     int
	above, dropping      bool
}

func newCodelLaw(env Env, args Args) codelLaw {
	return codelLaw{
		env: env, ecn: args.Bool("ecn"), target: args.Duration("target"), interval: args.Duration("interval"),
		ceThreshold: args.Duration("ce_threshold"), ceL4S: args.Bool("ce_l4s"),
	}
}

func (l *codelLaw) push(q *codelQueue, p *Packet, now time.Duration) {
	p.enqueued = now
	q.fifo.Push(p)
	l.queued.Packets++
	l.queued.Bytes += p.Size
}

func (l *codelLaw) pop(q *codelQueue) *Packet {
	p := q.fifo.Pop()
	if p != nil {
		l.queued.Packets--
		l.queued.Bytes -= p.Size
	}
	return p
}

// next returns the packet that q sends now, after any drops, or nil.
func (l *codelLaw) next(q *codelQueue, now time.Duration) *Packet {
	p, late := l.take(q, now)
	switch {
	case !late:
		q.dropping = false
	case !q.dropping:
		if !l.env.signal(p, l.ecn) {
			p, _ = l.take(q, now)
		}
		l.startDropping(q, now)
	default:
		for q.dropping && now >= q.dropNext {
			q.count++
			if l.env.signal(p, l.ecn) {
				q.dropNext += l.gap(q.count)
				break
			}
			if p, q.dropping = l.take(q, now); q.dropping {
				q.dropNext += l.gap(q.count)
			}
		}
	}
	if p != nil && l.ceThreshold > 0 && now-p.enqueued > l.ceThreshold && (!l.ceL4S || p.ECN == ECT1) {
		p.Mark()
	}
	return p
}

// take pops the head, and reports whether the delay has been above the target for an interval.
func (l *codelLaw) take(q *codelQueue, now time.Duration) (p *Packet, late bool) {
	p = l.pop(q)
	switch {
	case p == nil || now-p.enqueued < l.target || l.queued.Bytes <= l.env.MTU:
		q.above = false
	case !q.above:
		q.above, q.firstAbove = true, now
	default:
		late = now-q.firstAbove >= l.interval
	}
	return p, late
}

// startDropping resumes at the rate that last controlled the queue, if that was recent.
func (l *codelLaw) startDropping(q *codelQueue, now time.Duration) {
	delta := q.count - q.lastCount
	q.count = 1
	if delta > 1 && now-q.dropNext < 16*l.interval {
		q.count = delta
	}
	q.dropping, q.lastCount, q.dropNext = true, q.count, now+l.gap(q.count)
}

func (l *codelLaw) gap(count int) time.Duration {
	return time.Duration(float64(l.interval) / math.Sqrt(float64(count)))
}
