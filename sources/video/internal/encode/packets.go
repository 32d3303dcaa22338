package encode

import (
	"math"
	"slices"
	"time"

	"github.com/queuelab/queuelab/internal/video/media"
	"github.com/queuelab/queuelab/internal/video/picture"
	"github.com/queuelab/queuelab/internal/wire/dscp"
)

const (
	// Overhead is the IP, UDP and RTP headers of a packet.
	Overhead = 40
	// Reserve is what the SPRED paper keeps of the MTU for headers.
	Reserve = 50
	// peakFactor bounds an object's sending rate, as a multiple of its mean, so
	// that a video loaded to 80% of a link builds no queue there.
	peakFactor = 1.2
)

// A Channel is what one object is sent over.
type Channel struct {
	// Rate counts IP bytes, in bit/s.
	Rate float64
	// Payload is the most that one RTP packet carries.
	Payload int
	// Extension is the size of each packet's RTP header extension.
	Extension int
}

func (c Channel) overhead() int { return Overhead + c.Extension }

// Marking gives the codepoints of an object's packets.
type Marking struct {
	DSCP        uint8
	ByFrameType bool
}

func (m Marking) high() uint8 {
	if dscp.IsHigh(m.DSCP) {
		return m.DSCP
	}
	return dscp.High
}

func (m Marking) of(f media.CutFrame) uint8 {
	switch {
	case !m.ByFrameType:
		return m.DSCP
	case f.Intra:
		return m.high()
	}
	return dscp.Low
}

// budget is the IP bytes that a loop may take.
func (c Channel) budget(frames int, fps float64) float64 { return c.Rate / 8 * float64(frames) / fps }

// wireSize is the IP bytes of a loop before stuffing.
func (c Channel) wireSize(frames []media.CutFrame) int {
	size := 0
	for _, f := range frames {
		if len(f.Headers) > 0 {
			size += c.overhead() + len(f.Headers)
		}
		for _, payload := range f.Payloads {
			size += c.overhead() + len(payload)
		}
	}
	return size
}

// Needs returns the rate of the stream before stuffing.
func (c Channel) Needs(s media.Coded, fps float64) float64 {
	frames := s.Cut(c.Payload)
	return float64(c.wireSize(frames)) * 8 * fps / float64(len(frames))
}

// Frames turns a stream that begins with the loop's frame first into RTP
// payloads, in the loop's order and stuffed up to the channel's rate.
func (c Channel) Frames(s media.Coded, f picture.Format, first int, m Marking) []media.Frame {
	cut := s.Cut(c.Payload)
	frames := make([]media.Frame, len(cut))
	spare := max(0, c.budget(len(cut), f.FPS)-float64(c.wireSize(cut)))
	stuffed := 0
	for i, frame := range cut {
		place := (first + i) % len(cut)
		out := &frames[place]
		out.Intra = frame.Intra
		packet := media.Packet{At: f.Capture(place), Timestamp: uint32(f.Ticks(place))}
		if len(frame.Headers) > 0 {
			// In a packet of their own, so that no picture data shares their class.
			packet.DSCP, packet.Payload = m.high(), frame.Headers
			out.Packets = append(out.Packets, packet)
		}
		due := int(spare*float64(i+1)/float64(len(cut))) - stuffed
		payloads, added := c.stuff(s, frame.Payloads, due)
		stuffed += added
		for k, payload := range payloads {
			packet.DSCP, packet.Payload, packet.Marker = m.of(frame), payload, k == len(payloads)-1
			out.Packets = append(out.Packets, packet)
		}
	}
	return frames
}

// Packetize turns a loop into paced RTP payloads. If maxHold is not zero, no
// packet leaves later than that after its capture.
func (c Channel) Packetize(s media.Coded, f picture.Format, m Marking, maxHold time.Duration) media.Stream {
	frames := c.Frames(s, f, 0, m)
	out := media.Stream{Period: f.Capture(len(frames)), Ticks: uint32(f.Ticks(len(frames)))}
	for _, frame := range frames {
		out.Packets = append(out.Packets, frame.Packets...)
	}
	c.pace(&out, maxHold)
	return out
}

// stuff adds up to n IP bytes to a frame, and returns how many it did.
func (c Channel) stuff(s media.Coded, payloads [][]byte, n int) ([][]byte, int) {
	left := n
	last := &payloads[len(payloads)-1]
	if longer := s.Stuff(*last, min(left, c.Payload-len(*last))); longer != nil {
		left -= len(longer) - len(*last)
		*last = longer
	}
	for {
		payload := s.Stuff(nil, min(left-c.overhead(), c.Payload))
		if payload == nil {
			return payloads, n - left
		}
		payloads = append(payloads, payload)
		left -= c.overhead() + len(payload)
	}
}

// pace moves each packet from its capture time to its place behind a shaper.
// The shaper's rate is the lowest, from peakFactor times the mean, at which the
// loop is sent within its period and no packet is held beyond maxHold.
func (c Channel) pace(s *media.Stream, maxHold time.Duration) {
	if maxHold == 0 {
		maxHold = math.MaxInt64
	}
	for peak := peakFactor * c.Rate; ; peak *= 1.02 {
		paced := slices.Clone(s.Packets)
		var free, held time.Duration
		for i := range paced {
			p := &paced[i]
			held = max(held, free-p.At)
			p.At = max(p.At, free)
			free = p.At + time.Duration(float64(c.overhead()+len(p.Payload))*8/peak*float64(time.Second))
		}
		if held <= maxHold && paced[len(paced)-1].At < s.Period {
			s.Packets, s.Peak = paced, peak
			return
		}
	}
}
