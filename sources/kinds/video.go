package kinds

import "github.com/queuelab/queuelab/internal/plan"

func init() {
	register(Kind{
		Name: plan.KindVideo, Transport: UDP, Media: true, Feedback: never, Virtual: bothWorlds,
		Source: scheduled, Sink: newRTPSink,
	})
}
