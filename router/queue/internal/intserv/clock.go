package intserv

import "time"

// A virtualClock is a shaped virtual clock. It holds each flow that has packets
// once, for its head: in shaper until the start stamp, then in scheduler by the
// finish stamp.
type virtualClock struct {
	shaper, scheduler flowHeap
}

// due returns the flow with the earliest finish among those that have started, or nil.
func (c *virtualClock) due(now time.Duration) *flow {
	for f, start := c.shaper.first(); f != nil && start <= now; f, start = c.shaper.first() {
		c.move(f, &c.scheduler, f.finish)
	}
	f, _ := c.scheduler.first()
	return f
}

func (c *virtualClock) move(f *flow, to *flowHeap, key time.Duration) {
	if f.queuedIn != to {
		c.remove(f)
		f.queuedIn = to
	}
	to.set(f, key)
}

func (c *virtualClock) remove(f *flow) {
	if f.queuedIn != nil {
		f.queuedIn.remove(f)
		f.queuedIn = nil
	}
}

// stamp gives a flow's head its start and finish (equations 4 and 5).
//
// The paper starts a packet no earlier than it reaches the head. That forfeits
// the time for which the packet before it was kept waiting, and a flow that
// sends at its full rate never gets it back. So the arrival counts instead.
func (n *Node) stamp(f *flow) {
	if f.ended {
		return
	}
	start := max(f.head.arrived, f.lastFinish)
	f.finish = start + n.serviceTime(f, f.head.size)
	f.class.clock.move(f, &f.class.clock.shaper, start)
}

// serviceTime is the time that a packet takes at its flow's rate.
func (n *Node) serviceTime(f *flow, size int) time.Duration {
	if f.class == &n.gs {
		return time.Duration(n.bits(size) / f.rate * 1e9)
	}
	// ARC (algorithm 1): controlled-load flows shrink in proportion into what
	// the guaranteed flows leave.
	rate := f.rate
	if left := max(0, n.cfg.Rate()-n.gs.rate); n.cl.rate > left {
		rate *= left / n.cl.rate
	}
	// A flow that was measured while silent has no rate, yet needs a finite stamp.
	return time.Duration(min(n.bits(size)/rate*1e9, float64(n.cfg.Estimate.MaxWindow)))
}
