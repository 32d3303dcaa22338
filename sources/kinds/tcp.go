package kinds

import (
	"github.com/queuelab/queuelab/internal/node/endpoint"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/sources/internal/tcp"
)

func init() {
	register(Kind{
		Name: plan.KindTCP, Transport: TCP, Feedback: always,
		Model:   func(s Setup, net endpoint.Network) endpoint.Pair { return tcp.NewBulk(s.Plan, s.Flow, net) },
		Virtual: func(_ *plan.Plan, f *plan.Flow) error { return tcp.CheckControl(f.TCP.CC) },
	})
}
