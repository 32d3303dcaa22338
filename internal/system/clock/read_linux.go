package clock

import (
	"time"

	"golang.org/x/sys/unix"
)

func readMonotonic() time.Duration { return read(unix.CLOCK_MONOTONIC) }

// ProcessCPU returns the time for which this process has run.
func ProcessCPU() time.Duration { return read(unix.CLOCK_PROCESS_CPUTIME_ID) }

// ThreadCPU returns the time for which the calling thread has run.
func ThreadCPU() time.Duration { return read(unix.CLOCK_THREAD_CPUTIME_ID) }

func read(clock int32) time.Duration {
	var ts unix.Timespec
	_ = unix.ClockGettime(clock, &ts) // cannot fail for the clocks of this package
	return time.Duration(ts.Nano())
}
