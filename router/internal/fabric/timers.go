package fabric

import "time"

// timers is a binary heap of the links that have an event to come. It is the
// hottest code of a simulation, which is why it does not use container/heap.
type timers []timer

type timer struct {
	at   time.Duration
	link *link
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
	for i > 0 && h[(i-1)/2].at > t.at {
		h.set(i, h[(i-1)/2])
		i = (i - 1) / 2
	}
	for child := 2*i + 1; child < len(h); child = 2*i + 1 {
		if child+1 < len(h) && h[child+1].at < h[child].at {
			child++
		}
		if h[child].at >= t.at {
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
