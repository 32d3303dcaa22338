package sinks

import (
	"bytes"
	"errors"
	"net/netip"
	"time"

	"github.com/pion/rtp"

	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/system/clock"
	"github.com/queuelab/queuelab/internal/wire/datagram"
	"github.com/queuelab/queuelab/internal/wire/tfrc"
)

// A datagramSink is the receiving end of one udp, voice, video or audio flow.
type datagramSink struct {
	index  int
	flow   *plan.Flow
	source netip.AddrPort
	socket datagram.Socket
	// capacity is the number of packets, of the given size, that the socket holds.
	capacity, size int
	// touched tells that the socket has had packets since drops was read.
	touched bool
	drops   uint32

	extender datagram.Extender
	// For audio: the highest number so far, and the state of its span.
	highest  int64
	session  uint8
	receiver tfrc.Receiver
}

func listenDatagrams(p *plan.Plan, flow int) (*datagramSink, error) {
	f := &p.Flows[flow]
	socket, err := datagram.Listen(netip.AddrPortFrom(plan.Addr(f.Dst), plan.Port(flow)))
	if err != nil {
		return nil, err
	}
	s := &datagramSink{
		index: flow, flow: f, socket: socket, size: max(f.Datagrams.Size, plan.MinDatagram),
		source: netip.AddrPortFrom(plan.Addr(f.Src), datagram.SourcePort),
	}
	if s.capacity, err = socket.Capacity(s.size); err != nil {
		return nil, errors.Join(err, socket.Close())
	}
	return s, nil
}

// patience is how long the socket may go unread: until an eighth of it is full
// at the flow's peak rate, which leaves room for bursts and for a late reader.
func (s *datagramSink) patience() time.Duration {
	if s.flow.Kind == plan.KindAudio {
		return 0
	}
	full := float64(8*s.size*s.capacity) / s.flow.Datagrams.Rate
	return time.Duration(min(full/8, maxRest.Seconds()) * float64(time.Second))
}

// receive returns the record of a packet, unless it is not the flow's. Feedback goes into replies.
func (s *datagramSink) receive(m *datagram.Message, at time.Duration, c clock.Lab, replies *datagram.Writer) (r telemetry.Received, ok bool) {
	if m.From != s.source {
		return r, false
	}
	r = telemetry.Received{Flow: int32(s.index), Size: int32(m.Size), At: at}
	switch s.flow.Kind {
	case plan.KindUDP:
		r.Seq, ok = datagram.ParsePlain(m.Payload)
	case plan.KindAudio:
		r.Seq, ok = s.receiveAudio(m, at, c, replies)
	default:
		var h rtp.Header
		if _, err := h.Unmarshal(m.Payload); err != nil || h.Version != 2 {
			return r, false
		}
		r.Seq, ok = s.extender.Extend(h.SequenceNumber, h.Timestamp), true
		if s.flow.Kind == plan.KindVideo {
			r.RTP = bytes.Clone(m.Payload)
		}
	}
	return r, ok
}

func (s *datagramSink) receiveAudio(m *datagram.Message, at time.Duration, c clock.Lab, replies *datagram.Writer) (seq int64, ok bool) {
	h, ok := datagram.ParseAudio(m.Payload, s.highest)
	if !ok {
		return 0, false
	}
	if h.Session != s.session {
		if h.Seq < s.highest {
			return h.Seq, true // a straggler of an earlier span
		}
		s.session, s.receiver = h.Session, tfrc.Receiver{}
	}
	s.highest = max(s.highest, h.Seq)
	report, due := s.receiver.Receive(tfrc.Packet{Seq: h.Seq, At: at, Size: m.Size, RTT: h.RTT, Marked: m.TOS&datagram.CE == datagram.CE})
	if due {
		var b [datagram.FeedbackBytes]byte
		datagram.Feedback{Session: h.Session, Echo: h.Sent, Held: c.Now() - at, Report: report}.Put(b[:])
		replies.Add(s.source, 0, b[:])
	}
	return h.Seq, true
}

// newDrops asks only a socket that has had packets: no other can have overflowed.
func (s *datagramSink) newDrops() (int64, error) {
	if !s.touched {
		return 0, nil
	}
	total, err := s.socket.Drops()
	if err != nil {
		return 0, err
	}
	fresh := total - s.drops
	s.drops, s.touched = total, false
	return int64(fresh), nil
}
