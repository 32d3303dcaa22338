package fabric

import (
	"time"

	"github.com/queuelab/queuelab/internal/plan"
)

// A transmitter serialises packets at a rate, or at the opportunities of a trace.
type transmitter struct {
	rate     float64
	overhead int
	// fraction is the part of a nanosecond that earlier packets left over.
	fraction float64
	// stuck is the bytes that a packet has yet to send while the rate is zero.
	stuck float64

	// trace, if not nil, has opportunities and began at start.
	trace *plan.Trace
	start time.Duration
	// next numbers the first opportunity not yet touched, counting over all
	// repeats, and left is what remains of the one before it.
	next int64
	left float64
}

func newTransmitter(s *plan.State, overhead int) transmitter {
	t := transmitter{rate: s.Rate, overhead: overhead}
	if s.Trace != nil && len(s.Trace.Opportunities) > 0 {
		t.trace, t.start = s.Trace, s.TraceStart
	}
	return t
}

func (t *transmitter) sameAs(other *transmitter) bool {
	return t.rate == other.rate && t.trace == other.trace && t.start == other.start
}

// ready returns the first time from now on at which a packet can start.
func (t *transmitter) ready(now time.Duration) time.Duration {
	if t.trace == nil || t.left > 0 && t.opportunity(t.next-1) == now {
		return now
	}
	t.left = 0
	if t.opportunity(t.next) < now {
		t.next = t.trace.OpportunitiesBefore(now - t.start)
	}
	return t.opportunity(t.next)
}

// cost returns the bytes that a packet takes of the link.
func (t *transmitter) cost(size int) float64 {
	if t.trace != nil {
		size += plan.TraceOverhead
	}
	return float64(size + t.overhead)
}

// send starts on some bytes, and returns when the last one leaves if nothing changes.
func (t *transmitter) send(bytes float64, now time.Duration) time.Duration {
	if t.trace != nil {
		for t.left < bytes {
			t.left += plan.TraceBytes
			t.next++
		}
		t.left -= bytes
		return t.opportunity(t.next - 1)
	}
	exact := bytes*8e9/t.rate + t.fraction
	if exact >= float64(plan.Forever) {
		t.stuck = bytes
		return Never
	}
	whole := time.Duration(exact)
	t.fraction = exact - float64(whole)
	return now + whole
}

// rest returns the bytes that are unsent after now, of those that end at the given time.
func (t *transmitter) rest(now, end time.Duration) float64 {
	switch {
	case end <= now:
		return 0
	case end == Never:
		return t.stuck
	case t.trace != nil:
		return float64(t.next-t.trace.OpportunitiesBefore(now+1-t.start))*plan.TraceBytes - t.left
	}
	return (float64(end-now) + t.fraction) * t.rate / 8e9
}

func (t *transmitter) opportunity(i int64) time.Duration { return t.start + t.trace.Opportunity(i) }
