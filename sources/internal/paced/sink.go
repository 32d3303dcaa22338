package paced

import (
	"time"

	"github.com/queuelab/queuelab/internal/node/endpoint"
	"github.com/queuelab/queuelab/internal/wire/datagram"
)

// longestHold is how long a packet waits for a second one to share its report.
const longestHold = time.Millisecond

// A Sink is the receiving end. It reports every second packet, and at once one
// that is marked or out of sequence. Its zero value is ready.
type Sink struct {
	tally datagram.Tally
	// highestAt is when the highest packet arrived.
	highestAt time.Duration
	// A report is due if any packets are unreported.
	unreported int
	due        time.Duration

	payload [datagram.TallyBytes]byte
	packet  endpoint.Packet
}

// Receive implements [endpoint.Sink].
func (s *Sink) Receive(a *endpoint.Arrival) (int64, bool) {
	h, ok := datagram.ParseStamped(a.Payload)
	if !ok {
		return 0, false
	}
	t := &s.tally
	if s.unreported++; s.unreported > 1 || a.Marked || h.Seq != t.Highest+1 {
		s.due = a.At
	} else {
		s.due = a.At + longestHold
	}
	if t.Received++; a.Marked {
		t.Marked++
	}
	if h.Seq >= t.Highest {
		t.Highest, t.Sent, t.OneWay, s.highestAt = h.Seq, h.Sent, a.At-h.Sent, a.At
	}
	return h.Seq, true
}

// Next implements [endpoint.Sink].
func (s *Sink) Next() time.Duration {
	if s.unreported == 0 {
		return endpoint.Never
	}
	return s.due
}

// Reply implements [endpoint.Sink].
func (s *Sink) Reply(now time.Duration) *endpoint.Packet {
	s.unreported, s.tally.Held = 0, now-s.highestAt
	s.tally.Put(s.payload[:])
	s.packet = endpoint.Packet{At: s.due, Size: datagram.Overhead + len(s.payload), Payload: s.payload[:]}
	return &s.packet
}
