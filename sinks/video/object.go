package video

import (
	"math"
	"time"

	"github.com/pion/rtp"

	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/video/media"
	"github.com/queuelab/queuelab/internal/video/mpeg4"
	"github.com/queuelab/queuelab/internal/video/picture"
	"github.com/queuelab/queuelab/sinks/video/internal/playout"
	"github.com/queuelab/queuelab/sinks/video/internal/spool"
)

// An object is what one flow sent and received. Frames and packets are
// numbered from the start of the flow, through all repetitions of the loop.
type object struct {
	flow   int
	name   string
	coded  *mpeg4.Stream
	stream media.Stream
	format picture.Format
	start  time.Duration

	// sent counts packets on the wire, and withheld those that the source shed or missed.
	sent, withheld int64
	late           int64
	spool          *spool.Spool
}

func (o *object) loopFrames() int { return len(o.coded.Frames) }

// capture returns the lab time of a frame.
func (o *object) capture(frame int) time.Duration {
	return o.start + time.Duration(frame/o.loopFrames())*o.stream.Period + o.format.Capture(frame%o.loopFrames())
}

// frameOf returns the frame of the stream's nth packet.
func (o *object) frameOf(n int64) int {
	packets := int64(len(o.stream.Packets))
	return int(n/packets)*o.loopFrames() + o.format.FrameAt(int64(o.stream.Packets[n%packets].Timestamp))
}

// wholeFrames counts the frames before the first of which some packet was still to be sent.
func (o *object) wholeFrames() int { return o.frameOf(o.sent + o.withheld) }

// receive spools a packet, unless it is late or no packet of this stream.
func (o *object) receive(r telemetry.Received, deadline time.Duration) error {
	var packet rtp.Packet
	if parsed := packet.Unmarshal(r.RTP) == nil; !parsed || packet.PayloadType != media.PayloadType || r.Seq < 0 {
		return nil
	}
	// Timestamps wrap after 13 hours. The one that is meant is the nearest to the arrival.
	now := int64(math.Round((r.At - o.start).Seconds() * media.ClockRate))
	ticks := now + int64(int32(packet.Timestamp-uint32(now)))
	if ticks < 0 {
		return nil
	}
	loop := int64(o.stream.Ticks)
	frame := int(ticks/loop)*o.loopFrames() + o.format.FrameAt(ticks%loop)
	if deadline > 0 && r.At > o.capture(frame)+deadline {
		o.late++
		return nil
	}
	return o.spool.Put(r.Seq, frame, packet.Payload)
}

// lossFree is what a perfect network would have delivered of the first frames.
// For a flow that never sent, it is what the flow wanted to send.
func (o *object) lossFree(frames int) playout.Packets {
	return func(visit func(seq int64, frame int, payload []byte) error) error {
		for n := int64(0); o.frameOf(n) < frames && (o.sent == 0 || n < o.sent+o.withheld); n++ {
			if err := visit(n, o.frameOf(n), o.stream.Packets[n%int64(len(o.stream.Packets))].Payload); err != nil {
				return err
			}
		}
		return nil
	}
}

// count returns the number of packets in each of the first frames.
func count(packets playout.Packets, frames int) ([]int, error) {
	counts := make([]int, frames)
	return counts, packets(func(_ int64, frame int, _ []byte) error {
		if frame < frames {
			counts[frame]++
		}
		return nil
	})
}
