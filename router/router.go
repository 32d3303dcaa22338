// Package router is the live data plane: it joins the link model to the veths
// of its network namespace and to the clock.
//
// One goroutine reads the frames that wait, runs the model up to the present,
// sends what has come due and sleeps until the next packet is due. The model goes by
// the kernel's timestamps, so a late wake-up delays deliveries and changes
// nothing else.
//
// The package serves queuelab's own nodes. Programs extend queuelab through
// package queue.
package router

import (
	"errors"
	"time"

	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/system/clock"
	"github.com/queuelab/queuelab/router/internal/fabric"
	"github.com/queuelab/queuelab/router/internal/port"
)

// A Router forwards the packets of a group of routers. They enter the model once and leave it once.
type Router struct {
	plan    *plan.Plan
	node    int
	net     *fabric.Network
	io      *frames
	sleeper *port.Sleeper
	clock   clock.Lab

	calls    chan func()
	started  bool
	finished bool
	realTime bool
	tick     time.Duration
	wakes    clock.Allowance
	received int // since the last sleep
	report   func(*telemetry.Report, error)
}

// Open builds the links of a group of routers, and attaches to the veths that lead
// out of it. It captures the links in capture, and reports as the first router.
func Open(p *plan.Plan, routers []int, capture []int) (*Router, error) {
	r := &Router{plan: p, node: routers[0], calls: make(chan func(), 1), tick: p.NextTick(0)}
	var err error
	if r.io, err = openFrames(p, fabric.Group(routers).Members(p)); err != nil {
		return nil, err
	}
	if r.net, err = fabric.New(p, routers, capture, r.io.send); err == nil {
		r.io.net = r.net
		r.net.FindRoutes()
		r.sleeper, err = port.NewSleeper(r.io.ring)
	}
	if err != nil {
		return nil, errors.Join(err, r.io.close())
	}
	return r, nil
}

// Start begins to forward. It calls report at each tick, from the forwarding
// goroutine, so report must not block.
func (r *Router) Start(c clock.Lab, report func(*telemetry.Report, error)) {
	r.clock, r.io.clock, r.report, r.started = c, c, report, true
	go r.loop()
}

// Do runs f on the link model, between packets, and waits for it. Do, Start and
// Finish are called from one goroutine.
func (r *Router) Do(f func(n *fabric.Network, now time.Duration)) {
	if !r.started {
		f(r.net, 0)
		return
	}
	done := make(chan struct{})
	r.calls <- func() {
		f(r.net, max(r.catchUp(), 0))
		close(done)
	}
	r.sleeper.Wake()
	<-done
}

// Finish makes the final report of a started router and frees it.
func (r *Router) Finish() error {
	r.Do(func(_ *fabric.Network, now time.Duration) {
		r.collect(now, true)
		r.finished = true
	})
	return errors.Join(r.sleeper.Close(), r.io.close())
}

func (r *Router) loop() {
	r.realTime = takePriority()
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
		r.sleep(min(r.net.NextOutput(), r.tick))
	}
}

func (r *Router) sleep(until time.Duration) {
	now := r.clock.Now()
	allowed := r.wakes.Spend(now, r.received)
	r.received = 0
	switch {
	case allowed > now:
		r.sleeper.Nap(allowed - now)
	case until > now && until-now < clock.WakeEvery:
		r.sleeper.Nap(until - now)
	case until > now && !r.io.ring.Peek(&r.io.frame):
		r.sleeper.Sleep(r.clock.Epoch + until)
	}
	r.io.health.Stall = max(r.io.health.Stall, r.clock.Now()-until)
}

// catchUp brings the model to the present, which it returns.
func (r *Router) catchUp() time.Duration {
	now, wall := r.clock.Now(), r.clock.WallOffset()
	for r.io.ring.Peek(&r.io.frame) {
		at := r.io.frame.Stamp - wall
		if at > now {
			// It came just now, or the wall clock was set back. Either way it is
			// the last of this round, or a flood would keep the round from ending.
			now = r.clock.Now()
			r.receive(min(at, now))
			if r.io.ring.Peek(&r.io.frame) {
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
	r.io.ring.Release()
	r.received++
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
	r.net.Collect(report)
	var err error
	report.Health, err = r.io.takeHealth()
	report.Health.RealTime = r.realTime
	r.report(report, err)
}
