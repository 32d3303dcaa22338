package intserv

import (
	"fmt"
	"math"
	"time"

	"github.com/queuelab/queuelab/internal/plan/reserve"
	"github.com/queuelab/queuelab/router/internal/tokens"
)

const never = time.Duration(math.MaxInt64)

// Reserve implements [reserve.Handler].
func (n *Node) Reserve(r reserve.Request, now time.Duration) reserve.Reply {
	n.advance(now)
	if r.Class == reserve.Premium {
		return reserve.Reply{Reason: "the link is not the border of a domain"}
	}
	switch r.Op {
	case reserve.Test:
		return n.test(r)
	case reserve.Install:
		n.install(r, now)
	case reserve.Release:
		if f := n.reserved[pack(r.Flow)]; f != nil && !f.ended {
			f.until = min(f.until, now+r.Linger)
			n.setTimer(f)
		}
	}
	return reserve.Reply{Granted: true}
}

// test is the hybrid admission control of algorithm 2.
func (n *Node) test(r reserve.Request) reserve.Reply {
	gs, cl, allotted := n.gs.rate, n.cl.rate, n.allotted
	// A flow that returns while it lingers does not compete with itself.
	if f := n.reserved[pack(r.Flow)]; f != nil {
		allotted = allotted.minus(f.buffer)
		if f.class == &n.gs {
			gs -= f.rate
		} else {
			cl -= f.rate
		}
	}
	target := n.cfg.Mu * n.cfg.Rate()
	if !reserve.Fits(gs+cl+r.Rate, target) {
		return reserve.Reply{Reason: fmt.Sprintf("needs %s, but of %s, %s is guaranteed and %s is controlled load",
			reserve.FormatRate(r.Rate), reserve.FormatRate(target), reserve.FormatRate(max(0, gs)), reserve.FormatRate(max(0, cl)))}
	}
	need, free, name := Room{r.Packets, r.Bytes}, n.gs.size.minus(allotted), "guaranteed"
	if r.Class == reserve.ControlledLoad {
		need, free, name = one(r.MaxPacket), n.cl.size, "controlled-load"
	}
	if !free.holds(need) {
		return reserve.Reply{Reason: free.shortfall(need, name)}
	}
	return reserve.Reply{Granted: true, Left: max(0, target-gs-cl-r.Rate)}
}

// install gives a flow its reservation. A controlled-load flow counts at its
// peak until its first window has been measured.
func (n *Node) install(r reserve.Request, now time.Duration) {
	key := pack(r.Flow)
	f := &flow{key: fiveTuple{to: key}, reservation: &reservation{class: &n.gs, until: never, lastFinish: now}}
	if r.Class == reserve.Guaranteed {
		f.buffer = Room{r.Packets, r.Bytes}
	} else {
		// A node upstream can bunch up as much of a flow as it can hold.
		bunch := n.cl.size.bytes(r.MaxPacket)
		f.class, f.maxPacket = &n.cl, r.MaxPacket
		f.contract = tokens.Full(r.TokenRate, r.Bucket+bunch)
		f.estimator = newEstimator(&n.cfg.Estimate, r.Rate, 8*float64(bunch))
	}

	// What the flow has queued already must stay ahead of what it sends next.
	var queued []held
	if old := n.reserved[key]; old != nil {
		// A clock that has stood still must not catch up at the others' expense.
		if !old.ended && old.class == f.class {
			f.lastFinish = old.lastFinish
		}
		n.end(old)
		for old.head != nil {
			queued = append(queued, n.takeReserved(old, old.head, now))
		}
	}
	for _, be := range n.beRound.flows() {
		for be.key.to == key && be.head != nil {
			queued = append(queued, n.takeBestEffort(be))
		}
	}

	n.reserved[key] = f
	n.allotted = n.allotted.plus(f.buffer)
	n.setRate(f, r.Rate)
	for _, p := range queued {
		n.enqueueReserved(f, p, now)
	}
}

func (n *Node) setRate(f *flow, rate float64) {
	f.class.rate += rate - f.rate
	f.rate = rate
}

// end takes a flow's rate. What it still has queued leaves out of profile.
func (n *Node) end(f *flow) {
	if f.ended {
		return
	}
	f.ended = true
	n.setRate(f, 0)
	f.class.clock.remove(f)
	n.timers.remove(f)
	n.forgetIfDone(f)
}

// forgetIfDone frees the buffer and the state of a flow that has ended and drained.
func (n *Node) forgetIfDone(f *flow) {
	if f.ended && f.head == nil {
		n.allotted = n.allotted.minus(f.buffer)
		delete(n.reserved, f.key.to)
	}
}

func (n *Node) setTimer(f *flow) {
	at := f.until
	if f.estimator.running {
		at = min(at, f.estimator.end)
	}
	n.timers.set(f, at)
}

// advance closes the windows and ends the reservations whose time has come.
func (n *Node) advance(now time.Duration) {
	for f, at := n.timers.first(); f != nil && at <= now; f, at = n.timers.first() {
		if f.until <= at {
			n.end(f)
			continue
		}
		n.setRate(f, f.estimator.closeWindow())
		n.setTimer(f)
		// A stamp made at a low rate must not hold the flow back at a higher one.
		f.lastFinish = min(f.lastFinish, at+n.serviceTime(f, f.maxPacket))
		if f.head != nil {
			n.stamp(f)
		}
	}
}
