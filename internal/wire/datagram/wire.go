// Package datagram is what sources and sinks agree on: the formats of their
// packets, and UDP sockets that move those packets in batches.
package datagram

import (
	"encoding/binary"
	"math"
	"time"

	"github.com/queuelab/queuelab/internal/wire/ipv4"
	"github.com/queuelab/queuelab/internal/wire/tfrc"
)

const (
	// Overhead is the size of the IP and UDP headers.
	Overhead = ipv4.HeaderLen + ipv4.UDPHeaderLen
	// HeaderBytes is the size of every kind's own header, RTP included.
	HeaderBytes = 12
	// SourcePort sends all datagrams of a host; the sink's port tells flows apart.
	// It lies between the sinks' ports and the ephemeral range.
	SourcePort = 30000
)

// The two low bits of the TOS byte.
const (
	ECT0 = 2
	CE   = 3
)

// The top two bits of a first byte, where RTP has its version of 2.
const (
	tagMask  = 0xc0
	plainTag = 0x00
	audioTag = 0x40
)

// PutPlain writes the header of a udp flow: two fixed bytes, the low 16 bits of
// the sequence number, and its other bits in eight bytes.
func PutPlain(b []byte, seq int64) {
	binary.BigEndian.PutUint32(b, plainTag<<24|'Q'<<16|uint32(uint16(seq)))
	binary.BigEndian.PutUint64(b[4:], uint64(seq)>>16)
}

// ParsePlain returns the sequence number that [PutPlain] wrote.
func ParsePlain(b []byte) (seq int64, ok bool) {
	if len(b) < HeaderBytes || b[0] != plainTag || b[1] != 'Q' {
		return 0, false
	}
	high := binary.BigEndian.Uint64(b[4:])
	return int64(high<<16) | int64(binary.BigEndian.Uint16(b[2:])), high < 1<<47
}

// A Stamp is a sender's time in microseconds, modulo 71 minutes.
type Stamp uint32

// StampAt returns the stamp of a lab time.
func StampAt(t time.Duration) Stamp { return Stamp(t / time.Microsecond) }

// Before returns the latest time up to now that has the stamp.
func (s Stamp) Before(now time.Duration) time.Duration {
	return now.Truncate(time.Microsecond) - time.Duration(StampAt(now)-s)*time.Microsecond
}

// Audio is the header of an audio flow.
type Audio struct {
	// Session is the [Session] of the span. TFRC starts afresh when it changes.
	Session uint8
	// Seq has 24 bits on the wire.
	Seq  int64
	Sent Stamp
	// RTT is the sender's estimate, or zero while it has none.
	RTT time.Duration
}

// Session returns the six bits that name a span on the wire.
func Session(span int) uint8 { return uint8(span) &^ tagMask }

// Put writes the header into the first [HeaderBytes] of b.
func (a Audio) Put(b []byte) {
	binary.BigEndian.PutUint32(b, uint32(audioTag|a.Session)<<24|uint32(a.Seq)&0xffffff)
	binary.BigEndian.PutUint32(b[4:], uint32(a.Sent))
	binary.BigEndian.PutUint32(b[8:], microseconds(a.RTT))
}

// ParseAudio reads a header, taking the sequence number that is closest to near.
func ParseAudio(b []byte, near int64) (Audio, bool) {
	if len(b) < HeaderBytes || b[0]&tagMask != audioTag {
		return Audio{}, false
	}
	seq := near + int64(int32((binary.BigEndian.Uint32(b)-uint32(near))<<8)>>8)
	return Audio{
		Session: b[0] &^ tagMask,
		Seq:     seq,
		Sent:    Stamp(binary.BigEndian.Uint32(b[4:])),
		RTT:     time.Duration(binary.BigEndian.Uint32(b[8:])) * time.Microsecond,
	}, seq >= 0
}

// FeedbackBytes is the size of a [Feedback] on the wire.
const FeedbackBytes = 20

// Feedback goes from an audio sink to its source.
type Feedback struct {
	Session uint8
	// Echo is the stamp of the packet that caused the report, which the sink held for Held.
	Echo Stamp
	Held time.Duration
	tfrc.Report
}

// Put writes the first [FeedbackBytes] of b.
func (f Feedback) Put(b []byte) {
	b[0], b[1] = audioTag|f.Session, 'F'
	binary.BigEndian.PutUint16(b[2:], f.LossEvents)
	binary.BigEndian.PutUint32(b[4:], uint32(f.Echo))
	binary.BigEndian.PutUint32(b[8:], microseconds(f.Held))
	binary.BigEndian.PutUint32(b[12:], math.Float32bits(float32(f.ReceiveRate)))
	binary.BigEndian.PutUint32(b[16:], math.Float32bits(float32(f.LossEventRate)))
}

// ParseFeedback reads a report, and refuses one whose rates are out of range.
func ParseFeedback(b []byte) (Feedback, bool) {
	if len(b) < FeedbackBytes || b[0]&tagMask != audioTag || b[1] != 'F' {
		return Feedback{}, false
	}
	f := Feedback{
		Session: b[0] &^ tagMask,
		Echo:    Stamp(binary.BigEndian.Uint32(b[4:])),
		Held:    time.Duration(binary.BigEndian.Uint32(b[8:])) * time.Microsecond,
		Report: tfrc.Report{
			LossEvents:    binary.BigEndian.Uint16(b[2:]),
			ReceiveRate:   float64(math.Float32frombits(binary.BigEndian.Uint32(b[12:]))),
			LossEventRate: float64(math.Float32frombits(binary.BigEndian.Uint32(b[16:]))),
		},
	}
	return f, f.ReceiveRate >= 0 && f.ReceiveRate <= math.MaxFloat32 && f.LossEventRate >= 0 && f.LossEventRate <= 1
}

func microseconds(d time.Duration) uint32 {
	return uint32(min(max(d/time.Microsecond, 0), math.MaxUint32))
}

// An Extender restores the full sequence numbers of an RTP stream that counts from zero.
type Extender struct {
	highest   int64
	timestamp uint32
}

// maxMisorder is how far a packet may lie behind one with an earlier timestamp.
const maxMisorder = 3000

// Extend returns the full number of a packet. It is right across outages of up
// to 62,000 packets, since the timestamp tells a leap ahead from a straggler.
func (e *Extender) Extend(low uint16, timestamp uint32) int64 {
	step := int64(int16(low - uint16(e.highest)))
	if e.highest+step < 0 || step < -maxMisorder && int32(timestamp-e.timestamp) > 0 {
		step += 1 << 16
	}
	seq := e.highest + step
	if step >= 0 {
		e.highest, e.timestamp = seq, timestamp
	}
	return seq
}
