package fabric

import (
	"sort"
	"time"

	"github.com/queuelab/queuelab/internal/plan"
)

// A transmitter serialises packets at a rate, or at the opportunities of a trace.
type transmitter struct {
	rate     float64
	overhead int
	// fraction is the part of a nanosecond that earlier packets left over.
	fraction float64

	trace []time.Duration
	// next numbers the first opportunity not yet touched, counting over all
	// repeats, and left is what remains of the one before it.
	next int64
	left int
	used int64
}

// ready returns the first time from now on at which a packet can start.
func (t *transmitter) ready(now time.Duration) time.Duration {
	if len(t.trace) == 0 || t.left > 0 && t.opportunity(t.next-1) == now {
		return now
	}
	t.left = 0
	if t.opportunity(t.next) < now {
		t.next = t.before(now)
	}
	return t.opportunity(t.next)
}

// send starts a packet at a time that ready allowed, and returns when its last byte leaves.
func (t *transmitter) send(size int, now time.Duration) time.Duration {
	size += t.overhead
	if len(t.trace) == 0 {
		exact := float64(size)*8e9/t.rate + t.fraction
		whole := time.Duration(exact)
		t.fraction = exact - float64(whole)
		return now + whole
	}
	size += plan.TraceOverhead
	t.used += int64(size)
	for t.left < size {
		t.left += plan.TraceBytes
		t.next++
	}
	t.left -= size
	return t.opportunity(t.next - 1)
}

func (t *transmitter) period() time.Duration { return t.trace[len(t.trace)-1] }

func (t *transmitter) opportunity(i int64) time.Duration {
	n := int64(len(t.trace))
	return time.Duration(i/n)*t.period() + t.trace[i%n]
}

// before counts the opportunities earlier than at.
func (t *transmitter) before(at time.Duration) int64 {
	if at <= 0 {
		return 0
	}
	repeats := (at - 1) / t.period()
	within := sort.Search(len(t.trace), func(i int) bool { return t.trace[i] >= at-repeats*t.period() })
	return int64(repeats)*int64(len(t.trace)) + int64(within)
}

// usage returns the bytes that a trace offered after from and up to to, and
// those used since the last call.
func (t *transmitter) usage(from, to time.Duration) (capacity, used int64) {
	if len(t.trace) == 0 {
		return 0, 0
	}
	used, t.used = t.used, 0
	return (t.before(to+1) - t.before(from+1)) * plan.TraceBytes, used
}
