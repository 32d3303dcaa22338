package intserv

import (
	"math"
	"testing"
	"time"
)

// onOff measures 2 ms of bits a millisecond and 2 ms of silence, for 40 ms.
func onOff(bits, peak, bufferBits float64) (*estimator, float64) {
	e := newEstimator(&Estimation{Interval: ms, WindowBits: math.Inf(1), MaxWindow: 40 * ms, Loss: 1e-3}, peak, bufferBits)
	for t := range time.Duration(40) {
		if t%4 < 2 {
			e.count(bits/2, t*ms)
			e.count(bits/2, t*ms+ms/2)
		}
	}
	return &e, e.closeWindow()
}

func TestEffectiveBandwidth(t *testing.T) {
	// For half the intervals at A and half at 0 it is ln((1 + exp(δA))/2) / (δd),
	// where δ = ln(1000)/B.
	for _, c := range []struct{ peak, bufferBits, want float64 }{
		{1.5e6, 500e3, 753885.5},  // the paper's buffer
		{1.5e6, 1500, 1349701.9},  // exp(δA) = 1000
		{1.5e6, 1, 1499899.7},     // exp(δA) overflows
		{1.5e6, 1e18, 750000},     // δA vanishes
		{0.5e6, 500e3, 500000.00}, // beyond the declared peak
	} {
		if _, got := onOff(1500, c.peak, c.bufferBits); math.Abs(got-c.want) > 1 {
			t.Errorf("%+v: got %.1f", c, got)
		}
	}
}

func TestDeltaFollowsTheTimeThatTheQueueWasNotEmpty(t *testing.T) {
	e, _ := onOff(1500, 1.5e6, 500e3)
	if e.delta != 0 {
		t.Errorf("δ = %g for a queue that was always empty", e.delta)
	}
	e.wake(50 * ms)
	e.count(1000, 50*ms)
	e.rest(52 * ms)
	e.wake(78 * ms)
	e.closeWindow()
	if want := math.Log(0.1/1e-3) / 500e3; math.Abs(e.delta/want-1) > 1e-9 {
		t.Errorf("δ = %g after 4 ms of 40, want %g", e.delta, want)
	}
}

func TestAWindowEndsWithTheIntervalThatFillsIt(t *testing.T) {
	e := newEstimator(&Estimation{Interval: ms, WindowBits: 3000, MaxWindow: time.Second, Loss: 1e-3}, 1e9, 500e3)
	e.count(1000, 10*ms)
	if e.count(1000, 11*ms) || e.end != 1010*ms {
		t.Errorf("an unfilled window ends at %v", e.end)
	}
	if !e.count(1000, 12*ms+ms/2) || e.end != 13*ms {
		t.Errorf("a filled window ends at %v", e.end)
	}
	if got := e.closeWindow(); math.Abs(got-1e6) > 1 {
		t.Errorf("a constant 1 Mbit/s measures %g", got)
	}
	if got := e.closeWindow(); got != 0 || e.running {
		t.Errorf("silence measures %g, and running is %v", got, e.running)
	}
}
