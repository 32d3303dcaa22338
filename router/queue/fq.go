package queue

import (
	"fmt"
	"math/bits"
	"math/rand/v2"
)

const leastQuantum = 64

func fqParams() []Param {
	return []Param{
		numberParam("flows", Integer, 1024, 1, 65536, "number of queues that flows are hashed into"),
		numberParam("quantum", Bytes, 0, 0, 1<<20, "what a queue may send in each round; 0B is a packet of the MTU"),
	}
}

// An fqScheduler is the deficit round robin of RFC 8290, which serves new
// queues before old ones. Q is a queue's packets and its control law.
type fqScheduler[Q any] struct {
	fqRound[Q]
	quantum float64
	flows   int

	salt   uint64
	queues []fqQueue[Q] // made at the first packet: many links never see one
}

type fqQueue[Q any] struct {
	state   Q
	credits float64
	listed  bool
	behind  *fqQueue[Q]
}

func newFQScheduler[Q any](env Env, args Args) (fqScheduler[Q], error) {
	quantum := args.Int("quantum")
	if quantum == 0 {
		quantum = env.MTU + env.Overhead
	} else if quantum < leastQuantum {
		return fqScheduler[Q]{}, fmt.Errorf("quantum: %dB is out of range: give %dB or more, or leave it out for the MTU", quantum, leastQuantum)
	}
	return fqScheduler[Q]{quantum: float64(quantum), flows: args.Int("flows")}, nil
}

func (s *fqScheduler[Q]) queueOf(f Flow, random *rand.Rand) *fqQueue[Q] {
	if s.queues == nil {
		s.queues, s.salt = make([]fqQueue[Q], s.flows), random.Uint64()
	}
	return &s.queues[f.key().bucket(s.salt, s.flows)]
}

// wake is told of each queue that has taken a packet.
func (s *fqScheduler[Q]) wake(f *fqQueue[Q]) {
	if !f.listed {
		f.listed, f.credits = true, s.quantum
		s.fresh.push(f)
	}
}

// current returns the queue whose turn it is, or nil.
func (s *fqScheduler[Q]) current() *fqQueue[Q] {
	for {
		list := s.first()
		f := list.head
		if f == nil || f.credits > 0 {
			return f
		}
		f.credits += s.quantum
		s.old.push(list.pop())
	}
}

// skip passes over the current queue, which is empty. A new one takes a turn
// among the old ones, or a flow at just the right rate could stay new for ever
// and starve them.
func (s *fqScheduler[Q]) skip() {
	if s.fresh.head != nil {
		s.old.push(s.fresh.pop())
	} else {
		s.old.pop().listed = false
	}
}

// An fqRound holds the queues that take turns.
type fqRound[Q any] struct{ fresh, old fqList[Q] }

// first returns the list whose head comes next.
func (r *fqRound[Q]) first() *fqList[Q] {
	if r.fresh.head != nil {
		return &r.fresh
	}
	return &r.old
}

// all ranges over the queues' states.
func (r *fqRound[Q]) all(yield func(*Q) bool) {
	for _, f := range [...]*fqQueue[Q]{r.fresh.head, r.old.head} {
		for ; f != nil; f = f.behind {
			if !yield(&f.state) {
				return
			}
		}
	}
}

type fqList[Q any] struct{ head, tail *fqQueue[Q] }

func (l *fqList[Q]) push(f *fqQueue[Q]) {
	f.behind = nil
	if l.head == nil {
		l.head = f
	} else {
		l.tail.behind = f
	}
	l.tail = f
}

func (l *fqList[Q]) pop() *fqQueue[Q] {
	f := l.head
	l.head = f.behind
	return f
}

// bucket hashes a flow to a number below n.
func (k flowKey) bucket(salt uint64, n int) int {
	i, _ := bits.Mul64(scramble(scramble(k.addresses^salt)^k.rest), uint64(n))
	return int(i)
}

// scramble is the finaliser of SplitMix64. Unlike hash/maphash it can be seeded repeatably.
func scramble(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
