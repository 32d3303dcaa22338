//go:build linux

// Package router is the live data plane: it joins the link model to the veths
// of its network namespace and to the clock.
//
// One goroutine reads the frames that wait, runs the model up to the present,
// sends what has come due and sleeps until the next packet is due. The model goes by
// the kernel's timestamps, so a late wake-up lowers no rate. It delays
// deliveries, and what it hands on late can reach the next queue in a burst.
//
// The package serves queuelab's own nodes. Programs extend queuelab through
// package queue.
package router

import (
	"errors"
	"fmt"
	"runtime/debug"
	"slices"
	"time"

	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/system/clock"
	"github.com/queuelab/queuelab/router/internal/fabric"
)

// A Router forwards the packets of a group of routers. They enter the model once and leave it once.
type Router struct {
	plan *plan.Plan
	node int
	net  *fabric.Network
	io   *frames
	dev  device

	calls    chan func()
	ended    chan struct{}
	started  bool
	finished bool
	realTime bool
	tick     time.Duration
	report   func(*telemetry.Report, error)
	keep     func([]telemetry.Captured)
	rest     rest
}

// Open is [OpenGroup] for one router, whose reports hold the captured packets.
func Open(p *plan.Plan, node int, capture []int) (*Router, error) {
	return OpenGroup(p, []int{node}, capture, nil)
}

// OpenGroup builds the links of some routers, and attaches to the veths that lead
// out of the group. It reports as the first of them. The packets of the links in
// capture go to keep, a few at a time, which must not block, and must copy what it holds on to.
func OpenGroup(p *plan.Plan, routers, capture []int, keep func([]telemetry.Captured)) (*Router, error) {
	indexes, err := interfaceIndexes()
	if err != nil {
		return nil, err
	}
	dev, err := openVeths(p.MTU, ringSize(p, fabric.Group(routers).Members(p)))
	if err != nil {
		return nil, err
	}
	r, err := newRouter(p, routers, capture, indexes, dev)
	if err != nil {
		return nil, errors.Join(err, dev.Close())
	}
	r.keep = keep
	return r, nil
}

func newRouter(p *plan.Plan, group fabric.Group, capture []int, indexes map[string]int, dev device) (r *Router, err error) {
	r = &Router{plan: p, node: group[0], dev: dev, calls: make(chan func(), 1), ended: make(chan struct{}), tick: p.NextTick(0)}
	if r.io, err = newFrames(p, group.Members(p), indexes, dev); err != nil {
		return nil, err
	}
	if r.net, err = fabric.New(p, group, capture, r.io.send); err != nil {
		return nil, err
	}
	r.io.net = r.net
	r.net.FindRoutes()
	return r, nil
}

// Start begins to forward. It calls report at each tick, from the forwarding
// goroutine, so report must not block. An error is the router's end, and the
// report that comes with it names the router at fault.
func (r *Router) Start(c clock.Lab, report func(*telemetry.Report, error)) {
	r.report, r.started = report, true
	go func() {
		defer close(r.ended)
		defer r.reportPanic()
		r.realTime = r.dev.start(c)
		r.loop()
	}()
}

// reportPanic tells in which router of the group a manager failed.
func (r *Router) reportPanic() {
	if value := recover(); value != nil {
		r.report(&telemetry.Report{Node: r.net.Acting()}, fmt.Errorf("panic: %v\n\n%s", value, debug.Stack()))
	}
}

// Do runs f on the link model, between packets, and waits for it, unless the
// router has ended. Do, Start and Finish are called from one goroutine.
func (r *Router) Do(f func(n *fabric.Network, now time.Duration)) {
	if !r.started {
		f(r.net, 0)
		return
	}
	done := make(chan struct{})
	call := func() {
		f(r.net, max(r.catchUp(), 0))
		close(done)
	}
	select {
	case r.calls <- call:
		r.dev.Wake()
	case <-r.ended:
	}
	select {
	case <-done:
	case <-r.ended:
	}
}

// Finish makes the final report of a started router and frees it.
func (r *Router) Finish() error {
	r.Do(func(_ *fabric.Network, now time.Duration) {
		r.collect(now, true)
		r.finished = true
	})
	return r.dev.Close()
}

func (r *Router) loop() {
	for {
		r.catchUp()
		select {
		case call := <-r.calls:
			if call(); r.finished {
				return
			}
		default:
		}
		r.io.flush()
		r.passCaptured(captureBatch)
		r.sleep()
	}
}

// captureBatch packets fit a pipe, and take microseconds to write.
const captureBatch = 32

func (r *Router) passCaptured(least int) {
	if r.keep == nil {
		return
	}
	for packets := range slices.Chunk(r.net.LendCaptured(least), captureBatch) {
		r.keep(packets)
	}
}

// catchUp brings the model to the present, which it returns.
func (r *Router) catchUp() time.Duration {
	now, wall := r.dev.Now(), r.dev.WallOffset()
	for r.dev.Peek(&r.io.frame) {
		at := r.io.frame.Stamp - wall
		if at > now {
			// It came just now, or the wall clock was set back. Either way it is
			// the last of this round, or a flood would keep the round from ending.
			now = r.dev.Now()
			r.receive(min(at, now))
			if r.dev.Peek(&r.io.frame) {
				now = min(at, now)
			}
			break
		}
		r.receive(at)
	}
	r.passTicks(now)
	r.net.Advance(now)
	return now
}

func (r *Router) receive(at time.Duration) {
	r.passTicks(at)
	r.io.receive(at)
	r.dev.Release()
	r.rest.received++
	r.passCaptured(captureBatch)
}

func (r *Router) passTicks(t time.Duration) {
	for ; r.tick <= t; r.tick = r.plan.NextTick(r.tick) {
		r.collect(r.tick, false)
	}
}

func (r *Router) collect(end time.Duration, final bool) {
	report := &telemetry.Report{Node: r.node, End: end, Final: final}
	r.net.Advance(end)
	r.io.flush()
	r.passCaptured(1)
	r.net.Collect(report)
	var err error
	report.Health, err = r.io.takeHealth()
	report.Health.RealTime = r.realTime
	r.report(report, err)
}
