// Package sinks receives a host's traffic on real sockets, and records what came.
package sinks

import (
	"errors"
	"fmt"
	"sync"

	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/system/clock"
	"github.com/queuelab/queuelab/sources/kinds"
)

// A Host is the sinks of one node.
type Host struct {
	pollers   []*poller
	tcp       []*tcpSink
	transfers []*transferSink

	start, close sync.Once
}

// Open listens for all flows to a node, whose address must exist.
func Open(p *plan.Plan, node int) (*Host, error) {
	h := new(Host)
	if err := h.open(p, node); err != nil {
		return nil, errors.Join(err, h.Close())
	}
	return h, nil
}

func (h *Host) open(p *plan.Plan, node int) error {
	// A flow with feedback must be answered at once, while the rest can wait in its sockets.
	var prompt, patient []int
	for i := range p.Flows {
		f := &p.Flows[i]
		switch kind := kinds.Of(f.Kind); {
		case f.Dst != node:
		case kind.Transport == kinds.UDP && kind.Feedback(p, f):
			prompt = append(prompt, i)
		case kind.Transport == kinds.UDP:
			patient = append(patient, i)
		case f.Transfers.Finite():
			t, err := listenTransfers(p, i)
			if err != nil {
				return fmt.Errorf("flow %q: %w", f.Name, err)
			}
			h.transfers = append(h.transfers, t)
		case kind.Transport == kinds.TCP:
			t, err := listenTCP(p, i)
			if err != nil {
				return fmt.Errorf("flow %q: %w", f.Name, err)
			}
			h.tcp = append(h.tcp, t)
		}
	}
	for _, flows := range [][]int{prompt, patient} {
		if len(flows) == 0 {
			continue
		}
		pl, err := newPoller(p, flows)
		if err != nil {
			return err
		}
		h.pollers = append(h.pollers, pl)
	}
	return nil
}

// Start begins to record, and returns at once. Datagrams that came earlier are not lost.
func (h *Host) Start(c clock.Lab) {
	h.start.Do(func() {
		for _, p := range h.pollers {
			p.start(c)
		}
		for _, t := range h.transfers {
			t.start(c)
		}
	})
}

// Collect adds to r all that has arrived since the last call. An error means that a sink has failed for good.
func (h *Host) Collect(r *telemetry.Report) (err error) {
	for _, t := range h.tcp {
		err = errors.Join(err, t.collect(r))
	}
	for _, t := range h.transfers {
		err = errors.Join(err, t.collect(r))
	}
	for _, p := range h.pollers {
		err = errors.Join(err, p.collect(r))
	}
	return err
}

// Close frees the sockets.
func (h *Host) Close() (err error) {
	h.start.Do(func() {})
	h.close.Do(func() {
		for _, p := range h.pollers {
			err = errors.Join(err, p.close())
		}
		for _, t := range h.tcp {
			err = errors.Join(err, t.close())
		}
		for _, t := range h.transfers {
			err = errors.Join(err, t.close())
		}
	})
	return err
}
