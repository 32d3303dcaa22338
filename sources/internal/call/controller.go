package call

import (
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"

	"github.com/queuelab/queuelab/internal/plan"
)

// A controller estimates the rate at which a video may send.
type controller interface {
	// rate counts IP bytes, in bit/s, and is above zero.
	rate() float64
	// advance runs the timers, before a packet may be sent.
	advance(now time.Duration, inFlight int)
	// sending takes each packet, with its IP size and the number in flight before it.
	sending(now time.Duration, header *rtp.Header, size, inFlight int)
	read(r *report)
	close() error
}

// A report is the receiver's word on some packets.
type report struct {
	at time.Duration
	// transport is for GCC, which reads it by itself. The rest is for the others.
	transport *rtcp.TransportLayerCC

	outcomes []outcome
	// The last packet that arrived was sent at sent, and took rtt for the round trip. Rtt is zero if none did.
	sent, rtt, smoothRTT time.Duration
	inFlight             int
}

// An outcome is what became of one packet. Its time is that of its arrival, plus the way back.
type outcome struct {
	at           time.Duration
	size         int
	lost, marked bool
}

func newController(name plan.Adapt, l *ladder, mtu int, ssrc uint32) controller {
	switch name {
	case plan.AdaptTFRC:
		return &friendly{ladder: l, mtu: mtu}
	case plan.AdaptPrague:
		return newScalable(l, mtu)
	case plan.AdaptGCC:
		return newGoogle(l, ssrc)
	}
	return fixed(l.Peak)
}

// fixed paces a stream that does not adapt.
type fixed float64

func (f fixed) rate() float64                              { return float64(f) }
func (fixed) advance(time.Duration, int)                   {}
func (fixed) sending(time.Duration, *rtp.Header, int, int) {}
func (fixed) read(*report)                                 {}
func (fixed) close() error                                 { return nil }
