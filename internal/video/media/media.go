// Package media is encoded video as it travels from the encoder to a source.
package media

import "time"

// RTP constants of the MP4V-ES streams.
const (
	PayloadType = 96
	ClockRate   = 90000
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
