package kinds

import "github.com/queuelab/queuelab/internal/plan"

func init() {
	register(Kind{
		Name: plan.KindCommand, Transport: Program, Feedback: never,
		Virtual: liveOnly("a command flow is a real program, which needs real time"),
	})
}
