package kinds

import (
	"time"

	"github.com/queuelab/queuelab/internal/node/endpoint"
	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/wire/datagram"
	"github.com/queuelab/queuelab/sources/internal/schedule"
)

func init() {
	register(Kind{
		Name: "probe", Help: "small round trips, as ping measures them",
		Keys: []Key{
			{"interval", durationFrom(100 * time.Microsecond), "100ms", "the time from one probe to the next"},
			{"size", between(Size, datagram.MinStamped, maxMTU), "84B", "the size of a probe and of its echo"},
		},
		Hints:  map[string]string{"rate": `did you mean "interval", the time from one probe to the next?`},
		Shares: Arrivals | Marks | Service,
		Describe: func(e Entry, p *plan.Plan, f *plan.Flow) (err error) {
			f.Datagrams, err = datagrams(e, p, plan.CBR)
			f.Datagrams.Rate = 8 * e.Float("size") / e.Duration("interval").Seconds()
			return err
		},

		Transport: UDP, Echoed: true, Feedback: always, Virtual: bothWorlds,
		Source: func(s Setup) endpoint.Source { return &probeSource{Source: scheduled(s), flow: s.Flow} },
		Sink:   func(s Setup) endpoint.Sink { return &probeSink{flow: s.flow(), due: endpoint.Never} },
	})
}

// A probeSource stamps the packets of a schedule, and times their echoes.
type probeSource struct {
	endpoint.Source
	flow   int
	header [datagram.StampedBytes]byte
	trips  []telemetry.RoundTrip
}

func (s *probeSource) Send(now time.Duration, seq int64) *endpoint.Packet {
	p := s.Source.Send(now, seq)
	datagram.Stamped{Seq: seq, Sent: now}.Put(s.header[:])
	p.Payload = s.header[:]
	return p
}

func (s *probeSource) Receive(a *endpoint.Arrival) {
	if echo, ok := datagram.ParseEcho(a.Payload); ok {
		s.trips = append(s.trips, telemetry.RoundTrip{Flow: s.flow, Sent: echo.Sent, Time: echo.RoundTrip(a.At)})
	}
}

func (s *probeSource) Collect(r *telemetry.Report) {
	r.RoundTrips, s.trips = append(r.RoundTrips, s.trips...), s.trips[:0]
}

// A probeSink answers each probe at once, with its size and codepoint. The echo says how
// long the sink took, as ping's is made in the kernel and waits for no program.
type probeSink struct {
	flow    *plan.Flow
	probe   datagram.Stamped
	due     time.Duration
	payload [datagram.EchoBytes]byte
	packet  endpoint.Packet
}

func (s *probeSink) Receive(a *endpoint.Arrival) (int64, bool) {
	probe, ok := datagram.ParseStamped(a.Payload)
	if ok {
		s.probe, s.due = probe, a.At
	}
	return probe.Seq, ok
}

func (s *probeSink) Next() time.Duration { return s.due }

func (s *probeSink) Reply(now time.Duration) *endpoint.Packet {
	datagram.Echo{Sent: s.probe.Sent, Held: now - s.due}.Put(s.payload[:])
	s.packet = endpoint.Packet{At: s.due, Size: s.flow.Datagrams.Size, DSCP: schedule.Codepoint(s.flow, s.probe.Seq), Payload: s.payload[:]}
	s.due = endpoint.Never
	return &s.packet
}
