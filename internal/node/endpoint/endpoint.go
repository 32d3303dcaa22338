// Package endpoint is what the two ends of a datagram flow look like to whatever drives them.
//
// An end is passive, as a buffer manager is: it has no goroutine, lock, socket or
// clock. It is handed packets, says when it next wants to send, and is asked
// for a packet at that time. Packages sources and sinks drive ends on real
// sockets, and a simulation drives the same ends in virtual time.
package endpoint

import (
	"math"
	"time"

	"github.com/queuelab/queuelab/internal/node/telemetry"
)

// Never is the time of a packet that is not planned.
const Never = time.Duration(math.MaxInt64)

// A Packet is a datagram to send. It and its payload are valid until the end is next called.
type Packet struct {
	// At is the lab time at which the packet was due.
	At time.Duration
	// Size counts IP bytes.
	Size int
	// DSCP is the packet's own. The ECN field is the flow's, and the driver adds it.
	DSCP uint8
	// Payload is the start of the UDP payload. The rest, up to Size, is zeros.
	Payload []byte
	// Shed counts the packets that the source's own buffer dropped just before this one.
	Shed int64
}

// An Arrival is a datagram from the flow's other end. It is valid only during the call that it is passed to.
type Arrival struct {
	At time.Duration
	// Size counts IP bytes.
	Size int
	// Marked is ECN's Congestion Experienced.
	Marked bool
	// Payload may lack the zeros at the packet's end. In a live run it may be any bytes.
	Payload []byte
}

// A Source is the sending end. Its driver keeps it within the flow's spans.
type Source interface {
	// Begin starts one of the flow's spans. It is called for each in turn, and may come before the span's start.
	Begin(span int)
	// Next returns when Send is to be called, or [Never]. Any other call may change it.
	Next() time.Duration
	// Send returns the packet that is due, with the given number. It may
	// return nil, if it has moved Next on. Numbers count from zero over all spans,
	// and one comes again if the socket refused its packet.
	Send(now time.Duration, seq int64) *Packet
	// Receive takes feedback, which may still come after its span.
	Receive(a *Arrival)
	// SkipTo gives up the packets that are due before t, as the machine has fallen behind, and counts them.
	SkipTo(t time.Duration) int64
}

// A Sink is the receiving end.
type Sink interface {
	// Receive returns the number of a packet, unless it is not the flow's.
	Receive(a *Arrival) (seq int64, ok bool)
	// Next returns when Reply is to be called, or [Never]. A time that has passed means at once.
	Next() time.Duration
	// Reply returns feedback for the source. It may return nil, if it has moved Next on.
	Reply(now time.Duration) *Packet
}

// A Reporter is an end that measures something of its own, beyond the records that drivers keep of every packet.
type Reporter interface {
	// Collect adds to r what happened since the last call.
	Collect(r *telemetry.Report)
}

// Silent completes a [Sink] that sends no feedback.
type Silent struct{}

// Next returns [Never].
func (Silent) Next() time.Duration { return Never }

// Reply returns nil.
func (Silent) Reply(time.Duration) *Packet { return nil }
