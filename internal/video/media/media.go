// Package media is encoded video as it travels from the encoder to a source.
package media

import "time"

// RTP constants of the video streams.
const (
	PayloadType = 96
	// RepairType marks a retransmission, whose payload is the packet's first
	// sequence number and then its payload, as in RFC 4588.
	RepairType = 97
	// PaddingType marks a packet of zeros, with which a sender tries a higher rate.
	PaddingType = 98
	ClockRate   = 90000
	// ExtensionBytes is the header extension that holds a transport-wide sequence number.
	ExtensionBytes = 8
)

// A Stream is one loop of one video object, cut into RTP payloads.
//
// A source starts it at the start of the flow's span and repeats it. Sequence
// numbers count from zero. A packet's timestamp is its Timestamp plus Ticks for
// each loop gone by, and it is due at its At plus Period for each.
type Stream struct {
	Period  time.Duration
	Ticks   uint32
	Packets []Packet
	// Peak is the rate at which Packets are paced, in bit/s.
	Peak float64
	// Ladder is for a sender that takes feedback. Its rungs rise in rate, and the
	// first encoding of the last is what Packets holds.
	Ladder []Rung
}

// A Rung is the loop at one rate.
type Rung struct {
	// Rate counts IP bytes, in bit/s.
	Rate float64
	// Encodings differ in where their intra frames fall. Each has all frames of the loop.
	Encodings [][]Frame
}

// A Frame is the packets of one picture, each with its capture time as At.
type Frame struct {
	Intra   bool
	Packets []Packet
}

// A Packet is one RTP payload.
type Packet struct {
	// At never decreases, and is below the stream's Period.
	At        time.Duration
	Timestamp uint32
	Marker    bool
	DSCP      uint8
	Payload   []byte
}
