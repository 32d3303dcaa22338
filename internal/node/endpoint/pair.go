package endpoint

import (
	"time"

	"github.com/queuelab/queuelab/internal/wire/ipv4"
)

// A Pair is both ends of a TCP flow in virtual time, which stand in for two kernels.
type Pair interface {
	// Next returns when Wake is to be called, or [Never].
	Next() time.Duration
	Wake(now time.Duration)
	// Receive takes the IP and TCP headers of a packet that has reached either end.
	Receive(packet []byte, now time.Duration)
	Reporter
}

// A Network is what a [Pair] sends into.
type Network interface {
	// Send takes a packet whose payload is zeros. It keeps neither header, and does not call the pair.
	Send(toSink bool, ip *ipv4.Header, tcpHeader []byte, now time.Duration)
	// MaySend reports whether the flow is admitted in a span that now begins.
	MaySend(span int) bool
}
