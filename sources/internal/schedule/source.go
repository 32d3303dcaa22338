package schedule

import (
	"time"

	"github.com/queuelab/queuelab/internal/node/endpoint"
	"github.com/queuelab/queuelab/internal/wire/datagram"
)

// A source is a schedule as an endpoint. The schedule runs ahead into later spans by itself.
type source struct {
	schedule *Schedule
	span     int
	packet   endpoint.Packet
}

// Source returns the sending end that follows a schedule.
func Source(s *Schedule) endpoint.Source { return &source{schedule: s} }

func (s *source) Begin(span int) {
	for s.span = span; s.schedule.span < span; {
		s.schedule.endSpan()
	}
}

func (s *source) Next() time.Duration {
	if s.schedule.span != s.span {
		return endpoint.Never
	}
	return s.schedule.due
}

func (s *source) Send(_ time.Duration, seq int64) *endpoint.Packet {
	s.schedule.seq = seq
	p := s.schedule.Take()
	s.packet = endpoint.Packet{At: p.At, Size: p.Size, DSCP: p.DSCP, Payload: p.Payload, Shed: s.schedule.Shed()}
	if s.schedule.stream == nil {
		s.packet.Payload = p.Payload[:datagram.HeaderBytes]
	}
	return &s.packet
}

func (s *source) Receive(*endpoint.Arrival) {}

func (s *source) SkipTo(t time.Duration) int64 {
	if s.schedule.span != s.span {
		return 0
	}
	return s.schedule.skipTo(t)
}
