package kinds

import (
	"errors"

	"github.com/queuelab/queuelab/internal/node/endpoint"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/sources/internal/call"
)

func init() {
	register(Kind{
		Name: plan.KindVideo, Transport: UDP, Media: true, Feedback: videoReacts, Virtual: videoInVirtualTime,
		Source: func(s Setup) endpoint.Source {
			if videoReacts(s.Plan, s.flow()) {
				return call.NewSender(s.Plan, s.Flow, s.Stream)
			}
			return scheduled(s)
		},
		Sink: func(s Setup) endpoint.Sink {
			if videoReacts(s.Plan, s.flow()) {
				return call.NewReceiver(s.Plan, s.Flow)
			}
			return newRTPSink(s)
		},
	})
}

func videoReacts(p *plan.Plan, f *plan.Flow) bool {
	return f.Object.Video < len(p.Videos) && p.Videos[f.Object.Video].Reacts()
}

func videoInVirtualTime(p *plan.Plan, f *plan.Flow) error {
	if videoReacts(p, f) && p.Videos[f.Object.Video].Adapt == plan.AdaptGCC {
		return errors.New("adapt: gcc is WebRTC's own code, which reads the machine's clock. Choose adapt: tfrc or prague, or use `queuelab run`")
	}
	return nil
}
