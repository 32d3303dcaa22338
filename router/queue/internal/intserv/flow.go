package intserv

import (
	"time"

	"github.com/queuelab/queuelab/internal/plan/reserve"
	"github.com/queuelab/queuelab/router/internal/tokens"
)

// fiveTuple is packed so that maps hash it as plain memory.
type fiveTuple struct{ to, from uint64 }

func pack(k reserve.Key) uint64 { return uint64(k.Dst)<<24 | uint64(k.Port)<<8 | uint64(k.Protocol) }

// held is a packet in the buffer.
type held struct {
	id int32
	// marked packets are the first to be pushed out.
	marked  bool
	size    int
	arrived time.Duration
}

// An entry is a packet in its flow's queue and, if marked, in the list of marked
// packets that is embedded in that queue (the paper's figure 5).
type entry struct {
	held
	next, prev, nextMarked *entry
}

// A flow is one queue.
type flow struct {
	key                     fiveTuple
	head, tail              *entry
	firstMarked, lastMarked *entry
	// used counts all packets, marked the marked ones among them.
	used, marked Room
	// markedAt is the flow's place in its partition's list of flows with marks.
	markedAt int

	// The flow's place in a deficit round robin.
	next, prev *flow
	deficit    int

	// reservation is nil for best effort.
	*reservation
}

// A reservation is the state of a guaranteed or controlled-load flow.
type reservation struct {
	class *class
	// rate is the guaranteed rate or the effective bandwidth, and zero once ended.
	rate float64
	// until is when the reservation ends. An ended flow stays until it has drained.
	until time.Duration
	ended bool

	// finish is the stamp of the head, lastFinish of the last packet sent in profile.
	finish, lastFinish time.Duration
	// queuedIn is the half of the virtual clock that holds the flow, or nil.
	queuedIn *flowHeap
	// heapAt is the flow's place in each kind of heap plus one, or zero.
	heapAt [slots]int

	// buffer is a guaranteed flow's allotment.
	buffer Room

	// The rest is for controlled load.
	maxPacket int
	contract  tokens.Bucket
	estimator estimator
}

func (f *flow) push(e *entry) {
	e.prev = f.tail
	if f.tail == nil {
		f.head = e
	} else {
		f.tail.next = e
	}
	f.tail = e
	f.used = f.used.plus(one(e.size))
	if !e.marked {
		return
	}
	if f.lastMarked == nil {
		f.firstMarked = e
	} else {
		f.lastMarked.nextMarked = e
	}
	f.lastMarked = e
	f.marked = f.marked.plus(one(e.size))
}

// unlink removes e. If e is marked it must be the first that is.
func (f *flow) unlink(e *entry) {
	if e.prev == nil {
		f.head = e.next
	} else {
		e.prev.next = e.next
	}
	if e.next == nil {
		f.tail = e.prev
	} else {
		e.next.prev = e.prev
	}
	f.used = f.used.minus(one(e.size))
	if !e.marked {
		return
	}
	if f.firstMarked = e.nextMarked; f.firstMarked == nil {
		f.lastMarked = nil
	}
	f.marked = f.marked.minus(one(e.size))
}

// A pool recycles entries and best-effort flows. It never has more of either
// than the buffer has held packets at once.
type pool struct {
	entries *entry
	flows   *flow
}

func (p *pool) entry(h held) *entry {
	e := p.entries
	if e == nil {
		return &entry{held: h}
	}
	p.entries = e.next
	*e = entry{held: h}
	return e
}

func (p *pool) freeEntry(e *entry) held {
	e.next, p.entries = p.entries, e
	return e.held
}

func (p *pool) flow(key fiveTuple) *flow {
	f := p.flows
	if f == nil {
		return &flow{key: key}
	}
	p.flows, f.key = f.next, key
	return f
}

// freeFlow takes an empty flow that has left its round.
func (p *pool) freeFlow(f *flow) { f.next, p.flows = p.flows, f }
