package bench

import (
	"time"

	"github.com/queuelab/queuelab/internal/system/clock"
)

// A timerFloor is what the machine gives a thread that does nothing but sleep
// and wake: the yardstick for a router's lateness.
type timerFloor struct {
	// lateness is in microseconds.
	lateness []float64
	cost     time.Duration
	err      error
}

func bareTimer() timerFloor {
	const every, wakeUps = 4 * time.Millisecond, 1125 // as the packets of the delay trials
	done := make(chan timerFloor)
	go func() {
		var floor timerFloor
		defer func() { done <- floor }()
		clock.Precise()
		waiter, err := clock.NewWaiter()
		if floor.err = err; err != nil {
			return
		}
		defer waiter.Close()
		due, began := clock.Monotonic(), clock.ThreadCPU()
		for range wakeUps {
			for due += every; clock.Monotonic() < due; {
				waiter.Wait(due - clock.Monotonic())
			}
			floor.lateness = append(floor.lateness, micros(clock.Monotonic()-due))
		}
		floor.cost = (clock.ThreadCPU() - began) / wakeUps
	}()
	return <-done
}
