// Package tfrc is TCP-Friendly Rate Control (RFC 5348) as two state machines
// with no clock and no socket. Rates are in bytes a second, and comments name
// the RFC's sections.
//
// The optional oscillation reduction (4.5) and history discounting (5.5) are
// left out, and a packet that comes after it was declared lost stays lost.
package tfrc

import (
	"math"
	"time"
)

// A Report is what a receiver tells its sender.
type Report struct {
	ReceiveRate, LossEventRate float64
	// LossEvents counts them all, and wraps.
	LossEvents uint16
}

// equation is the throughput of TCP at the loss event rate p (3.1), with b = 1 and t_RTO = 4R.
func equation(size float64, rtt time.Duration, p float64) float64 {
	return size / (rtt.Seconds() * (math.Sqrt(2*p/3) + 12*math.Sqrt(3*p/8)*p*(1+32*p*p)))
}

// lossRateFor inverts the equation, by bisection on a logarithmic scale.
func lossRateFor(size float64, rtt time.Duration, rate float64) float64 {
	low, high := 1e-12, 1.0
	for range 40 {
		if p := math.Sqrt(low * high); equation(size, rtt, p) > rate {
			low = p
		} else {
			high = p
		}
	}
	return high
}

func seconds(s float64) time.Duration { return time.Duration(math.Ceil(s * float64(time.Second))) }
