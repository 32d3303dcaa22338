package queue

import "time"

func init() {
	Register(Kind{
		Name:    "fq_codel",
		Summary: "Flow Queue CoDel (RFC 8290): a CoDel queue for each flow, served in turn, sparse flows first",
		Params:  append(codelParams(true), fqParams()...),
		New: func(env Env, args Args) (Manager, error) {
			scheduler, err := newFQScheduler[codelQueue](env, args)
			if err != nil {
				return nil, err
			}
			return &fqCodel{newCodelLaw(env, args), scheduler}, nil
		},
	})
}

// fqCodel is section 4 of RFC 8290.
type fqCodel struct {
	codelLaw
	fqScheduler[codelQueue]
}

func (q *fqCodel) Enqueue(p *Packet, now time.Duration) {
	f := q.queueOf(p.Flow, q.env.Rand)
	q.push(&f.state, p, now)
	q.wake(f)
	for !q.env.Limit.Holds(q.queued.Packets, q.queued.Bytes) {
		q.shed()
	}
}

// shed drops from the queue with the most bytes until half of them are gone, as
// Linux does, or 64 packets.
func (q *fqCodel) shed() {
	var fattest *codelQueue
	for f := range q.all {
		if fattest == nil || f.fifo.bytes > fattest.fifo.bytes {
			fattest = f
		}
	}
	half := fattest.fifo.bytes / 2
	for range 64 {
		if q.env.Drop(q.pop(fattest), Overflow); fattest.fifo.bytes <= half {
			return
		}
	}
}

func (q *fqCodel) Dequeue(now time.Duration) (*Packet, time.Duration) {
	for f := q.current(); f != nil; f = q.current() {
		if p := q.next(&f.state, now); p != nil {
			f.credits -= float64(p.Size + q.env.Overhead)
			return p, 0
		}
		q.skip()
	}
	return nil, 0
}

func (q *fqCodel) Gauges(_ time.Duration, report func(string, float64)) {
	var busy, dropping float64
	for f := range q.all {
		busy, dropping = busy+indicator(f.fifo.len > 0), dropping+indicator(f.dropping)
	}
	report("busy_queues", busy)
	report("dropping_queues", dropping)
}
