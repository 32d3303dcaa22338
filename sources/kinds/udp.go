package kinds

import (
	"github.com/queuelab/queuelab/internal/node/endpoint"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/wire/datagram"
	"github.com/queuelab/queuelab/sources/internal/schedule"
)

func init() {
	register(Kind{
		Name: plan.KindUDP, Transport: UDP, Feedback: never, Virtual: bothWorlds,
		Source: scheduled,
		Sink:   func(Setup) endpoint.Sink { return plainSink{} },
	})
}

// scheduled returns a source that sends the same whatever the network does.
func scheduled(s Setup) endpoint.Source {
	return schedule.Source(schedule.New(s.Plan, s.Flow, s.Stream))
}

type plainSink struct{ endpoint.Silent }

func (plainSink) Receive(a *endpoint.Arrival) (int64, bool) { return datagram.ParsePlain(a.Payload) }
