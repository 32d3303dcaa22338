package virtual

import (
	"time"

	"github.com/queuelab/queuelab/router"
)

// An agenda is a binary heap with one timer for each of a fixed number of owners. A timer
// is only ever brought forward, but for the first: one that should be later just rings in vain.
// It is as hot as the network's own heap, and so does not use container/heap either.
type agenda struct {
	heap  []timer
	place []int32 // by owner
}

type timer struct {
	at    time.Duration
	owner int
}

func (t timer) before(u timer) bool { return t.at < u.at || t.at == u.at && t.owner < u.owner }

func newAgenda(owners int) agenda {
	a := agenda{heap: make([]timer, owners), place: make([]int32, owners)}
	for i := range owners {
		a.set(i, timer{router.Never, i})
	}
	return a
}

func (a *agenda) first() (owner int, at time.Duration) {
	if len(a.heap) == 0 {
		return 0, router.Never
	}
	return a.heap[0].owner, a.heap[0].at
}

// bringForward sets an owner's timer, unless that would make it later.
func (a *agenda) bringForward(owner int, at time.Duration) {
	i, t := int(a.place[owner]), timer{at, owner}
	if at >= a.heap[i].at {
		return
	}
	for ; i > 0 && t.before(a.heap[(i-1)/2]); i = (i - 1) / 2 {
		a.set(i, a.heap[(i-1)/2])
	}
	a.set(i, t)
}

// replaceFirst gives the first timer a time that is no earlier.
func (a *agenda) replaceFirst(at time.Duration) {
	i, t := 0, timer{at, a.heap[0].owner}
	for child := 1; child < len(a.heap); child = 2*i + 1 {
		if child+1 < len(a.heap) && a.heap[child+1].before(a.heap[child]) {
			child++
		}
		if !a.heap[child].before(t) {
			break
		}
		a.set(i, a.heap[child])
		i = child
	}
	a.set(i, t)
}

func (a *agenda) set(i int, t timer) { a.heap[i], a.place[t.owner] = t, int32(i) }
