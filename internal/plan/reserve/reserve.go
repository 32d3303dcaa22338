// Package reserve is the conversation between admission control, in the
// orchestrator, and the links that hold reservations, in the routers.
package reserve

import (
	"math"
	"strconv"
	"time"
)

// A Handler is a buffer manager that takes reservations.
type Handler interface {
	Reserve(r Request, now time.Duration) Reply
}

// A Key recognises a flow's packets.
type Key struct {
	Dst      uint32
	Port     uint16
	Protocol uint8
}

// Op is what a request asks for.
type Op int

// A path is reserved in two rounds, Test at every link and then Install, so a
// refusal has nothing to undo.
const (
	Test    Op = iota // would the flow fit? Changes nothing
	Install           // set the flow up, whether or not it still fits
	Release           // end the reservation after Linger
)

// Class is the service that a request is about.
type Class int

// An intserv manager takes the first two, an edge conditioner the third.
const (
	Guaranteed Class = iota
	ControlledLoad
	Premium
)

// A Request is addressed to the manager of one link. It travels in gob.
type Request struct {
	Link  int
	Op    Op
	Class Class
	Flow  Key

	// TokenRate, in bit/s, and Bucket, in bytes, are what the flow declared.
	TokenRate float64
	Bucket    int
	// MaxPacket is the flow's largest packet, in IP bytes.
	MaxPacket int
	// Rate is a guaranteed flow's service rate or a controlled-load flow's
	// peak, in bit/s with the link's overhead.
	Rate float64
	// Bytes and Packets are a guaranteed flow's buffer at this link.
	Bytes, Packets int
	// Shape makes the edge delay a premium flow's excess instead of dropping it.
	Shape bool
	// Linger keeps a released flow's service for the packets still on their way.
	Linger time.Duration
}

// A Reply answers a request. It travels in gob.
type Reply struct {
	Granted bool
	// Reason explains a refusal to the user.
	Reason string
	// Left is the rate that a granted Test would leave for others, in bit/s.
	Left float64
}

// Fits reports whether need is at most have, rounding errors aside: six flows of
// 1.5 Mbit/s fit into 90% of 10.
func Fits(need, have float64) bool { return need <= have+1e-3 }

// FormatRate writes a rate in bit/s for a reason.
func FormatRate(rate float64) string {
	if math.IsInf(rate, 1) {
		return "an unlimited rate"
	}
	units := []string{"bit/s", "kbit/s", "Mbit/s", "Gbit/s"}
	for ; rate >= 1000 && len(units) > 1; units = units[1:] {
		rate /= 1000
	}
	return strconv.FormatFloat(math.Round(rate*1000)/1000, 'f', -1, 64) + " " + units[0]
}
