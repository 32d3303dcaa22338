package kinds

import "github.com/queuelab/queuelab/internal/plan"

func init() {
	register(Kind{
		Name: plan.KindTCP, Transport: TCP, Feedback: always,
		Virtual: liveOnly("a tcp flow needs the real network stack"),
	})
}
