package intserv

import "time"

// A flow is in one heap of each kind at most.
const (
	clockSlot = iota
	timerSlot
	slots
)

// A flowHeap orders reserved flows by a time. Unlike container/heap it keeps the
// keys side by side, so a comparison does not touch the flows' memory.
type flowHeap struct {
	slot  int
	items []heapItem
}

type heapItem struct {
	key  time.Duration
	flow *flow
}

// first returns the flow with the least key, or nil.
func (h *flowHeap) first() (*flow, time.Duration) {
	if len(h.items) == 0 {
		return nil, 0
	}
	return h.items[0].flow, h.items[0].key
}

// set adds f, or changes its key.
func (h *flowHeap) set(f *flow, key time.Duration) {
	i := f.heapAt[h.slot] - 1
	if i < 0 {
		i = len(h.items)
		h.items = append(h.items, heapItem{})
	}
	h.settle(i, heapItem{key, f})
}

// remove takes f out if it is there.
func (h *flowHeap) remove(f *flow) {
	i, end := f.heapAt[h.slot]-1, len(h.items)-1
	if i < 0 {
		return
	}
	last := h.items[end]
	f.heapAt[h.slot], h.items[end] = 0, heapItem{}
	if h.items = h.items[:end]; i < end {
		h.settle(i, last)
	}
}

// settle moves a hole from i up or down to where item belongs, and fills it.
func (h *flowHeap) settle(i int, item heapItem) {
	for i > 0 && item.key < h.items[(i-1)/2].key {
		h.put(i, h.items[(i-1)/2])
		i = (i - 1) / 2
	}
	for child := 2*i + 1; child < len(h.items); child = 2*i + 1 {
		if child+1 < len(h.items) && h.items[child+1].key < h.items[child].key {
			child++
		}
		if item.key <= h.items[child].key {
			break
		}
		h.put(i, h.items[child])
		i = child
	}
	h.put(i, item)
}

func (h *flowHeap) put(i int, item heapItem) {
	h.items[i] = item
	item.flow.heapAt[h.slot] = i + 1
}
