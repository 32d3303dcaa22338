// Package clock keeps lab time: the time since a run's traffic began, which all
// nodes share. It is negative while the lab gets ready.
package clock

import (
	"time"
)

// Go reads CLOCK_MONOTONIC without a system call but does not reveal its value,
// so one reading of each, taken together, ties the two.
var base, baseMonotonic = calibrate()

func calibrate() (time.Time, time.Duration) {
	var at time.Time
	var reading time.Duration
	narrowest := time.Hour
	for range 8 {
		before := time.Now()
		monotonic := readMonotonic()
		if width := time.Since(before); width < narrowest {
			narrowest, at, reading = width, before.Add(width/2), monotonic
		}
	}
	return at, reading
}

// Monotonic returns the machine's CLOCK_MONOTONIC, equal in all its processes.
func Monotonic() time.Duration { return baseMonotonic + time.Since(base) }

// Lab is lab time on one machine.
type Lab struct {
	// Epoch is the value of [Monotonic] at lab time zero.
	Epoch time.Duration
}

// Now returns the lab time.
func (c Lab) Now() time.Duration { return Monotonic() - c.Epoch }

// WallOffset returns what to subtract from a kernel timestamp, in nanoseconds
// since 1970, to get lab time. The wall clock can be stepped, so take it anew
// for each batch of packets.
func (c Lab) WallOffset() time.Duration {
	// time.Now reads its two clocks one after the other: a pause in between
	// would shift the result, so a slow reading is taken again. On some
	// machines every reading is slow.
	for tries := 4; ; tries-- {
		before := time.Since(base)
		now := time.Now()
		if since := now.Sub(base); since-before < 5*time.Microsecond || tries == 1 {
			return time.Duration(now.UnixNano()) - (baseMonotonic + since - c.Epoch)
		}
	}
}
