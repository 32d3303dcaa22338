package intserv

import "time"

// A partition is a part of the buffer that its flows share with no others.
type partition struct {
	size, used, marked Room
	// withMarks lists the flows that have marked packets.
	withMarks []*flow
	// longest is the quasi-longest queue: a register that only the flow of each
	// arrival and departure is compared with.
	longest *flow
}

func (pt *partition) fits(size int) bool { return pt.size.holds(pt.used.plus(one(size))) }

// fitsWithout reports whether a packet would fit if that much were pushed out.
func (pt *partition) fitsWithout(gone Room, size int) bool {
	return pt.size.holds(pt.used.minus(gone).plus(one(size)))
}

func (pt *partition) add(f *flow, e *entry) {
	if e.marked {
		if f.firstMarked == nil {
			f.markedAt = len(pt.withMarks)
			pt.withMarks = append(pt.withMarks, f)
		}
		pt.marked = pt.marked.plus(one(e.size))
	}
	f.push(e)
	pt.used = pt.used.plus(one(e.size))
	pt.compare(f)
}

func (pt *partition) remove(f *flow, e *entry) *entry {
	f.unlink(e)
	pt.used = pt.used.minus(one(e.size))
	if e.marked {
		pt.marked = pt.marked.minus(one(e.size))
		if f.firstMarked == nil {
			end := len(pt.withMarks) - 1
			last := pt.withMarks[end]
			pt.withMarks[f.markedAt], last.markedAt = last, f.markedAt
			pt.withMarks[end] = nil
			pt.withMarks = pt.withMarks[:end]
		}
	}
	pt.compare(f)
	return e
}

func (pt *partition) compare(f *flow) {
	if pt.longest == nil || f.used.Bytes > pt.longest.used.Bytes {
		pt.longest = f
	}
}

// bestEffortTakes is the dynamic threshold of Choudhury and Hahne: a queue may
// grow while it is shorter than Alpha times the free room. f is nil if empty.
func (n *Node) bestEffortTakes(f *flow, size int) (why Fate, ok bool) {
	if !n.bestEffort.fits(size) {
		return NoRoom, false
	}
	if f == nil {
		return 0, true
	}
	free := n.bestEffort.size.minus(n.bestEffort.used)
	return OverThreshold, float64(f.used.Packets) < n.cfg.Alpha*float64(free.Packets) &&
		float64(f.used.Bytes) < n.cfg.Alpha*float64(free.Bytes)
}

// expendable reports whether the buffer treats an arrival as out of profile.
//
// The paper goes by the mark from upstream alone. But a node marks whatever it
// sends ahead of the flow's clock, which on a quiet link is much of a conforming
// flow, while a flow that nobody has policed arrives unmarked. So a guaranteed
// packet is judged by its flow's allotment instead, and a controlled-load
// packet's mark counts only if its flow is beyond its token bucket too.
func (n *Node) expendable(f *flow, p held, now time.Duration) bool {
	switch {
	case n.cfg.TrustMarks:
		return p.marked
	case f.class == &n.gs:
		return !f.buffer.holds(f.used.minus(f.marked).plus(one(p.size)))
	}
	return !f.contract.Take(p.size, now) && p.marked
}

// makeRoom is selective push-out: SP for guaranteed flows and SP+ for controlled
// load. It pushes nothing out for a packet that would not fit even then.
func (n *Node) makeRoom(f *flow, p held, now time.Duration) bool {
	pt, plus := &f.class.partition, f.class == &n.cl
	switch {
	case pt.fits(p.size):
		return true
	case p.marked, plus && n.cfg.TailDrop:
		return false
	case f.ended && f.marked == f.used:
		// It could lose its last packet, and be forgotten, while p is on its way in.
		return false
	}
	if pt.fitsWithout(pt.marked, p.size) {
		n.pushOutMarked(pt, p.size, now)
		return true
	}
	if !plus || pt.longest == nil {
		return false
	}

	// The queues are compared as they will be without their marked packets.
	victim := pt.longest
	spare := victim.used.minus(victim.marked)
	if victim == f || f.used.Bytes-f.marked.Bytes+p.size > spare.Bytes || !pt.fitsWithout(pt.marked.plus(spare), p.size) {
		pt.compare(f)
		return false
	}
	n.pushOutMarked(pt, p.size, now)
	for !pt.fits(p.size) {
		n.cfg.Drop(n.takeReserved(victim, victim.head, now).id, PushedOut)
	}
	return true
}

// pushOutMarked empties the marked lists of randomly chosen flows, oldest packet
// first, until a packet fits or no mark is left.
func (n *Node) pushOutMarked(pt *partition, size int, now time.Duration) {
	for !pt.fits(size) && len(pt.withMarks) > 0 {
		victim := pt.withMarks[n.cfg.Rand.IntN(len(pt.withMarks))]
		for !pt.fits(size) && victim.firstMarked != nil {
			n.cfg.Drop(n.takeReserved(victim, victim.firstMarked, now).id, PushedOut)
		}
	}
}
