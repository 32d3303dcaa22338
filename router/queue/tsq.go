package queue

import (
	"fmt"
	"math/bits"
	"slices"
	"strings"
	"time"

	"github.com/queuelab/queuelab/internal/wire/dscp"
)

func init() {
	Register(Kind{
		Name:    "tsq",
		Summary: "Traffic Sensitive QoS: a low delay hint cuts in line, and pays with a higher drop probability",
		Params: []Param{
			{Name: "base", Type: Queue, Default: Value{Queue: &Spec{Kind: "pi"}}, Help: "the manager that gives the drop probability, such as red, pi, blue or pie"},
			durationParam("latency", 40*time.Millisecond, time.Microsecond, time.Minute, "propagation delay assumed for all flows, the paper's l"),
		},
		New: newTSQ,
	})
}

// tsq is figure 2 of Claypool, Kinicki and Kumar. The queue is sorted by weight.
// Weights never fall within one hint, so it is kept as one lane for each hint:
// insertion is an append, and a packet's place is a binary search in each lane
// that it may overtake.
type tsq struct {
	env     Env
	base    Controller
	latency float64 // seconds

	lanes    [dscp.MaxHint]tsqLane // by hint - 1
	occupied uint32                // a bit for each lane that has packets
	queued   Backlog
	arrivals uint64
}

func newTSQ(env Env, args Args) (Manager, error) {
	spec := *args["base"].Queue
	m, err := New(spec, env)
	if err != nil {
		return nil, fmt.Errorf("base: %w", err)
	}
	base, ok := m.(Controller)
	if !ok {
		return nil, fmt.Errorf("base: %s has no single drop probability to raise: choose one of %s",
			spec.Kind, strings.Join(controllerKinds(env), ", "))
	}
	return &tsq{env: env, base: base, latency: args.Float("latency")}, nil
}

// controllerKinds tries each kind with its defaults, except those that hold
// other managers and so could lead back here.
func controllerKinds(env Env) (names []string) {
	for _, k := range Kinds() {
		if slices.ContainsFunc(k.Params, func(p Param) bool { return p.Type == Queue || p.Type == Classes }) {
			continue
		}
		m, err := New(Spec{Kind: k.Name}, env)
		if _, ok := m.(Controller); ok && err == nil {
			names = append(names, k.Name)
		}
	}
	return names
}

func (q *tsq) Enqueue(p *Packet, now time.Duration) {
	hint := dscp.Hint(p.DSCP)
	secondsPerByte := 8 / q.env.Rate()
	drain := float64(q.queued.Bytes+q.queued.Packets*q.env.Overhead) * secondsPerByte
	weight := now + time.Duration(float64(hint)*drain/dscp.MaxHint*float64(time.Second))

	// The drain time falls by a whole packet at each departure, and with a rise
	// in rate. Equation 2 alone would then let a packet pass one whose hint is no
	// higher, and so reorder a flow.
	noHigher := uint32(1)<<hint - 1
	for m := q.occupied & noHigher; m != 0; m &= m - 1 {
		weight = max(weight, q.lanes[bits.TrailingZeros32(m)].last)
	}
	var passed int64
	for m := q.occupied &^ noHigher; m != 0; m &= m - 1 {
		passed += q.lanes[bits.TrailingZeros32(m)].bytesAfter(weight)
	}
	ratio := (q.latency + drain) / (q.latency + (drain - float64(passed)*secondsPerByte))
	if !q.base.Admit(p, q.queued, ratio*ratio, now) {
		return
	}
	q.arrivals++
	q.lanes[hint-1].push(tsqEntry{packet: p, weight: weight, arrival: q.arrivals}, p.Size+q.env.Overhead)
	q.occupied |= 1 << (hint - 1)
	q.queued.Packets++
	q.queued.Bytes += p.Size
}

func (q *tsq) Dequeue(now time.Duration) (*Packet, time.Duration) {
	if q.occupied == 0 {
		q.base.Depart(nil, q.queued, now)
		return nil, 0
	}
	var first *tsqEntry
	var lane int
	for m := q.occupied; m != 0; m &= m - 1 {
		i := bits.TrailingZeros32(m)
		if e := q.lanes[i].at(0); first == nil || e.before(first) {
			first, lane = e, i
		}
	}
	p := first.packet
	if q.lanes[lane].pop(); q.lanes[lane].len == 0 {
		q.occupied &^= 1 << lane
	}
	q.base.Depart(p, q.queued, now)
	q.queued.Packets--
	q.queued.Bytes -= p.Size
	return p, 0
}

func (q *tsq) Gauges(now time.Duration, report func(string, float64)) {
	if g, ok := q.base.(Gauger); ok {
		g.Gauges(now, report)
	}
}

type tsqEntry struct {
	packet  *Packet
	weight  time.Duration
	arrival uint64
	offset  int64 // the lane's total before this packet
}

func (e *tsqEntry) before(o *tsqEntry) bool {
	return e.weight < o.weight || (e.weight == o.weight && e.arrival < o.arrival)
}

// A tsqLane is a ring of entries in order of weight.
type tsqLane struct {
	ring      []tsqEntry // the length is a power of two
	head, len int
	last      time.Duration // the greatest weight
	total     int64         // bytes ever pushed, with overhead
}

func (l *tsqLane) at(i int) *tsqEntry { return &l.ring[(l.head+i)&(len(l.ring)-1)] }

func (l *tsqLane) push(e tsqEntry, bytes int) {
	if l.len == len(l.ring) {
		grown := make([]tsqEntry, max(16, 2*l.len))
		n := copy(grown, l.ring[l.head:])
		copy(grown[n:], l.ring[:l.head])
		l.ring, l.head = grown, 0
	}
	e.offset = l.total
	*l.at(l.len) = e
	l.len++
	l.last = e.weight
	l.total += int64(bytes)
}

func (l *tsqLane) pop() {
	l.head = (l.head + 1) & (len(l.ring) - 1)
	l.len--
}

// bytesAfter sums the packets that weigh more than weight. The lane is not empty.
func (l *tsqLane) bytesAfter(weight time.Duration) int64 {
	if l.last <= weight {
		return 0
	}
	lo, hi := 0, l.len-1
	for lo < hi {
		if mid := (lo + hi) / 2; l.at(mid).weight > weight {
			hi = mid
		} else {
			lo = mid + 1
		}
	}
	return l.total - l.at(lo).offset
}
