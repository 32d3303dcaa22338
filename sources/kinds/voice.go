package kinds

import (
	"github.com/queuelab/queuelab/internal/node/endpoint"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/wire/datagram"
)

func init() {
	register(Kind{
		Name: plan.KindVoice, Help: "RTP talkspurts and silences",
		// The source of Sanneck and Zander's Table I, less 8 bytes of link overhead.
		Keys: []Key{
			{"rate", anyRate, "80kbit", "the rate during a talkspurt"},
			{"size", packetSize, "200B", "the size of a packet"},
			{"mean_on", period, "360ms", "the mean length of a talkspurt"},
			{"mean_off", period, "640ms", "the mean length of a silence"},
			{"dither", between(Percent, 0, 1), "5%", "how far each gap within a talkspurt varies either way"},
		},
		Shares: CountByLoad | Arrivals | Marks | Service | Shaper, Marking: "alternate",
		Describe: func(e Entry, p *plan.Plan, f *plan.Flow) (err error) {
			f.Datagrams, err = datagrams(e, p, plan.OnOff)
			return err
		},

		Transport: UDP, Feedback: never, Virtual: bothWorlds,
		Source: scheduled, Sink: newRTPSink,
	})
}

type rtpSink struct {
	endpoint.Silent
	extender datagram.Extender
}

func newRTPSink(Setup) endpoint.Sink { return new(rtpSink) }

func (s *rtpSink) Receive(a *endpoint.Arrival) (int64, bool) { return s.extender.ParseRTP(a.Payload) }
