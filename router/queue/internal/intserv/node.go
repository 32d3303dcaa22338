// Package intserv is one output port of the node of Wu, Hou, Li and Chao, "A
// Per-Flow Based Node Architecture for Integrated Services Packet Networks".
//
// An arrival finds its flow, and the flow's partition of the buffer keeps it or
// not (partition.go). Each flow has one queue and is served only from its head,
// so no flow is reordered. The link takes, in this order:
//
//  1. a guaranteed flow whose shaped virtual clock is due (clock.go),
//  2. such a controlled-load flow, at its measured rate (estimator.go),
//  3. by weight, a best-effort flow, or a reserved flow that is ahead of its
//     clock and so out of profile (round.go).
//
// Reservations come and go in reservations.go.
package intserv

import (
	"math/rand/v2"
	"time"

	"github.com/queuelab/queuelab/internal/plan/reserve"
)

// Config describes a port.
type Config struct {
	// Guaranteed, ControlledLoad and BestEffort are the buffer's partitions.
	Guaranteed, ControlledLoad, BestEffort Room
	// TailDrop replaces SP+ in the controlled-load partition.
	TailDrop bool
	// TrustMarks makes the mark from upstream alone decide which packets may be
	// pushed out, as the paper has it. See [Node.expendable].
	TrustMarks bool
	// Alpha scales the dynamic threshold of best-effort queues.
	Alpha float64
	// BestEffortWeight and OutWeight share what the clocks leave. Both are positive.
	BestEffortWeight, OutWeight float64
	// Mu is the share of the link's rate up to which flows are admitted.
	Mu       float64
	Estimate Estimation

	MTU, Overhead int
	// Rate returns the link's present rate in bit/s.
	Rate func() float64
	Rand *rand.Rand
	// Drop is told of each packet that the node refuses or pushes out.
	Drop func(id int32, why Fate)
}

// A Fate is the way in which a packet was lost.
type Fate int

// The fates.
const (
	NoRoom        Fate = iota // its partition was full
	OverThreshold             // its best-effort queue was at the dynamic threshold
	PushedOut                 // it made room for another packet
)

// A Profile says how a packet left.
type Profile int

// The profiles.
const (
	Unreserved Profile = iota
	InProfile
	OutOfProfile
)

// A Packet is what the node needs to know of an arrival.
type Packet struct {
	// ID is the caller's name for the packet.
	ID   int32
	Size int
	// To selects a reservation. With Src and SrcPort it names a best-effort flow.
	To      reserve.Key
	Src     uint32
	SrcPort uint16
	// Marked is true if the node upstream found the packet out of profile.
	Marked bool
}

// A Node is passive: time is an argument, and never decreases.
type Node struct {
	cfg Config

	reserved   map[uint64]*flow
	unreserved map[fiveTuple]*flow // only those with packets
	pool       pool

	gs, cl     class
	bestEffort partition
	// beRound has the best-effort flows with packets, outRound the reserved ones.
	beRound, outRound round
	// lead is how far best effort is ahead of its weight, in weighted bits.
	lead float64
	// timers orders reserved flows by the end of their window or reservation.
	timers flowHeap
	// allotted is the buffer that guaranteed flows hold.
	allotted Room
}

// A class is the guaranteed or the controlled-load service.
type class struct {
	partition
	clock virtualClock
	// rate is the sum of the flows' rates.
	rate float64
}

// New returns an empty node.
func New(cfg Config) *Node {
	n := &Node{cfg: cfg, reserved: map[uint64]*flow{}, unreserved: map[fiveTuple]*flow{}}
	n.gs.size, n.cl.size, n.bestEffort.size = cfg.Guaranteed, cfg.ControlledLoad, cfg.BestEffort
	n.beRound.quantum, n.outRound.quantum = cfg.MTU, cfg.MTU
	n.timers.slot = timerSlot
	return n
}

// Gauges reports what each partition holds, and the rates that are reserved.
// These are as the last packet or request left them.
func (n *Node) Gauges(_ time.Duration, report func(name string, value float64)) {
	report("guaranteed_packets", float64(n.gs.used.Packets))
	report("controlled_load_packets", float64(n.cl.used.Packets))
	report("best_effort_packets", float64(n.bestEffort.used.Packets))
	report("guaranteed_bps", n.gs.rate)
	report("controlled_load_bps", n.cl.rate)
}

// Enqueue keeps p or drops it, and may push out others.
func (n *Node) Enqueue(p Packet, now time.Duration) {
	n.advance(now)
	to := pack(p.To)
	if f := n.reserved[to]; f != nil {
		n.enqueueReserved(f, held{id: p.ID, size: p.Size, arrived: now, marked: p.Marked}, now)
		return
	}
	key := fiveTuple{to, uint64(p.Src)<<16 | uint64(p.SrcPort)}
	f := n.unreserved[key]
	if why, ok := n.bestEffortTakes(f, p.Size); !ok {
		n.cfg.Drop(p.ID, why)
		return
	}
	if f == nil {
		f = n.pool.flow(key)
		n.unreserved[key] = f
		n.beRound.join(f)
	}
	n.bestEffort.add(f, n.pool.entry(held{id: p.ID, size: p.Size, arrived: now}))
}

func (n *Node) enqueueReserved(f *flow, p held, now time.Duration) {
	p.marked = n.expendable(f, p, now)
	if !n.makeRoom(f, p, now) {
		n.cfg.Drop(p.id, NoRoom)
		return
	}
	f.class.add(f, n.pool.entry(p))
	if f.used.Packets == 1 {
		f.estimator.wake(now)
		n.outRound.join(f)
		n.stamp(f)
	}
	if f.class == &n.cl && !f.ended && f.estimator.count(n.bits(p.size), now) {
		n.setTimer(f)
	}
}

// Dequeue returns the packet to send. It has one whenever the buffer does.
func (n *Node) Dequeue(now time.Duration) (id int32, how Profile, ok bool) {
	n.advance(now)
	f := n.gs.clock.due(now)
	if f == nil {
		f = n.cl.clock.due(now)
	}
	if f != nil {
		f.lastFinish = f.finish
		return n.takeReserved(f, f.head, now).id, InProfile, true
	}

	// No clock is due, so every reserved flow with packets is out of profile.
	// Such service is a gift: it does not advance the flow's clock.
	be, out := n.beRound.current != nil, n.outRound.current != nil
	switch {
	case be && (!out || n.lead <= 0):
		p := n.takeBestEffort(n.beRound.serve())
		if out {
			n.lead += n.bits(p.size) / n.cfg.BestEffortWeight
		}
		return p.id, Unreserved, true
	case out:
		f = n.outRound.serve()
		p := n.takeReserved(f, f.head, now)
		if be {
			n.lead -= n.bits(p.size) / n.cfg.OutWeight
		}
		return p.id, OutOfProfile, true
	}
	return 0, Unreserved, false
}

// takeBestEffort removes a flow's head, and forgets a flow that has no more.
func (n *Node) takeBestEffort(f *flow) held {
	p := n.pool.freeEntry(n.bestEffort.remove(f, f.head))
	if f.head == nil {
		n.beRound.leave(f)
		delete(n.unreserved, f.key)
		n.pool.freeFlow(f)
	}
	return p
}

// takeReserved removes e, which is the flow's head or its first marked packet.
func (n *Node) takeReserved(f *flow, e *entry, now time.Duration) held {
	wasHead := e == f.head
	p := n.pool.freeEntry(f.class.remove(f, e))
	switch {
	case f.head == nil:
		f.class.clock.remove(f)
		n.outRound.leave(f)
		f.estimator.rest(now)
		n.forgetIfDone(f)
	case wasHead:
		n.stamp(f)
	}
	return p
}

// bits returns what a packet costs on the link.
func (n *Node) bits(size int) float64 { return 8 * float64(size+n.cfg.Overhead) }
