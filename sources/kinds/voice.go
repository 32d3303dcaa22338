package kinds

import (
	"github.com/queuelab/queuelab/internal/node/endpoint"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/wire/datagram"
)

func init() {
	register(Kind{
		Name: plan.KindVoice, Transport: UDP, Feedback: never, Virtual: bothWorlds,
		Source: scheduled, Sink: newRTPSink,
	})
}

type rtpSink struct {
	endpoint.Silent
	extender datagram.Extender
}

func newRTPSink(Setup) endpoint.Sink { return new(rtpSink) }

func (s *rtpSink) Receive(a *endpoint.Arrival) (int64, bool) { return s.extender.ParseRTP(a.Payload) }
