// Package call is the two ends of a video that takes feedback, as a call does.
//
// The [Sender] walks through the frames at its controller's rate (sender.go), and
// chooses at each intra frame among the clip's encodings (ladder.go, climb.go). The
// [Receiver] answers in RTCP: what arrived, what is missing, and that the picture
// is damaged (receiver.go). The sender reads that (feedback.go) for its controller
// (tfrc.go, prague.go, gcc.go) and for its repairs.
//
// Retransmissions and padding take the flow's next sequence number, so
// that links and the measurement see one unbroken flow.
package call

import (
	"cmp"
	"encoding/binary"
	"time"

	"github.com/pion/rtp"

	"github.com/queuelab/queuelab/internal/node/endpoint"
	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/video/media"
	"github.com/queuelab/queuelab/internal/wire/datagram"
	"github.com/queuelab/queuelab/sources/internal/schedule"
)

const (
	// A frame is skipped once it has waited for patience longer than the stream's
	// own intra frames make it wait. One that has begun gets grace more to end.
	patience = 200 * time.Millisecond
	grace    = time.Second
	// catchUp is the time for which a sender that was woken late may make up.
	catchUp = 5 * time.Millisecond
	// transportExtension is the identifier of the transport-wide sequence number.
	transportExtension = 1
)

// A Sender is the [endpoint.Source] of a video that takes feedback. A video has one span.
type Sender struct {
	flow       *plan.Flow
	video      *plan.Video
	ladder     ladder
	controller controller
	ssrc       uint32

	// frame is the one being sent, or else the next. Its packets that have still to leave are in left.
	frame  int
	left   []media.Packet
	record telemetry.Frame
	shed   int64

	// The last packet had lastSize bytes and counts as sent at lastAt. None is due before earliest.
	lastAt, earliest time.Duration
	lastSize         int
	// end is just before the video stops.
	end time.Duration
	// paddedUntil is when all that was sent would have left at the rate of a probe.
	paddedUntil time.Duration

	history history
	// repairs holds the numbers of the packets that are to be sent again.
	repairs []int64
	// intraSeq is the first number of the latest intra frame, which mends all loss before it.
	intraSeq int64

	report  telemetry.Video
	padding media.Packet
	buffer  []byte
	packet  endpoint.Packet
}

// NewSender takes a stream that has a ladder.
func NewSender(p *plan.Plan, flow int, stream *media.Stream) *Sender {
	f := &p.Flows[flow]
	s := &Sender{
		flow: f, video: &p.Videos[f.Object.Video], ladder: newLadder(stream),
		ssrc: plan.Rand(p.Seed, "schedule", f.Name).Uint32(), report: telemetry.Video{Flow: flow}, buffer: make([]byte, p.MTU),
	}
	// Padding is like the stream's last packet, which is of a predicted frame, but full.
	last := s.ladder.present(s.ladder.frames() - 1).Packets
	s.padding = media.Packet{DSCP: last[len(last)-1].DSCP, Payload: make([]byte, p.MTU-plan.MinDatagram-media.ExtensionBytes)}
	s.controller = newController(s.video.Adapt, &s.ladder, p.MTU, s.ssrc)
	return s
}

// Begin implements [endpoint.Source].
func (s *Sender) Begin(span int) {
	s.ladder.start = s.flow.Spans[span].Start
	s.earliest, s.end = s.ladder.start, s.flow.Spans[span].Stop-catchUp
}

// Close frees what the controller holds.
func (s *Sender) Close() error { return s.controller.close() }

// Next implements [endpoint.Source].
func (s *Sender) Next() time.Duration {
	if s.behindAtEnd() {
		return min(s.due(), max(s.end, s.earliest, s.lastAt))
	}
	return s.due()
}

// behindAtEnd reports whether the present frame would be skipped if it still waited at
// the end. It must then be, or a sender that has all but stopped would hide its last freeze.
func (s *Sender) behindAtEnd() bool {
	return s.end-s.ladder.capture(s.frame) > s.ladder.hold()+patience
}

// due is when the next packet may leave.
func (s *Sender) due() time.Duration {
	rate := s.controller.rate()
	if s.video.Adapt == "" && s.lastAt-s.ladder.capture(s.frame) > s.ladder.hold() {
		rate *= 2 // nothing else makes room for the repairs of a fixed stream
	}
	free := max(s.lastAt+sending(s.lastSize, rate), s.earliest)
	if len(s.repairs) > 0 {
		return free
	}
	if s.ladder.probe(rate) > 0 {
		return max(free, min(s.paddedUntil, s.ladder.capture(s.frame)))
	}
	return max(free, s.ladder.capture(s.frame))
}

// Send implements [endpoint.Source].
func (s *Sender) Send(now time.Duration, seq int64) *endpoint.Packet {
	due := s.due()
	if due > now {
		for s.behindAtEnd() {
			s.giveUp()
		}
		return nil
	}
	s.controller.advance(now, s.history.inFlight())
	original, probe := s.nextRepair(now), s.ladder.probe(s.controller.rate())
	p := sent{at: now, kind: media.PayloadType}
	switch {
	case original >= 0:
		p.packet, p.frame, p.kind = s.history.get(original).packet, s.history.get(original).frame, media.RepairType
	case s.nextPacket(now, seq):
		p.packet, p.frame = &s.left[0], s.frame
		if s.left = s.left[1:]; len(s.left) == 0 {
			s.endFrame()
		}
	case probe > 0 && s.paddedUntil <= now:
		p.packet, p.frame, p.kind = &s.padding, max(s.frame-1, 0), media.PaddingType
	default:
		return nil
	}
	header, payload := s.marshal(&p, seq, original)
	p.size = datagram.Overhead + len(payload)
	s.controller.sending(now, header, p.size, s.history.inFlight())
	s.history.put(seq, p)
	s.lastAt, s.lastSize = max(due, now-catchUp), p.size
	s.paddedUntil = max(s.paddedUntil, now-s.ladder.interval) + sending(p.size, cmp.Or(probe, s.controller.rate()))

	s.packet = endpoint.Packet{At: due, Size: p.size, DSCP: p.packet.DSCP, Payload: payload, Shed: s.shed}
	if s.shed = 0; s.flow.Alternate {
		s.packet.DSCP = schedule.Codepoint(s.flow, seq)
	}
	switch record := (telemetry.Sent{Flow: int32(s.report.Flow), Size: int32(p.size), Seq: seq, At: now}); p.kind {
	case media.RepairType:
		s.report.Resent = append(s.report.Resent, record)
	case media.PaddingType:
		s.report.Padding = append(s.report.Padding, record)
	}
	return &s.packet
}

// nextRepair returns the number of a lost packet that can still arrive in time, or -1.
func (s *Sender) nextRepair(now time.Duration) int64 {
	for len(s.repairs) > 0 {
		seq := s.repairs[0]
		s.repairs = s.repairs[1:]
		if lost := s.history.get(seq); lost != nil && s.inTime(lost, now) {
			lost.askAgain = now + s.history.rtt + s.history.rtt/4 + repeatEvery
			return seq
		}
	}
	return -1
}

func (s *Sender) inTime(p *sent, now time.Duration) bool {
	return now+s.history.rtt/2 <= s.ladder.capture(p.frame)+s.video.Deadline
}

// nextPacket passes over the frames that cannot be sent, and reports whether a packet is left to send now.
func (s *Sender) nextPacket(now time.Duration, seq int64) bool {
	limit := s.ladder.hold() + patience
	if len(s.left) > 0 && now-s.ladder.capture(s.frame) > limit+grace {
		s.shed += int64(len(s.left))
		s.giveUp()
	}
	for len(s.left) == 0 && s.ladder.capture(s.frame) <= now {
		estimate := 0.0
		if s.video.Adapt != "" {
			estimate = s.controller.rate()
		}
		s.record = telemetry.Frame{Estimate: estimate}
		var frame *media.Frame
		// To skip an intra frame is to skip a whole period, so it may wait longer.
		if wait := now - s.ladder.capture(s.frame); wait <= limit || wait <= limit+patience && s.ladder.present(s.frame).Intra {
			frame = s.ladder.take(s.frame, wait, s.history.standing(), &s.record)
		}
		if frame == nil {
			s.giveUp()
			continue
		}
		if s.left, s.record.Packets = frame.Packets, len(frame.Packets); frame.Intra {
			s.intraSeq = seq
		}
	}
	return len(s.left) > 0
}

// giveUp leaves out the rest of a frame, and so all that would be predicted from it.
func (s *Sender) giveUp() {
	s.left, s.ladder.broken = nil, true
	s.endFrame()
}

func (s *Sender) endFrame() {
	s.report.Frames = append(s.report.Frames, s.record)
	s.frame, s.record = s.frame+1, telemetry.Frame{}
}

// marshal returns a packet's header and its UDP payload.
func (s *Sender) marshal(p *sent, seq, original int64) (*rtp.Header, []byte) {
	header := &rtp.Header{
		Version: 2, PayloadType: p.kind, SSRC: s.ssrc, SequenceNumber: uint16(seq),
		Timestamp: s.ladder.timestamp(p.frame), Marker: p.packet.Marker,
	}
	// Neither step can fail: the extension is well formed, and the MTU's reserve holds it.
	if s.video.Adapt == plan.AdaptGCC {
		_ = header.SetExtension(transportExtension, binary.BigEndian.AppendUint16(nil, uint16(seq)))
	}
	n, _ := header.MarshalTo(s.buffer)
	payload := s.buffer[:n]
	if p.kind == media.RepairType {
		payload = binary.BigEndian.AppendUint16(payload, uint16(original))
	}
	return header, append(payload, p.packet.Payload...)
}

// SkipTo implements [endpoint.Source].
func (s *Sender) SkipTo(t time.Duration) (missed int64) {
	if s.Next() >= t {
		return 0
	}
	for s.ladder.capture(s.frame) < t {
		if len(s.left) == 0 {
			s.left = s.ladder.present(s.frame).Packets
		}
		missed += int64(len(s.left))
		s.giveUp()
	}
	s.earliest = t
	return missed
}

// Collect implements [endpoint.Reporter].
func (s *Sender) Collect(r *telemetry.Report) {
	if len(s.report.Frames)+len(s.report.Resent)+len(s.report.Padding) > 0 {
		r.Videos = append(r.Videos, s.report)
		s.report = telemetry.Video{Flow: s.report.Flow}
	}
}
