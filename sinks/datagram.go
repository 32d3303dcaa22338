package sinks

import (
	"bytes"
	"errors"
	"net/netip"
	"time"

	"github.com/queuelab/queuelab/internal/node/endpoint"
	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/system/clock"
	"github.com/queuelab/queuelab/internal/wire/datagram"
	"github.com/queuelab/queuelab/sources/kinds"
)

// A datagramSink is the socket of one datagram flow's sink.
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

	end             endpoint.Sink
	media, feedback bool
	arrival         endpoint.Arrival
	// replyAt is what the end last said.
	replyAt time.Duration
}

func listenDatagrams(p *plan.Plan, flow int) (*datagramSink, error) {
	f := &p.Flows[flow]
	socket, err := datagram.Listen(netip.AddrPortFrom(plan.Addr(f.Dst), p.SinkPort(flow)))
	if err != nil {
		return nil, err
	}
	kind := kinds.Of(f.Kind)
	s := &datagramSink{
		index: flow, flow: f, socket: socket, size: max(f.Datagrams.Size, plan.MinDatagram),
		source: netip.AddrPortFrom(plan.Addr(f.Src), datagram.SourcePort),
		end:    kind.Sink(kinds.Setup{Plan: p, Flow: flow}), media: kind.Media, feedback: kind.Feedback(p, f),
	}
	s.replyAt = s.end.Next()
	if s.capacity, err = socket.Capacity(s.size); err != nil {
		return nil, errors.Join(err, socket.Close())
	}
	return s, nil
}

// patience is how long the socket may go unread: until an eighth of it is full
// at the flow's peak rate, which leaves room for bursts and for a late reader.
func (s *datagramSink) patience() time.Duration {
	if s.feedback {
		return 0
	}
	full := float64(8*s.size*s.capacity) / s.flow.Datagrams.Rate
	return time.Duration(min(full/8, maxRest.Seconds()) * float64(time.Second))
}

// receive returns the record of a packet, unless it is not the flow's. Offset turns the wall clock into lab time.
func (s *datagramSink) receive(m *datagram.Message, offset time.Duration) (r telemetry.Received, ok bool) {
	if m.From != s.source {
		return r, false
	}
	s.arrival = m.Arrival(offset)
	r = telemetry.Received{Flow: int32(s.index), Size: int32(m.Size), At: s.arrival.At}
	if r.Seq, ok = s.end.Receive(&s.arrival); ok && s.media {
		r.RTP = bytes.Clone(m.Payload)
	}
	s.replyAt = s.end.Next()
	return r, ok
}

// reply sends the feedback that is due by the time t.
func (s *datagramSink) reply(t time.Duration, c clock.Lab, w *datagram.Writer) {
	for ; s.replyAt <= t; s.replyAt = s.end.Next() {
		if p := s.end.Reply(max(c.Now(), t)); p != nil {
			w.AddPadded(s.source, p.DSCP<<2, p.Payload, p.Size)
			w.Flush(s.socket) // feedback that the socket refuses is one more packet lost on the way
		}
	}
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
