package sources

import (
	"time"

	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/video/media"
	"github.com/queuelab/queuelab/sources/internal/schedule"
)

// A Schedule is the packets of a flow that takes no feedback, in order of time.
type Schedule struct{ packets *schedule.Schedule }

// A Packet is one datagram of a [Schedule].
type Packet schedule.Packet

// NewSchedule returns the schedule of a udp, voice or video flow. Only video needs a stream.
func NewSchedule(p *plan.Plan, flow int, stream *media.Stream) *Schedule {
	return &Schedule{schedule.New(p, flow, stream)}
}

// Peek returns the time and the span of the next packet, if there is one.
func (s *Schedule) Peek() (at time.Duration, span int, ok bool) { return s.packets.Peek() }

// Take numbers and returns the next packet, which is valid until the next call, or nil after the last.
func (s *Schedule) Take() *Packet { return (*Packet)(s.packets.Take()) }

// Skip passes over the next packet without numbering it.
func (s *Schedule) Skip() { s.packets.Skip() }

// Shed returns how many packets the shaper has dropped, among those taken since the last call.
func (s *Schedule) Shed() int64 { return s.packets.Shed() }
