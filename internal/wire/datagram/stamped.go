package datagram

import (
	"encoding/binary"
	"time"
)

const (
	// StampedBytes is the size of a [Stamped] header, and MinStamped that of the smallest packet with one.
	StampedBytes = HeaderBytes + 8
	MinStamped   = Overhead + StampedBytes
	// EchoBytes and TallyBytes are the sizes of an [Echo] and a [Tally].
	EchoBytes  = 20
	TallyBytes = 44
)

// Stamped is the header of a packet that the sink will answer: a udp flow's, and then the time of sending.
type Stamped struct {
	Seq  int64
	Sent time.Duration
}

// Put writes the first [StampedBytes] of b.
func (s Stamped) Put(b []byte) {
	PutPlain(b, s.Seq)
	binary.BigEndian.PutUint64(b[HeaderBytes:], uint64(s.Sent))
}

// ParseStamped reads a header.
func ParseStamped(b []byte) (Stamped, bool) {
	seq, ok := ParsePlain(b)
	if !ok || len(b) < StampedBytes {
		return Stamped{}, false
	}
	return Stamped{seq, duration(b[HeaderBytes:])}, true
}

func duration(b []byte) time.Duration { return time.Duration(binary.BigEndian.Uint64(b)) }

// An Echo answers a packet that was sent at Sent, and that the sink kept for Held.
type Echo struct{ Sent, Held time.Duration }

// RoundTrip returns the time in the network, for an echo that arrives at the given time.
func (e Echo) RoundTrip(at time.Duration) time.Duration { return at - e.Sent - e.Held }

// Put writes the first [EchoBytes] of b.
func (e Echo) Put(b []byte) {
	binary.BigEndian.PutUint32(b, plainTag<<24|'E'<<16)
	binary.BigEndian.PutUint64(b[4:], uint64(e.Sent))
	binary.BigEndian.PutUint64(b[12:], uint64(e.Held))
}

// ParseEcho reads an echo.
func ParseEcho(b []byte) (Echo, bool) {
	if len(b) < EchoBytes || b[0] != plainTag || b[1] != 'E' {
		return Echo{}, false
	}
	return Echo{duration(b[4:]), duration(b[12:])}, true
}

// A Tally is the echo of the highest packet so far, and counts from the flow's
// start. So the next one makes up for one that is lost.
type Tally struct {
	Echo
	Highest int64
	// OneWay is that packet's delay, plus any offset between the clocks.
	OneWay time.Duration
	// Received and Marked wrap.
	Received, Marked uint32
}

// Put writes the first [TallyBytes] of b.
func (t Tally) Put(b []byte) {
	t.Echo.Put(b)
	binary.BigEndian.PutUint64(b[20:], uint64(t.Highest))
	binary.BigEndian.PutUint64(b[28:], uint64(t.OneWay))
	binary.BigEndian.PutUint32(b[36:], t.Received)
	binary.BigEndian.PutUint32(b[40:], t.Marked)
}

// ParseTally reads a tally.
func ParseTally(b []byte) (Tally, bool) {
	echo, ok := ParseEcho(b)
	if !ok || len(b) < TallyBytes {
		return Tally{}, false
	}
	return Tally{
		Echo: echo, Highest: int64(binary.BigEndian.Uint64(b[20:])), OneWay: duration(b[28:]),
		Received: binary.BigEndian.Uint32(b[36:]), Marked: binary.BigEndian.Uint32(b[40:]),
	}, true
}
