package queue

import "time"

func init() {
	Register(Kind{
		Name:    "fq_pie",
		Summary: "Flow Queue PIE: a PIE queue for each flow, served in turn, sparse flows first",
		Params:  append(pieParams(), fqParams()...),
		New: func(env Env, args Args) (Manager, error) {
			scheduler, err := newFQScheduler[pieQueue](env, args)
			if err != nil {
				return nil, err
			}
			return &fqPIE{fqScheduler: scheduler, law: newPIELaw(env, args)}, nil
		},
	})
}

// fqPIE is the scheduler of RFC 8290 over the law of RFC 8033. As in Linux, a
// full buffer drops the arrival.
type fqPIE struct {
	fqScheduler[pieQueue]
	law    *pieLaw
	queued Backlog // in all the queues
}

type pieQueue struct {
	pie
	fifo FIFO
}

func (q *fqPIE) Enqueue(p *Packet, now time.Duration) {
	if !q.law.env.room(p, q.queued) {
		return
	}
	f := q.queueOf(p.Flow, q.law.env.Rand)
	own := &f.state
	if own.pieLaw == nil {
		own.pie = newPIE(q.law)
	}
	if own.Admit(p, own.fifo.backlog(), 1, now) {
		own.fifo.Push(p)
		q.queued.Packets++
		q.queued.Bytes += p.Size
		q.wake(f)
	}
}

func (q *fqPIE) Dequeue(now time.Duration) (*Packet, time.Duration) {
	for f := q.current(); f != nil; f = q.current() {
		queued := f.state.fifo.backlog()
		if p := f.state.fifo.Pop(); p != nil {
			f.state.Depart(p, queued, now)
			f.credits -= float64(p.Size + q.law.env.Overhead)
			q.queued.Packets--
			q.queued.Bytes -= p.Size
			return p, 0
		}
		q.skip()
	}
	return nil, 0
}

func (q *fqPIE) Gauges(now time.Duration, report func(string, float64)) {
	var busy, highest float64
	for f := range q.all {
		ahead := f.pie
		ahead.catchUp(now)
		busy, highest = busy+indicator(f.fifo.len > 0), max(highest, ahead.prob)
	}
	report("busy_queues", busy)
	report("highest_probability", highest)
}
