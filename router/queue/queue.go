// Package queue holds the buffer managers, and what a program needs to add one.
//
// A manager is passive: it has no goroutine, lock, clock or global generator.
// Time is an argument and randomness comes with [Env], so the same code serves
// a live router, a simulation and a unit test. The link does the accounting: it
// counts arrivals, departures, drops and marks around the manager's two methods.
package queue

import (
	"math/rand/v2"
	"time"
)

// A Manager owns the packets that wait for one direction of a link.
// Its methods are called from one goroutine, and now never decreases.
type Manager interface {
	// Enqueue takes p. The manager keeps it or passes it to [Env.Drop], and may
	// drop packets that it kept earlier.
	Enqueue(p *Packet, now time.Duration)

	// Dequeue is called whenever the transmitter is free: after a transmission
	// ends, even with nothing queued, and after an arrival at an idle link. It
	// returns the packet to send now. With none to send it returns nil, and
	// with it either 0, to be asked again after the next arrival, or a time
	// after now at which to be asked at the latest.
	Dequeue(now time.Duration) (p *Packet, retry time.Duration)
}

// Env is what a manager knows of its link.
type Env struct {
	// Limit is the size of the buffer. A manager never holds more.
	Limit Limit
	// MTU is the size of the largest packet, in IP bytes.
	MTU int
	// Overhead is the number of bytes that the link adds to each packet.
	Overhead int
	// Rate returns the link's present rate in bit/s: the mean for a Mahimahi
	// trace, and +Inf for a link that is not shaped. It is never zero: while a
	// link stands still, it is the rate that the link had before.
	Rate func() float64
	// Rand is seeded from the scenario's seed and the link's name.
	Rand *rand.Rand
	// Drop discards p and counts it. Take p out of every list first, and do
	// not touch it afterwards.
	Drop func(p *Packet, why Reason)
}

// Limit is a buffer size in IP bytes or in packets. A zero field sets no bound.
type Limit struct {
	Bytes   int
	Packets int
}

// Holds reports whether that many packets and bytes fit within the limit.
func (l Limit) Holds(packets, bytes int) bool {
	return (l.Packets == 0 || packets <= l.Packets) && (l.Bytes == 0 || bytes <= l.Bytes)
}

// A Reason says why a packet was dropped. It is a key of "drops" in the summary,
// so keep it to lower-case letters and underscores.
type Reason string

// The reasons that several managers share.
const (
	Overflow Reason = "overflow" // the buffer had no room
	Early    Reason = "early"    // chosen by the manager's control law
	Forced   Reason = "forced"   // the average was beyond the upper threshold
	PushOut  Reason = "pushout"  // removed from the buffer for another packet
)
