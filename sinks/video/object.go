package video

import (
	"encoding/binary"
	"math"
	"time"

	"github.com/pion/rtp"

	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/video/media"
	"github.com/queuelab/queuelab/internal/video/picture"
	"github.com/queuelab/queuelab/sinks/video/internal/playout"
	"github.com/queuelab/queuelab/sinks/video/internal/spool"
)

// An object is what one flow sent and received. Frames and packets are
// numbered from the start of the flow, through all repetitions of the loop.
type object struct {
	flow   int
	name   string
	coded  media.Coded
	stream media.Stream
	format picture.Format
	// loopFrames is the length of the loop.
	loopFrames      int
	start, deadline time.Duration

	// sent counts packets on the wire, and withheld those that the source shed or missed.
	sent, withheld int64
	// sentBytes, resentBytes and paddingBytes have what left from each frame's capture to the next.
	sentBytes, resentBytes, paddingBytes []int
	// decided has the frames of a sender that takes feedback, and so has a ladder.
	decided []telemetry.Frame
	spool   *spool.Spool

	// fates and late are known after review.
	fates []fate
	late  int64
}

// A fate is what became of the packets of one frame.
type fate struct {
	// Of those sent, some arrived, some of these were timely, and some of these only as a retransmission.
	sent, arrived, timely, repaired int
	// last is the time of the last arrival.
	last time.Duration
	// decodable tells that the timely packets change the picture.
	decodable bool
}

func (o *object) reacts() bool { return o.stream.Ladder != nil }

// capture returns the lab time of a frame.
func (o *object) capture(frame int) time.Duration {
	return o.start + time.Duration(frame/o.loopFrames)*o.stream.Period + o.format.Capture(frame%o.loopFrames)
}

// frameOf returns the frame of the stream's nth packet.
func (o *object) frameOf(n int64) int {
	packets := int64(len(o.stream.Packets))
	return int(n/packets)*o.loopFrames + o.format.FrameAt(int64(o.stream.Packets[n%packets].Timestamp))
}

// wholeFrames counts the frames before the first of which some packet was still to be sent.
func (o *object) wholeFrames() int {
	if o.reacts() {
		return len(o.decided)
	}
	return o.frameOf(o.sent + o.withheld)
}

// tally adds a packet to the frame in whose time it left.
func (o *object) tally(bytes *[]int, s telemetry.Sent) {
	frame := max(0, int((s.At-o.start).Seconds()*o.format.FPS+1e-6))
	if missing := frame + 1 - len(*bytes); missing > 0 {
		*bytes = append(*bytes, make([]int, missing)...)
	}
	(*bytes)[frame] += int(s.Size)
}

// receive spools a packet, unless it is no packet of this stream.
func (o *object) receive(r telemetry.Received) error {
	var packet rtp.Packet
	if packet.Unmarshal(r.RTP) != nil {
		return nil //nolint:nilerr // any program may send to the sink's port
	}
	got := spool.Packet{Seq: r.Seq, At: r.At, Payload: packet.Payload}
	if packet.PayloadType == media.RepairType && o.reacts() && len(got.Payload) > 2 {
		got.Seq -= int64(packet.SequenceNumber - binary.BigEndian.Uint16(got.Payload))
		got.Payload, got.Resent = got.Payload[2:], true
	} else if packet.PayloadType != media.PayloadType {
		return nil
	}
	// Timestamps wrap after 13 hours. The one that is meant is the nearest to the arrival.
	now := int64(math.Round((r.At - o.start).Seconds() * media.ClockRate))
	ticks := now + int64(int32(packet.Timestamp-uint32(now)))
	if ticks < 0 || got.Seq < 0 {
		return nil
	}
	loop := int64(o.stream.Ticks)
	got.Frame = int(ticks/loop)*o.loopFrames + o.format.FrameAt(ticks%loop)
	return o.spool.Put(got)
}

func (o *object) isLate(p spool.Packet) bool {
	return o.deadline > 0 && p.At > o.capture(p.Frame)+o.deadline
}

// timely is what the decoder gets.
func (o *object) timely() playout.Packets {
	return func(visit func(seq int64, frame int, payload []byte) error) error {
		return o.spool.Each(func(p spool.Packet) error {
			if o.isLate(p) {
				return nil
			}
			return visit(p.Seq, p.Frame, p.Payload)
		})
	}
}

// lossFree is what a perfect network would have delivered of the first frames:
// of all their packets, or only of those that were due before the flow stopped.
func (o *object) lossFree(frames int, onlyDue bool) playout.Packets {
	return func(visit func(seq int64, frame int, payload []byte) error) error {
		for n := int64(0); o.frameOf(n) < frames && (!onlyDue || n < o.sent+o.withheld); n++ {
			if err := visit(n, o.frameOf(n), o.stream.Packets[n%int64(len(o.stream.Packets))].Payload); err != nil {
				return err
			}
		}
		return nil
	}
}

// review finds the fates of the first frames.
func (o *object) review(frames int) error {
	o.fates = make([]fate, frames)
	if o.reacts() {
		for frame := range o.fates {
			o.fates[frame].sent = o.decided[frame].Packets
		}
	} else {
		for n := int64(0); n < o.sent+o.withheld && o.frameOf(n) < frames; n++ {
			o.fates[o.frameOf(n)].sent++
		}
	}
	assembler, current := o.coded.NewAssembler(), 0
	err := o.spool.Each(func(p spool.Packet) error {
		late := o.isLate(p)
		if late {
			o.late++
		}
		if p.Frame < current || p.Frame >= frames {
			return nil
		}
		if p.Frame > current {
			o.fates[current].decodable, current = len(assembler.Take()) > 0, p.Frame
		}
		f := &o.fates[current]
		f.arrived, f.last = f.arrived+1, max(f.last, p.At)
		if !late {
			assembler.Add(p.Seq, p.Payload)
			if f.timely++; p.Resent {
				f.repaired++
			}
		}
		return nil
	})
	o.fates[current].decodable = len(assembler.Take()) > 0
	return err
}
