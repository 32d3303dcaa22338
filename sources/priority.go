package sources

import (
	"time"

	"golang.org/x/sys/unix"

	"github.com/queuelab/queuelab/internal/system/clock"
)

const (
	reviewPeriod = 50 * time.Millisecond
	// The shares of a core above which the pacer gives up real-time priority,
	// and below which it takes it back.
	busyShare, calmShare = 0.7, 0.35
)

// A priority holds real-time priority for its thread only while that thread
// leaves time for others: a source that cannot keep up must not starve the routers.
type priority struct {
	allowed, realTime bool
	// rested tells that the thread has had nothing to do at some point since the last review.
	rested     bool
	since, cpu time.Duration
}

func newPriority(now time.Duration) *priority {
	realTime := clock.Precise()
	return &priority{allowed: realTime, realTime: realTime, since: now, cpu: clock.ThreadCPU()}
}

// review reports whether it changed the priority.
func (p *priority) review(now time.Duration) bool {
	if !p.allowed || now-p.since < reviewPeriod {
		return false
	}
	cpu, was := clock.ThreadCPU(), p.realTime
	share := float64(cpu-p.cpu) / float64(now-p.since)
	if was && share > busyShare {
		normal := unix.SchedAttr{Policy: unix.SCHED_NORMAL, Flags: unix.SCHED_FLAG_RESET_ON_FORK}
		if inverse, err := unix.Getpriority(unix.PRIO_PROCESS, 0); err == nil {
			normal.Nice = int32(20 - inverse)
		}
		p.realTime = unix.SchedSetAttr(0, &normal, 0) != nil
		// Leaving the real-time class brings back the default timer slack.
		_ = unix.Prctl(unix.PR_SET_TIMERSLACK, 1, 0, 0, 0)
	} else if !was && p.rested && share < calmShare {
		p.realTime = clock.Precise()
	}
	p.since, p.cpu, p.rested = now, cpu, false
	return p.realTime != was
}
