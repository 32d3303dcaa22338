package intserv

import (
	"math"
	"time"
)

// Estimation holds the settings of the measurement of effective bandwidth.
type Estimation struct {
	// Interval is the paper's d, over which arrivals are summed.
	Interval time.Duration
	// A window ends with the interval that brings WindowBits, or after MaxWindow.
	WindowBits float64
	MaxWindow  time.Duration
	// Loss is the loss ratio ε that controlled-load flows are dimensioned for.
	Loss float64
}

// An estimator measures one flow's effective bandwidth (equation 3), window by
// window. The paper divides the cumulant by the window; only dividing by the
// interval gives a rate between the mean and the peak.
type estimator struct {
	*Estimation
	peak, bufferBits float64
	// delta is the space parameter, from the window before.
	delta float64

	// running is false before the first packet and after a window with none.
	running    bool
	start, end time.Duration
	total      float64

	// The open interval ends at intervalEnd and has brought bits.
	intervalEnd time.Duration
	bits        float64
	// The closed intervals that brought anything: Σ exp(δ·A) = sum · exp(top).
	// Factoring out the largest exponent keeps the sum from overflowing.
	closed   int
	top, sum float64

	// busy is for how long in this window the flow had packets, up to busySince.
	busy, busySince time.Duration
	backlogged      bool
}

func newEstimator(settings *Estimation, peak, bufferBits float64) estimator {
	e := estimator{Estimation: settings, peak: peak, bufferBits: bufferBits}
	e.setDelta(1)
	return e
}

// setDelta takes γ, the probability that the flow's queue is not empty.
func (e *estimator) setDelta(gamma float64) { e.delta = max(0, math.Log(gamma/e.Loss)/e.bufferBits) }

// wake and rest bracket the times at which the flow has packets.
func (e *estimator) wake(now time.Duration) { e.backlogged, e.busySince = true, now }

func (e *estimator) rest(now time.Duration) {
	e.backlogged = false
	e.busy += now - e.busySince
}

func (e *estimator) open(now time.Duration) {
	intervals := (e.MaxWindow + e.Interval - 1) / e.Interval
	e.running, e.start, e.end, e.intervalEnd = true, now, now+intervals*e.Interval, now+e.Interval
	e.total, e.bits, e.closed, e.top, e.sum = 0, 0, 0, 0, 0
	e.busy, e.busySince = 0, now
}

// count notes bits that entered the buffer before the window's end. It reports
// whether that end has moved.
func (e *estimator) count(bits float64, now time.Duration) (moved bool) {
	if moved = !e.running; moved {
		e.open(now)
	}
	if now >= e.intervalEnd {
		e.closeInterval()
		e.intervalEnd = now + e.Interval - (now-e.start)%e.Interval
	}
	e.bits += bits
	if e.total += bits; e.total >= e.WindowBits && e.end != e.intervalEnd {
		e.end, moved = e.intervalEnd, true
	}
	return moved
}

func (e *estimator) closeInterval() {
	if e.bits == 0 {
		return
	}
	if x := e.delta * e.bits; x > e.top {
		e.top, e.sum = x, e.sum*math.Exp(e.top-x)+1
	} else {
		e.sum += math.Exp(x - e.top)
	}
	e.closed++
	e.bits = 0
}

// closeWindow returns the effective bandwidth in bit/s, and starts the next window.
func (e *estimator) closeWindow() float64 {
	e.closeInterval()
	window := e.end - e.start
	rate := e.total / window.Seconds()
	// As δ tends to zero the formula tends to the mean, and loses its precision.
	if e.top > 1e-6 {
		m := float64(window / e.Interval)
		silent := (m - float64(e.closed)) * math.Exp(-e.top)
		rate = (e.top + math.Log((e.sum+silent)/m)) / (e.delta * e.Interval.Seconds())
	}
	if e.backlogged {
		e.busy += e.end - e.busySince
	}
	e.setDelta(float64(e.busy) / float64(window))
	e.open(e.end)
	e.running = rate > 0
	return min(rate, e.peak)
}
