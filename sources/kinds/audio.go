package kinds

import (
	"math/rand/v2"
	"time"

	"github.com/queuelab/queuelab/internal/node/endpoint"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/wire/datagram"
	"github.com/queuelab/queuelab/internal/wire/tfrc"
	"github.com/queuelab/queuelab/sources/internal/schedule"
)

func init() {
	register(Kind{
		Name: plan.KindAudio, Help: "a TCP-friendly stream",
		Keys: []Key{
			{"rate", anyRate, "128kbit", "the most that the stream sends"},
			{"size", packetSize, "", "the size of a packet; by default 1000B, or the MTU if that is less"},
		},
		Shares: Arrivals | Marks | Service,
		Describe: func(e Entry, p *plan.Plan, f *plan.Flow) (err error) {
			f.Datagrams, err = datagrams(e, p, plan.CBR)
			return err
		},

		Transport: UDP, Feedback: always, Virtual: bothWorlds,
		Source: func(s Setup) endpoint.Source {
			return &audioSource{flow: s.flow(), random: plan.Rand(s.Plan.Seed, "schedule", s.flow().Name)}
		},
		Sink: func(Setup) endpoint.Sink { return new(audioSink) },
	})
}

// An audioSource is paced by TFRC. Each span starts afresh.
type audioSource struct {
	flow    *plan.Flow
	random  *rand.Rand
	session uint8
	sender  *tfrc.Sender
	header  [datagram.HeaderBytes]byte
	packet  endpoint.Packet
}

func (a *audioSource) Begin(span int) {
	d := a.flow.Datagrams
	phase := a.random.Float64() * float64(8*d.Size) / d.Rate
	a.session = datagram.Session(span)
	a.sender = tfrc.NewSender(d.Size, d.Rate/8, a.flow.Spans[span].Start+time.Duration(phase*float64(time.Second)))
}

func (a *audioSource) Next() time.Duration { return a.sender.Next() }

func (a *audioSource) Send(now time.Duration, seq int64) *endpoint.Packet {
	due := a.sender.Next()
	if !a.sender.Send(now) {
		return nil
	}
	datagram.Audio{Session: a.session, Seq: seq, Sent: datagram.StampAt(now), RTT: a.sender.RTT()}.Put(a.header[:])
	a.packet = endpoint.Packet{At: due, Size: a.flow.Datagrams.Size, DSCP: schedule.Codepoint(a.flow, seq), Payload: a.header[:]}
	return &a.packet
}

func (a *audioSource) Receive(in *endpoint.Arrival) {
	if f, ok := datagram.ParseFeedback(in.Payload); ok && a.sender != nil && f.Session == a.session {
		a.sender.Feedback(in.At, f.Echo.Before(in.At), f.Held, f.Report)
	}
}

func (a *audioSource) SkipTo(t time.Duration) int64 {
	behind := t - a.sender.Next()
	if behind <= 0 {
		return 0
	}
	a.sender.Postpone(t)
	return 1 + int64(behind.Seconds()*a.sender.Rate()/float64(a.flow.Datagrams.Size))
}

// An audioSink is TFRC's receiver.
type audioSink struct {
	receiver tfrc.Receiver
	highest  int64
	// last is the header of the latest arrival, which came at lastAt.
	last   datagram.Audio
	lastAt time.Duration
	// report waits to be sent if urgent is true.
	report  tfrc.Report
	urgent  bool
	payload [datagram.FeedbackBytes]byte
	packet  endpoint.Packet
}

func (s *audioSink) Receive(a *endpoint.Arrival) (int64, bool) {
	h, ok := datagram.ParseAudio(a.Payload, s.highest)
	if !ok {
		return 0, false
	}
	if h.Session != s.last.Session {
		if h.Seq < s.highest {
			return h.Seq, true // a straggler of an earlier span
		}
		s.receiver = tfrc.Receiver{}
	}
	s.highest, s.last, s.lastAt = max(s.highest, h.Seq), h, a.At
	if report, due := s.receiver.Receive(tfrc.Packet{Seq: h.Seq, At: a.At, Size: a.Size, RTT: h.RTT, Marked: a.Marked}); due {
		s.report, s.urgent = report, true
	}
	return h.Seq, true
}

func (s *audioSink) Next() time.Duration {
	if s.urgent {
		return s.lastAt
	}
	if at, waiting := s.receiver.Timer(); waiting {
		return at
	}
	return endpoint.Never
}

func (s *audioSink) Reply(now time.Duration) *endpoint.Packet {
	due := s.Next()
	if !s.urgent {
		s.report = s.receiver.Expire(due)
	}
	s.urgent = false
	datagram.Feedback{Session: s.last.Session, Echo: s.last.Sent, Held: now - s.lastAt, Report: s.report}.Put(s.payload[:])
	s.packet = endpoint.Packet{At: due, Size: datagram.Overhead + len(s.payload), Payload: s.payload[:]}
	return &s.packet
}
