// Package sources sends a host's traffic on real sockets.
//
// One thread paces all datagram flows, each from the passive source of its kind.
// Each TCP flow and each command has a goroutine that follows its spans.
package sources

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/plan/workload"
	"github.com/queuelab/queuelab/internal/system/clock"
	"github.com/queuelab/queuelab/internal/video/media"
	"github.com/queuelab/queuelab/sources/kinds"
)

// A Host is the sources of one node. Its methods may be called from any goroutine.
type Host struct {
	plan     *plan.Plan
	gate     *gate
	pacer    *pacer // nil with no datagram flows
	routes   routes
	sessions map[int]session // by flow
	order    []int
	clock    clock.Lab // from the start

	ctx     context.Context
	cancel  context.CancelFunc
	running sync.WaitGroup

	mu              sync.Mutex
	started, closed bool
	err             error
}

// A session is a flow that runs by itself for the length of each span.
type session interface {
	// run returns soon after ctx ends.
	run(ctx context.Context, span int) error
	collect(r *telemetry.Report)
}

// Open prepares all flows from a node, whose address and route must exist.
// Streams holds the stream of each video flow, by the flow's index.
func Open(p *plan.Plan, node int, streams map[int]*media.Stream) (*Host, error) {
	h := &Host{plan: p, gate: newGate(p), sessions: map[int]session{}}
	h.ctx, h.cancel = context.WithCancel(context.Background())
	if err := h.open(node, streams); err != nil {
		return nil, errors.Join(err, h.Close())
	}
	return h, nil
}

func (h *Host) open(node int, streams map[int]*media.Stream) (err error) {
	var paced []int
	unsent := unsentLimit(h.plan)
	for i := range h.plan.Flows {
		f := &h.plan.Flows[i]
		switch kind := kinds.Of(f.Kind); {
		case f.Src != node:
			continue
		case kind.Transport == kinds.TCP:
			h.sessions[i], err = h.openTCP(i, unsent)
			h.order = append(h.order, i)
		case kind.Transport == kinds.Program:
			h.sessions[i], err = newCommand(i, f.Command)
			h.order = append(h.order, i)
		case kind.Media && streams[i] == nil:
			err = errors.New("its video stream is missing")
		case kind.Transport == kinds.UDP:
			paced = append(paced, i)
		}
		if err != nil {
			return fmt.Errorf("flow %q: %w", f.Name, err)
		}
	}
	if len(paced) > 0 {
		h.pacer, err = newPacer(h.plan, node, paced, streams, h.gate)
	}
	return err
}

func (h *Host) openTCP(flow, unsent int) (session, error) {
	t, err := newTCP(h.plan, flow, &h.routes, unsent)
	if err != nil || !t.flow.Transfers.Finite() {
		return t, err
	}
	return newTransferSource(t, workload.New(h.plan, flow), &h.clock), nil
}

// Start returns at once. Traffic follows the flows' spans and stops by itself.
func (h *Host) Start(c clock.Lab) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.started || h.closed {
		return
	}
	h.started, h.clock = true, c
	if h.pacer != nil {
		h.running.Go(func() { h.fail(h.pacer.run(h.ctx, c)) })
	}
	for _, flow := range h.order {
		h.running.Go(func() { h.follow(c, flow) })
	}
}

func (h *Host) follow(c clock.Lab, flow int) {
	f := &h.plan.Flows[flow]
	for i, span := range f.Spans {
		if !sleep(h.ctx, span.Start-c.Now()) {
			return
		}
		ctx, cancel := context.WithTimeout(h.ctx, span.Stop-c.Now())
		var err error
		if h.gate.wait(ctx, flow, i) {
			err = h.sessions[flow].run(ctx, i)
		}
		cancel()
		if err != nil {
			h.fail(fmt.Errorf("flow %q: %w", f.Name, err))
			return
		}
	}
}

// sleep reports whether the time passed before ctx ended.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}

func (h *Host) fail(err error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.err == nil {
		h.err = err
	}
}

// Admit lets a flow that asks for a service send in one of its spans. If the
// span has begun, the flow sends from now on.
func (h *Host) Admit(flow, span int) {
	h.gate.admit(flow, span)
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.pacer != nil && !h.closed {
		h.pacer.admitted(flow)
	}
}

// Stop ends all traffic, and returns when it has ended: at once, unless a
// command ignores SIGTERM. TCP connections are reset.
func (h *Host) Stop() {
	h.mu.Lock()
	h.started = true
	h.cancel()
	if h.pacer != nil && !h.closed {
		h.pacer.waiter.Wake()
	}
	h.mu.Unlock()
	h.running.Wait()
}

// Collect adds to r what happened since the last call. An error means that a flow has failed for good.
func (h *Host) Collect(r *telemetry.Report) error {
	if h.pacer != nil {
		h.fail(h.pacer.collect(r))
	}
	for _, flow := range h.order {
		h.sessions[flow].collect(r)
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.err
}

// Close stops the traffic and frees the sockets and routes.
func (h *Host) Close() error {
	h.Stop()
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.closed {
		return nil
	}
	h.closed = true
	err := h.routes.close()
	if h.pacer != nil {
		err = errors.Join(err, h.pacer.close())
	}
	return err
}
