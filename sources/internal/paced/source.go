// Package paced is a stream of datagrams under a congestion controller. It is
// the part of a transport that finds out what was delivered, lost or marked.
// Nothing is sent again, and the source always has data.
package paced

import (
	"time"

	"github.com/queuelab/queuelab/internal/node/endpoint"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/wire/datagram"
	"github.com/queuelab/queuelab/sources/internal/congestion"
	"github.com/queuelab/queuelab/sources/internal/schedule"
)

const (
	initialWindow = 10
	// firstRTT stands in for the round trip until one is measured.
	firstRTT = 100 * time.Millisecond
	// credit is the most lateness that the source makes up for with a burst.
	credit = time.Millisecond
	// topRate, in bit/s, bounds a stream on a path that has no limit.
	topRate = 10e9
	// The silence after which all in flight is taken for lost, as in RFC 6298.
	firstTimeout, leastMargin, longestTimeout = time.Second, 200 * time.Millisecond, time.Minute
)

// A Source is the sending end. Each span starts afresh.
type Source struct {
	flow          *plan.Flow
	newController func() congestion.Controller
	// ceiling is in bytes a second.
	ceiling float64

	controller congestion.Controller
	state      congestion.State
	variation  time.Duration
	// last is when the last packet was due. None is due before earliest.
	last, earliest time.Duration
	// The timeout runs from heard, and doubles with each of the timeouts since.
	heard    time.Duration
	timeouts int

	// The packets from oldest up to next are in flight, and tally is the latest report.
	oldest, next int64
	tally        datagram.Tally
	// A phase ends with the report on the packet recovery. Until then, unexplained
	// counts its lost packets that have not turned up after all.
	recovery    int64
	unexplained int

	header [datagram.StampedBytes]byte
	packet endpoint.Packet
}

// NewSource returns the source of a flow, whose rate is the most that it sends.
func NewSource(f *plan.Flow, newController func() congestion.Controller) *Source {
	return &Source{flow: f, newController: newController, ceiling: min(f.Datagrams.Rate, topRate) / 8}
}

// Begin implements [endpoint.Source].
func (s *Source) Begin(span int) {
	s.controller, s.state = s.newController(), congestion.NewState(initialWindow, s.flow.Datagrams.Size)
	s.state.Pace = initialWindow * float64(s.state.Size) / firstRTT.Seconds()
	s.earliest, s.oldest, s.timeouts = s.flow.Spans[span].Start, s.next, 0
	s.last = s.earliest - s.gap()
}

func (s *Source) gap() time.Duration {
	return time.Duration(float64(s.state.Size) / min(s.state.Pace, s.ceiling) * float64(time.Second))
}

// full leaves one packet of room beyond the window, for the one that the sink has not yet reported.
func (s *Source) full() bool { return float64(s.state.InFlight) >= s.state.Window+1 }

// Next implements [endpoint.Source].
func (s *Source) Next() time.Duration {
	if !s.full() {
		return max(s.last+s.gap(), s.earliest)
	}
	timeout := firstTimeout
	if s.state.RTT > 0 {
		timeout = s.state.RTT + max(4*s.variation, leastMargin)
	}
	return max(s.heard+min(timeout<<min(s.timeouts, 10), longestTimeout), s.earliest)
}

// Send implements [endpoint.Source].
func (s *Source) Send(now time.Duration, seq int64) *endpoint.Packet {
	due := s.Next()
	if s.full() {
		s.signal(congestion.Timeout, congestion.TimedOut, now)
		s.oldest, s.state.InFlight = seq, 0
		s.timeouts++
	}
	if s.state.InFlight == 0 {
		s.heard = now
	}
	s.state.Sent += seq + 1 - s.next
	s.last, s.next, s.oldest = max(due, now-credit), seq+1, min(s.oldest, seq)
	s.state.InFlight = int(s.next - s.oldest)

	datagram.Stamped{Seq: seq, Sent: now}.Put(s.header[:])
	s.packet = endpoint.Packet{At: due, Size: s.state.Size, DSCP: schedule.Codepoint(s.flow, seq), Payload: s.header[:]}
	return &s.packet
}

func (s *Source) signal(e congestion.Event, next congestion.Phase, now time.Duration) {
	s.controller.Signal(&s.state, e, now)
	s.state.Phase, s.recovery, s.unexplained = next, s.next, 0
}

// Receive implements [endpoint.Source].
func (s *Source) Receive(a *endpoint.Arrival) {
	t, ok := datagram.ParseTally(a.Payload)
	arrived, marked := int(int32(t.Received-s.tally.Received)), int(int32(t.Marked-s.tally.Marked))
	if !ok || s.controller == nil || arrived <= 0 || t.Highest >= s.next {
		return // not the flow's, or overtaken by a later report
	}
	s.tally, s.heard, s.timeouts = t, a.At, 0
	sample := max(t.RoundTrip(a.At), time.Microsecond)
	s.measure(sample)

	// Only packets in flight count: not those of an earlier span, nor those given up.
	covered := int(max(t.Highest+1-s.oldest, 0))
	ack := congestion.Ack{
		Now: a.At, Delivered: min(arrived, covered), Lost: max(covered-arrived, 0), Marked: min(marked, arrived, covered),
		InFlightBefore: s.state.InFlight, RTT: sample, OneWay: t.OneWay,
		Limited: s.state.Window*float64(s.state.Size) < 2*s.ceiling*s.state.RTT.Seconds() || s.full(),
	}
	s.oldest += int64(covered)
	s.state.InFlight -= covered
	s.state.Delivered += int64(ack.Delivered)
	s.followPhase(covered-arrived, a.At)
	s.controller.Acked(&s.state, &ack)
	s.earliest = max(s.earliest, a.At) // a window that opens, or a pace that rises, earns no burst
}

func (s *Source) measure(sample time.Duration) {
	st := &s.state
	if st.RTT == 0 {
		st.RTT, st.MinRTT, s.variation = sample, sample, sample/2
	}
	s.variation += ((st.RTT - sample).Abs() - s.variation) / 4
	st.RTT += (sample - st.RTT) / 8
	st.MinRTT = min(st.MinRTT, sample)
}

// followPhase takes the growth of the holes in the sequence. It is negative when packets turn up late.
func (s *Source) followPhase(missing int, now time.Duration) {
	if s.state.Phase != congestion.Open && s.oldest > s.recovery {
		s.signal(congestion.Recovered, congestion.Open, now)
	}
	if s.state.Phase == congestion.Open && missing > 0 {
		s.signal(congestion.Loss, congestion.Repairing, now)
	}
	if s.unexplained += missing; s.state.Phase == congestion.Repairing && s.unexplained <= 0 {
		s.signal(congestion.Undo, congestion.Open, now)
	}
}

// SkipTo implements [endpoint.Source].
func (s *Source) SkipTo(t time.Duration) (skipped int64) {
	if behind := t - s.Next(); behind > 0 && !s.full() {
		skipped = 1 + int64(behind/max(s.gap(), 1))
	}
	s.earliest = max(s.earliest, t)
	return skipped
}
