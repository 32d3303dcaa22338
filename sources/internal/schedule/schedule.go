// Package schedule times the packets of the flows that take no feedback.
package schedule

import (
	"math/rand/v2"
	"time"

	"github.com/pion/rtp"

	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/video/media"
	"github.com/queuelab/queuelab/internal/wire/datagram"
	"github.com/queuelab/queuelab/internal/wire/dscp"
)

const (
	voicePayloadType = 97
	voiceTick        = time.Second / 8000
)

// A Packet is one datagram of a flow.
type Packet struct {
	// At is the lab time at which the packet is due.
	At  time.Duration
	Seq int64
	// Size counts IP bytes.
	Size int
	DSCP uint8
	// Span indexes the flow's spans.
	Span int
	// Payload is the UDP payload.
	Payload []byte
}

// A Schedule is the packets of a flow that takes no feedback, in order of time.
// It depends only on the plan's seed and the flow, and one span's random draws
// do not depend on another's.
type Schedule struct {
	flow    *plan.Flow
	stream  *media.Stream // nil but for video
	pattern pattern
	shaper  *shaper // nil without one
	seed    [2]uint64

	// The next packet, if span is in range: when the source made it, when it
	// leaves the shaper, and how many the shaper shed just before it.
	span       int
	made, due  time.Duration
	talkspurt  bool
	shedBefore int64
	// For video, its place in the stream.
	loop, index int

	seq, shed int64
	header    rtp.Header
	buffer    []byte
	packet    Packet
}

// New returns the schedule of a udp, voice or video flow. Only video needs a stream.
func New(p *plan.Plan, flow int, stream *media.Stream) *Schedule {
	f := &p.Flows[flow]
	random := plan.Rand(p.Seed, "schedule", f.Name)
	s := &Schedule{flow: f, span: -1, seed: [2]uint64{random.Uint64(), random.Uint64()}}
	s.header = rtp.Header{Version: 2, PayloadType: voicePayloadType, SSRC: random.Uint32()}
	if f.Kind == plan.KindVideo {
		s.stream, s.header.PayloadType = stream, media.PayloadType
		if stream == nil || len(stream.Packets) == 0 {
			s.span = len(f.Spans)
			return s
		}
		s.buffer = make([]byte, datagram.HeaderBytes+largestPayload(stream))
	} else {
		s.pattern = newPattern(f.Datagrams)
		s.buffer = make([]byte, f.Datagrams.Size-datagram.Overhead)
	}
	if f.Shaper.Rate > 0 {
		s.shaper = newShaper(f.Shaper)
	}
	s.endSpan()
	return s
}

func largestPayload(stream *media.Stream) (size int) {
	for i := range stream.Packets {
		size = max(size, len(stream.Packets[i].Payload))
	}
	return size
}

// Peek returns the time and the span of the next packet, if there is one.
func (s *Schedule) Peek() (at time.Duration, span int, ok bool) {
	return s.due, s.span, s.span < len(s.flow.Spans)
}

// Take numbers and returns the next packet, or nil after the last. The packet
// and its payload are valid until the next Take.
func (s *Schedule) Take() *Packet {
	if s.span >= len(s.flow.Spans) {
		return nil
	}
	p := &s.packet
	p.At, p.Seq, p.Span, p.DSCP = s.due, s.seq, s.span, s.flow.DSCP
	size := len(s.buffer)
	switch {
	case s.stream != nil:
		v := &s.stream.Packets[s.index]
		s.putRTP(v.Timestamp+uint32(s.loop)*s.stream.Ticks, v.Marker)
		size = datagram.HeaderBytes + copy(s.buffer[datagram.HeaderBytes:], v.Payload)
		p.DSCP = v.DSCP
	case s.flow.Kind == plan.KindVoice:
		s.putRTP(uint32(s.made/voiceTick), s.talkspurt)
	default:
		datagram.PutPlain(s.buffer, s.seq)
	}
	p.Payload, p.Size = s.buffer[:size], size+datagram.Overhead
	if s.flow.Alternate {
		p.DSCP = Codepoint(s.flow, s.seq)
	}
	s.seq++
	s.shed += s.shedBefore
	s.talkspurt = false
	s.advance()
	return p
}

// Codepoint returns the DSCP of one of a flow's packets.
func Codepoint(f *plan.Flow, seq int64) uint8 {
	if !f.Alternate {
		return f.DSCP
	}
	if seq&1 == 0 {
		return dscp.Plus
	}
	return dscp.Minus
}

func (s *Schedule) putRTP(timestamp uint32, marker bool) {
	s.header.SequenceNumber, s.header.Timestamp, s.header.Marker = uint16(s.seq), timestamp, marker
	_, _ = s.header.MarshalTo(s.buffer) // fails only on a buffer shorter than the header
}

// Skip passes over the next packet without numbering it.
func (s *Schedule) Skip() {
	if s.span < len(s.flow.Spans) {
		s.advance()
	}
}

// Shed returns how many packets the shaper's entrance buffer has dropped, among
// those taken since the last call.
func (s *Schedule) Shed() int64 {
	n := s.shed
	s.shed = 0
	return n
}

// advance finds the packet after the present one.
func (s *Schedule) advance() {
	s.shedBefore = 0
	if !s.find() {
		s.endSpan()
	}
}

// endSpan moves to the first packet of a later span.
func (s *Schedule) endSpan() {
	for s.span++; s.span < len(s.flow.Spans); s.span++ {
		s.loop, s.index, s.talkspurt = 0, -1, true
		if s.stream == nil {
			// Neighbouring states would give related streams: the second generator scatters them.
			scatter := rand.NewPCG(s.seed[0], s.seed[1]+uint64(s.span))
			s.pattern.source.Seed(scatter.Uint64(), scatter.Uint64())
			s.pattern.start(s.flow.Spans[s.span])
		}
		if s.find() {
			return
		}
	}
}

// find makes packets until one passes the shaper, and reports whether it leaves within the span.
func (s *Schedule) find() bool {
	span := &s.flow.Spans[s.span]
	for {
		size := len(s.buffer) + datagram.Overhead
		if s.stream == nil {
			var burst bool
			s.made, burst = s.pattern.next()
			s.talkspurt = s.talkspurt || burst
		} else {
			if s.index++; s.index == len(s.stream.Packets) {
				s.loop, s.index = s.loop+1, 0
			}
			v := &s.stream.Packets[s.index]
			s.made = span.Start + time.Duration(s.loop)*s.stream.Period + v.At
			size = plan.MinDatagram + len(v.Payload)
		}
		s.due = s.made
		if s.shaper == nil || s.made >= span.Stop {
			return s.due < span.Stop
		}
		s.due = s.shaper.departure(s.made, size)
		room := s.shaper.room(s.due)
		if s.made >= room {
			if s.due >= span.Stop {
				return false
			}
			s.shaper.accept(s.due, size)
			return true
		}
		if s.shedBefore++; s.shedBefore == exactSkips && s.stream == nil {
			s.shedBefore += s.leap(s.made, room, s.pattern.meanRate())
		}
	}
}

// exactSkips is the most packets in a row that are passed over one by one: a
// source may be asked for packets faster than they can even be counted.
const exactSkips = 4096

// leap restarts the pattern at a later time, and returns how many packets the rate makes of the gap.
func (s *Schedule) leap(from, to time.Duration, rate float64) int64 {
	stop := s.flow.Spans[s.span].Stop
	to = min(to, stop)
	s.pattern.start(plan.Span{Start: to, Stop: stop})
	return int64((to - from).Seconds() * rate / float64(8*s.flow.Datagrams.Size))
}

// skipTo passes over the present span's packets that are due before t, and
// returns their number. Beyond exactSkips that is an estimate from the mean rate.
func (s *Schedule) skipTo(t time.Duration) (skipped int64) {
	var shed int64
	for span := s.span; s.span == span && s.due < t; s.advance() {
		if skipped+shed >= exactSkips && s.stream == nil {
			rate := s.pattern.meanRate()
			if s.shaper != nil {
				rate = min(rate, s.flow.Shaper.Rate)
			}
			skipped += s.leap(s.due, t, rate)
		} else {
			skipped, shed = skipped+1, shed+s.shedBefore
		}
	}
	return skipped
}
