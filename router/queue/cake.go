package queue

import (
	"container/heap"
	"time"
)

func init() {
	Register(Kind{
		Name:    "cake",
		Summary: "CAKE: fair between hosts and between their flows, with DiffServ tins and the COBALT law",
		Params: append(codelTargetParams(true),
			choiceParam("tins", tinLayouts, 1, "how codepoints are sorted into classes"),
			choiceParam("fairness", []string{"triple-isolate", "dual-srchost", "dual-dsthost", "flows"}, 0,
				"who gets equal shares: the hosts at both ends, the sources, the destinations, or the flows"),
		),
		New: newCake,
	})
}

// cake follows Høiland-Jørgensen, Täht and Morton (2018), with the constants of
// Linux. It has no shaper: the link is one. A departure picks a tin by its
// clock, a flow by round robin, and then lets COBALT judge the flow's head.
type cake struct {
	env                     Env
	ecn                     bool
	target, interval        time.Duration
	bySource, byDestination bool

	tins   []cakeTin // from the lowest precedence up
	tinOf  [codepoints]uint8
	rate   float64 // that the tins are set for
	queued Backlog
	busy   cakeHeap
}

func newCake(env Env, args Args) (Manager, error) {
	fairness := args["fairness"].Text
	q := &cake{
		env: env, ecn: args.Bool("ecn"), target: args.Duration("target"), interval: args.Duration("interval"),
		bySource:      fairness == "triple-isolate" || fairness == "dual-srchost",
		byDestination: fairness == "triple-isolate" || fairness == "dual-dsthost",
	}
	var classes []Class
	for _, spec := range tinSpecs(args["tins"].Text) {
		q.tins, classes = append(q.tins, cakeTin{share: spec.share}), append(classes, Class{DSCP: spec.dscp})
	}
	var err error
	q.tinOf, err = assignCodepoints(classes)
	return q, err
}

func (q *cake) followRate(now time.Duration) {
	if rate := q.env.Rate(); rate != q.rate {
		q.rate = rate
		for i := range q.tins {
			q.tins[i].follow(rate, q.env.MTU+q.env.Overhead, q.target, q.interval, now)
		}
	}
}

func (q *cake) Enqueue(p *Packet, now time.Duration) {
	q.followRate(now)
	t := &q.tins[q.tinOf[p.DSCP%codepoints]]
	if t.packets == 0 {
		t.clock = max(t.clock, now)
	}
	f := t.queueOf(p.Flow, q.env.Rand)
	own := &f.state
	if !f.listed {
		t.law.rest(&own.cobalt, own.idleSince, now)
		f.listed, f.credits = true, q.quantumOf(own)
		t.fresh.push(f)
		heap.Push(&q.busy, own)
	} else if own.old {
		t.setBulk(own, true)
	}
	p.enqueued = now
	own.fifo.Push(p)
	q.count(own, 1, p.Size)
	for !q.env.Limit.Holds(q.queued.Packets, q.queued.Bytes) {
		fattest := q.busy[0]
		fattest.tin.law.overflowed(&fattest.cobalt, now)
		q.env.Drop(q.pop(fattest), Overflow)
	}
}

func (q *cake) Dequeue(now time.Duration) (*Packet, time.Duration) {
	q.followRate(now)
	for t := q.nextTin(now); t != nil; t = q.nextTin(now) {
		f := q.nextFlow(t)
		if p := q.take(&f.state, now); p != nil {
			f.credits -= float64(p.Size + q.env.Overhead)
			t.charge(p.Size+q.env.Overhead, now)
			return p, 0
		}
		own := &t.first().pop().state
		t.setBulk(own, false)
		heap.Remove(&q.busy, own.rank)
		f.listed, own.old, own.shared, own.idleSince = false, false, false, now
	}
	return nil, 0
}

// nextTin returns the highest tin that is within its share, or else the one that will be so first.
func (q *cake) nextTin(now time.Duration) (next *cakeTin) {
	for i := range q.tins {
		if t := &q.tins[i]; t.first().head != nil && (next == nil || t.clock <= max(now, next.clock)) {
			next = t
		}
	}
	return next
}

func (q *cake) nextFlow(t *cakeTin) *fqQueue[cakeFlow] {
	for {
		list := t.first()
		f := list.head
		if f.credits > 0 {
			return f
		}
		if f.state.old = true; f.state.fifo.len > 0 {
			t.setBulk(&f.state, true)
		}
		f.credits += q.quantumOf(&f.state)
		t.old.push(list.pop())
	}
}

// quantumOf divides a host's quantum among its bulk flows.
func (q *cake) quantumOf(f *cakeFlow) float64 {
	flows := 1
	if q.bySource {
		flows = max(flows, f.tin.bySource[f.flow.Src])
	}
	if q.byDestination {
		flows = max(flows, f.tin.byDestination[f.flow.Dst])
	}
	return f.tin.quantum / float64(flows)
}

// take returns the packet that f sends now, after any drops, or nil. A flow's
// last packet is never dropped, since its sender would need a timeout to notice.
func (q *cake) take(f *cakeFlow, now time.Duration) *Packet {
	for f.fifo.len > 0 {
		p := q.pop(f)
		why := f.tin.law.judge(&f.cobalt, p, &q.env, q.ecn, now)
		if why == "" || f.fifo.len == 0 {
			return p
		}
		q.env.Drop(p, why)
	}
	return nil
}

func (q *cake) pop(f *cakeFlow) *Packet {
	p := f.fifo.Pop()
	q.count(f, -1, -p.Size)
	return p
}

// count records a change in f's queue.
func (q *cake) count(f *cakeFlow, packets, bytes int) {
	f.tin.packets += packets
	q.queued.Packets += packets
	q.queued.Bytes += bytes
	heap.Fix(&q.busy, f.rank)
}

func (q *cake) Gauges(_ time.Duration, report func(string, float64)) {
	var busy, dropping, blue float64
	for _, f := range q.busy {
		busy, dropping, blue = busy+indicator(f.fifo.len > 0), dropping+indicator(f.cobalt.dropping), max(blue, f.cobalt.blue)
	}
	report("busy_queues", busy)
	report("dropping_queues", dropping)
	report("highest_blue_probability", blue)
}

// A cakeHeap holds the flows that take turns, the one with the most bytes first.
type cakeHeap []*cakeFlow

func (h cakeHeap) Len() int           { return len(h) }
func (h cakeHeap) Less(i, j int) bool { return h[i].fifo.bytes > h[j].fifo.bytes }

func (h cakeHeap) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].rank, h[j].rank = i, j
}

func (h *cakeHeap) Push(x any) {
	f := x.(*cakeFlow)
	f.rank, *h = len(*h), append(*h, f)
}

func (h *cakeHeap) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}
