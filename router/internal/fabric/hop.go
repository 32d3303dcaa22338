package fabric

import (
	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/wire/datagram"
)

// hopWindow is how many of a flow's latest arrivals have their fate remembered.
const hopWindow = 1024

// A hop follows the pattern of one flow's losses at one link. It only measures:
// no manager sees it. Packets of the warm-up pass through it uncounted.
type hop struct {
	telemetry.Hop
	// Push-out drops packets in another order than they came, so a drop looks
	// at both its neighbours in dropped, a ring of bits by arrival number.
	arrivals int64
	dropped  [hopWindow / 64]uint64
	lastDrop int64

	rtp      datagram.Extender
	expected int64
}

func (h *hop) arrive(count bool) (seq int64) {
	seq = h.arrivals
	h.arrivals++
	h.dropped[seq%hopWindow/64] &^= 1 << (seq % 64)
	if count {
		h.Arrivals++
	}
	return seq
}

func (h *hop) remembers(seq int64) bool {
	return seq >= max(h.arrivals-hopWindow, 0) && seq < h.arrivals
}

func (h *hop) wasDropped(seq int64) bool {
	return seq == h.lastDrop || h.remembers(seq) && h.dropped[seq%hopWindow/64]&(1<<(seq%64)) != 0
}

func (h *hop) drop(seq int64, count bool) {
	if !count {
		return
	}
	h.Drops++
	for _, neighbour := range [...]int64{seq - 1, seq + 1} {
		if h.wasDropped(neighbour) {
			h.Pairs++
		}
	}
	if h.remembers(seq) {
		h.dropped[seq%hopWindow/64] |= 1 << (seq % 64)
	}
	h.lastDrop = seq
}

// depart looks for holes in the flow's own sequence numbers.
func (h *hop) depart(payload []byte, count bool) {
	// By the low 16 bits of a number alone, a long outage would look like a step back.
	seq, ok := h.rtp.Number(payload, h.expected)
	if !ok {
		return
	}
	ahead := seq - h.expected
	if ahead >= 0 {
		h.expected = seq + 1
	}
	switch {
	case !count:
	case ahead > 0:
		h.Gaps++
		h.Missing += ahead
	case ahead < 0 && h.Missing > 0: // overtaken on an earlier link, not lost
		h.Missing--
		h.Gaps = min(h.Gaps, h.Missing)
	}
}
