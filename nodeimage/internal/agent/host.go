package agent

import (
	"errors"
	"fmt"

	"github.com/queuelab/queuelab/internal/node/control"
	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/system/clock"
	"github.com/queuelab/queuelab/sinks"
	"github.com/queuelab/queuelab/sources"
)

type hostRole struct {
	setup   *control.Setup
	report  reporter
	sinks   *sinks.Host
	sources *sources.Host
	finish  func()
}

func newHost(s *control.Setup, report reporter) (role, error) {
	listening, err := sinks.Open(s.Plan, s.Node)
	if err != nil {
		return nil, err
	}
	return &hostRole{setup: s, report: report, sinks: listening}, nil
}

func (h *hostRole) handle(cmd *control.Command, _ *control.Reply) (err error) {
	switch cmd.Op {
	case control.OpConnect:
		h.sources, err = sources.Open(h.setup.Plan, h.setup.Node, h.setup.Streams)
	case control.OpStart:
		c := clock.Lab{Epoch: cmd.Epoch}
		h.sinks.Start(c)
		h.sources.Start(c)
		h.finish = tick(h.setup, c, h.collect)
	case control.OpAdmit:
		h.sources.Admit(cmd.Flow, cmd.Span)
	case control.OpStop:
		h.sources.Stop()
	case control.OpFinish:
		h.sources.Stop()
		h.finish()
	default:
		err = fmt.Errorf("a host has no operation %d", cmd.Op)
	}
	return err
}

func (h *hostRole) collect(r *telemetry.Report) {
	h.report(r, errors.Join(h.sources.Collect(r), h.sinks.Collect(r)))
}

func (h *hostRole) close() {
	if h.sources != nil {
		h.sources.Stop() // a command flow's program is a process of its own
	}
}
