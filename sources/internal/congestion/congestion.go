// Package congestion holds the congestion controllers: what decides how much a
// sender may have in flight, and how fast it sends. Each is one file.
//
// The sender finds out what was delivered, lost or marked, and keeps the facts
// of a [State] up to date. Its [Controller] answers with a window and a pace.
// Controllers are passive, and count in packets of State.Size bytes.
package congestion

import (
	"math"
	"time"
)

// A Controller serves one sender.
type Controller interface {
	// Acked takes each acknowledgement or report, after any signal that it caused.
	Acked(s *State, a *Ack)
	// Signal takes an event. The State is as it was before: the sender changes Phase afterwards.
	Signal(s *State, e Event, now time.Duration)
}

// State is what a sender and its controller share.
type State struct {
	// Window is the most packets in flight, and Threshold the window at which
	// slow start ends. Pace is in bytes a second; zero sends at once.
	// The controller writes these three.
	Window, Threshold, Pace float64

	// Size is the bytes of a full packet, as Pace counts them.
	Size int
	// InFlight is the packets sent and not yet known as delivered or lost.
	InFlight int
	// Sent, Delivered and Lost count packets from the start.
	Sent, Delivered, Lost int64
	// IdleUntil, if not zero, marks the packets sent as [RateSample.Idle] until
	// Delivered has passed it. The sender sets it, and a controller that holds back may too.
	IdleUntil int64
	// Capped says that the sender paces itself, whatever the controller asks.
	Capped bool
	// RTT is the smoothed round trip, and MinRTT the least. Both are zero until one is measured.
	RTT, MinRTT time.Duration
	Phase       Phase
}

// NewState returns the state of a sender that is about to begin slow start.
func NewState(window, size int) State {
	return State{Window: float64(window), Threshold: math.Inf(1), Size: size}
}

// SlowStart reports whether the window is still below the threshold.
func (s *State) SlowStart() bool { return s.Window < s.Threshold }

// A Phase says what the sender is responding to. Each but Open lasts until what
// was in flight at its start has been acknowledged.
type Phase uint8

// The phases.
const (
	Open      Phase = iota
	Echoed          // after an [Echo]
	Repairing       // after a [Loss]
	TimedOut        // after a [Timeout]
)

// An Event is something other than the delivery of packets.
type Event uint8

// The events. Loss and Echo come at most once for a window of packets.
const (
	// Loss is the first lost packet of a window.
	Loss Event = iota
	// Echo is a classic ECN echo. A sender that counts marks reports Ack.Marked instead.
	Echo
	// Timeout is a silence so long that all in flight is taken for lost.
	Timeout
	// Recovered ends a phase other than Open.
	Recovered
	// Undo says that the last Loss or Timeout was a mistake, and ends its phase.
	Undo
	// Resume comes before a packet that is sent when none is in flight.
	Resume
)

// An Ack is what one acknowledgement or report told the sender.
type Ack struct {
	Now time.Duration
	// Delivered and Lost are the packets newly known as such. Marked is those
	// of Delivered that arrived with CE, if the receiver counts them.
	Delivered, Lost, Marked int
	// InFlightBefore is State.InFlight before this acknowledgement.
	InFlightBefore int
	// RTT is the latest round trip, or zero if this acknowledgement measured none.
	RTT time.Duration
	// OneWay is the latest delay to the receiver, if it reports one, plus any constant offset between the clocks.
	OneWay time.Duration
	// Limited says that the window held the sender back lately, and so may grow.
	Limited bool

	// The rest comes from TCP alone.

	// Oldest numbers the first packet not acknowledged in order, and Next the
	// first not yet sent. Advanced says that Oldest has moved.
	Oldest, Next int64
	Advanced     bool
	// Release is the earliest time at which pacing lets the next packet go.
	Release time.Duration
	Rate    RateSample
}

// A RateSample is the deliveries during the flight of the latest packet that arrived.
type RateSample struct {
	// Packets were delivered in Interval, which is zero if there is no sample.
	Packets  int
	Interval time.Duration
	// DeliveredBefore is State.Delivered when that packet was sent.
	DeliveredBefore int64
	// Idle says that the sender had too little to send, so the path may be faster.
	Idle bool
}
