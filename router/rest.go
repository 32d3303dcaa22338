//go:build linux

package router

import (
	"time"

	"github.com/queuelab/queuelab/internal/system/clock"
)

const (
	// mostEarly bounds the time that a router spins before a packet.
	mostEarly = 150 * time.Microsecond
	// With these steps one wake-up in four comes early, and spins.
	earlier, later = time.Microsecond, 3 * time.Microsecond
	// longestRun is how long forwarding keeps the process's other goroutines waiting.
	longestRun = 2 * time.Millisecond
)

// rest is what a router keeps between its sleeps.
type rest struct {
	wakes    clock.Allowance
	received int // since the last sleep
	// early follows the lower quartile of the time that the machine takes to wake the router.
	early time.Duration
	// yielded is when the other goroutines last had their turn for certain.
	yielded time.Duration
}

// sleep waits for the next packet that is due, the next tick or the next frame.
func (r *Router) sleep() {
	s, now := &r.rest, r.dev.Now()
	allowed := s.wakes.Spend(now, s.received)
	s.received = 0
	output := r.net.NextOutput()
	until := min(output, r.tick)
	switch {
	case allowed > now:
		r.nap(allowed)
	case until <= now || r.dev.Peek(&r.io.frame):
		if now-s.yielded > longestRun {
			r.nap(now)
		}
	case until < output:
		r.dev.sleep(until, false)
		s.yielded = r.dev.Now()
	default:
		r.awaitOutput(now, until)
	}
	r.io.health.Stall = max(r.io.health.Stall, r.dev.Now()-until)
}

func (r *Router) nap(until time.Duration) {
	r.dev.sleep(until, true)
	r.rest.yielded = r.dev.Now()
}

// awaitOutput sets the alarm early by what a wake-up usually takes, and spins for what is left.
func (r *Router) awaitOutput(now, due time.Duration) {
	s := &r.rest
	if alarm := due - s.early; alarm > now {
		r.dev.sleep(alarm, due-now < clock.WakeEvery)
		if s.yielded = r.dev.Now(); s.yielded < alarm {
			return
		}
		// The hops on the way are done now, so that only the last is left.
		r.catchUp()
		if r.dev.Now() < due {
			s.early = max(s.early-later, 0)
		} else {
			s.early = min(s.early+earlier, mostEarly)
		}
	}
	for len(r.io.pending) == 0 && r.dev.Now() < due {
	}
}
