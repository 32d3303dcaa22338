package fabric

import "time"

// timers is a binary heap of the links that have an event to come. It is the
// hottest code of a simulation, which is why it does not use container/heap.
type timers []timer

type timer struct {
	at   time.Duration
	link *link
}

// before puts events of the same instant in the order of their links, so that no other event can swap them.
func (t timer) before(u timer) bool {
	return t.at < u.at || t.at == u.at && t.link.index < u.link.index
}

// update moves a link to the place of its next event, or takes it out.
func (h *timers) update(l *link) {
	t := timer{l.nextEvent(), l}
	switch {
	case t.at != Never && l.slot >= 0:
		h.place(l.slot, t)
	case t.at != Never:
		*h = append(*h, t)
		h.place(len(*h)-1, t)
	case l.slot >= 0:
		slot, last := l.slot, (*h)[len(*h)-1]
		*h, l.slot = (*h)[:len(*h)-1], -1
		if last.link != l {
			h.place(slot, last)
		}
	}
}

// place fills the hole at i with t, moving it up or down as its time requires.
func (h timers) place(i int, t timer) {
	for i > 0 && t.before(h[(i-1)/2]) {
		h.set(i, h[(i-1)/2])
		i = (i - 1) / 2
	}
	for child := 2*i + 1; child < len(h); child = 2*i + 1 {
		if child+1 < len(h) && h[child+1].before(h[child]) {
			child++
		}
		if !h[child].before(t) {
			break
		}
		h.set(i, h[child])
		i = child
	}
	h.set(i, t)
}

func (h timers) set(i int, t timer) {
	h[i] = t
	t.link.slot = i
}
