package sources

import (
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/video/media"
	"github.com/queuelab/queuelab/sources/internal/schedule"
)

type (
	// A Schedule is the packets of a flow that takes no feedback, in order of time.
	Schedule = schedule.Schedule
	// A Packet is one datagram of a [Schedule].
	Packet = schedule.Packet
)

// NewSchedule returns the schedule of a udp, voice or video flow. Only video needs a stream.
func NewSchedule(p *plan.Plan, flow int, stream *media.Stream) *Schedule {
	return schedule.New(p, flow, stream)
}
