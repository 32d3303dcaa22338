package tcp

import "time"

const (
	firstTimeout = time.Second
	leastTimeout = 200 * time.Millisecond
	mostTimeout  = 120 * time.Second
	// leastRTTLife lets the least round trip follow a path that has grown longer.
	leastRTTLife = 300 * time.Second
)

// An rttEstimator is RFC 6298 as Linux has it: the variation is never taken as
// less than leastTimeout, rises at once, and falls only once in a round trip.
type rttEstimator struct {
	smoothed, deviation time.Duration
	// margin is what the timeout adds to smoothed, and roundMargin the most that this round asked for.
	margin, roundMargin time.Duration
	roundEnd            int64
	least, leastAt      time.Duration
}

// add takes a sample, when the bytes before acked are acknowledged and those before next sent.
func (e *rttEstimator) add(rtt time.Duration, acked, next int64) {
	if e.smoothed == 0 {
		e.smoothed, e.deviation, e.roundEnd = rtt, rtt/2, next
		e.margin = max(2*rtt, leastTimeout)
		e.roundMargin = e.margin
		return
	}
	miss := rtt - e.smoothed
	e.smoothed += miss / 8
	step := miss.Abs() - e.deviation
	if miss < 0 && step > 0 {
		step /= 8 // a shorter round trip is little reason to wait longer
	}
	e.deviation += step / 4
	e.roundMargin = max(e.roundMargin, 4*e.deviation)
	e.margin = max(e.margin, e.roundMargin)
	if acked > e.roundEnd {
		e.margin -= (e.margin - e.roundMargin) / 4
		e.roundEnd, e.roundMargin = next, leastTimeout
	}
}

func (e *rttEstimator) addLeast(rtt, now time.Duration) {
	if e.least == 0 || rtt <= e.least || now-e.leastAt > leastRTTLife {
		e.least, e.leastAt = rtt, now
	}
}

func (e *rttEstimator) timeout() time.Duration { return min(e.smoothed+e.margin, mostTimeout) }
