package call

import (
	"time"

	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/video/media"
)

// A ladder is a sender's place among the encodings of its clip. Frames are
// numbered from the start, through all repetitions of the loop.
type ladder struct {
	*media.Stream
	start time.Duration
	// interval is the time between frames, and period that between intra frames.
	interval, period time.Duration
	// holds has, for each rung, the longest that a frame waits behind the others on a link of just its rate.
	holds []time.Duration

	climber
	encoding int
	// broken says that a frame was left out, so that only an intra frame can follow.
	// Asked says that the receiver wants one.
	broken, asked bool
}

func newLadder(stream *media.Stream) ladder {
	l := ladder{Stream: stream, climber: climber{reach: len(stream.Ladder), backoff: 1}}
	for _, rung := range stream.Ladder {
		var free, hold time.Duration
		for _, frame := range rung.Encodings[0] {
			captured := frame.Packets[0].At
			hold = max(hold, free-captured)
			free = max(free, captured) + sending(size(&frame), rung.Rate)
		}
		l.rates, l.holds = append(l.rates, rung.Rate), append(l.holds, hold)
	}
	intra := 0
	for _, frame := range stream.Ladder[0].Encodings[0] {
		if frame.Intra {
			intra++
		}
	}
	l.interval, l.period = stream.Period/time.Duration(l.frames()), stream.Period/time.Duration(intra)
	return l
}

func sending(bytes int, rate float64) time.Duration {
	return time.Duration(float64(8*bytes) / rate * float64(time.Second))
}

func size(f *media.Frame) (bytes int) {
	for i := range f.Packets {
		bytes += plan.MinDatagram + len(f.Packets[i].Payload)
	}
	return bytes
}

func (l *ladder) hold() time.Duration { return l.holds[l.rung] }

func (l *ladder) frames() int { return len(l.Ladder[0].Encodings[0]) }

// ceiling is the most that an estimate need be: room for intra frames and repairs above the top rung.
func (l *ladder) ceiling() float64 { return max(1.5*l.Ladder[len(l.Ladder)-1].Rate, l.Peak) }

// present returns a frame of the present encoding.
func (l *ladder) present(frame int) *media.Frame {
	return &l.Ladder[l.rung].Encodings[l.encoding][frame%l.frames()]
}

func (l *ladder) capture(frame int) time.Duration {
	return l.start + time.Duration(frame/l.frames())*l.Period + l.present(frame).Packets[0].At
}

func (l *ladder) timestamp(frame int) uint32 {
	return uint32(frame/l.frames())*l.Ticks + l.present(frame).Packets[0].Timestamp
}

// take returns what to send of a frame that has waited so long, or nil. The
// record has the controller's estimate, and gets what a request cost.
func (l *ladder) take(frame int, wait, rtt time.Duration, record *telemetry.Frame) *media.Frame {
	l.observe(record.Estimate, rtt)
	planned := l.present(frame)
	if !planned.Intra && (l.broken || l.asked) {
		for i, encoding := range l.Ladder[l.rung].Encodings {
			if intra := &encoding[frame%l.frames()]; intra.Intra {
				l.encoding, record.Requested, record.Extra = i, true, size(intra)-size(planned)
			}
		}
	}
	if l.present(frame).Intra {
		// The rung leaves room to make up the wait within a period.
		l.choose(float64(l.period) / float64(l.period+wait))
		l.broken, l.asked = false, false
	}
	if l.broken {
		return nil
	}
	return l.present(frame)
}
