package schedule

import (
	"math"
	"time"

	"github.com/queuelab/queuelab/internal/plan"
)

// A shaper is a token bucket with a peak rate behind an entrance buffer.
//
// A packet leaves only when the bucket holds its size, and no sooner after the
// one before than that one takes at the peak rate. Waits round up. So in any
// time t at most min(bucket + rate·t, one packet + peak·t) bytes leave.
type shaper struct {
	rate                float64 // bytes a nanosecond
	perByte, perByteTop float64 // nanoseconds, at the rate and at the peak
	bucket              float64

	// tokens were left at the last departure, and the peak rate allows the next at free.
	tokens     float64
	last, free time.Duration

	// recent is a ring of the last departures, as many as the buffer holds.
	recent         []time.Duration
	buffer, oldest int
}

func newShaper(c plan.Shaper) *shaper {
	const byteTime = 8 * float64(time.Second)
	s := &shaper{
		rate: c.Rate / byteTime, perByte: byteTime / c.Rate,
		bucket: float64(c.Bucket), tokens: float64(c.Bucket),
		buffer: c.Buffer, recent: make([]time.Duration, 0, min(c.Buffer, 1024)),
	}
	if c.Peak > 0 {
		s.perByteTop = byteTime / c.Peak
	}
	return s
}

// departure returns when a packet that comes at the given time would leave.
func (s *shaper) departure(arrival time.Duration, size int) time.Duration {
	at := max(arrival, s.free)
	if lack := float64(size) - s.tokens; lack > 0 {
		at = max(at, s.last+time.Duration(math.Ceil(lack*s.perByte)))
	}
	return at
}

// room returns the time before which a packet that would leave at departure is
// shed, as it would have to wait and the buffer is full.
func (s *shaper) room(departure time.Duration) time.Duration {
	switch {
	case len(s.recent) < s.buffer:
		return 0
	case s.buffer == 0:
		return departure
	}
	return s.recent[s.oldest]
}

func (s *shaper) accept(departure time.Duration, size int) {
	s.tokens = min(s.tokens+float64(departure-s.last)*s.rate, s.bucket) - float64(size)
	s.last, s.free = departure, departure+time.Duration(math.Ceil(float64(size)*s.perByteTop))
	if len(s.recent) < s.buffer {
		s.recent = append(s.recent, departure)
	} else if s.buffer > 0 {
		s.recent[s.oldest] = departure
		if s.oldest++; s.oldest == s.buffer {
			s.oldest = 0
		}
	}
}
