package orchestrator

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/queuelab/queuelab/internal/node/control"
	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/plan/reserve"
	"github.com/queuelab/queuelab/internal/video/media"
)

// live runs the plan on real nodes.
func (r *run) live(ctx context.Context) (*Result, error) {
	runtime, why, err := r.chooseRuntime(ctx)
	if err != nil {
		return nil, err
	}
	if err := checkFit(runtime, r.plan); err != nil {
		return nil, err
	}
	asked := r.Runtime
	r.Runtime = runtime.Name()
	if why != "" {
		why = " (" + why + ")"
	}
	r.reach(RuntimeChosen, fmt.Sprintf("runtime: %s%s", r.Runtime, why))
	began := time.Now()
	nodes, err := runtime.Launch(ctx, r.id, r.plan)
	if other, reason := fallBack(asked, r.plan, err); other != nil {
		r.Runtime = other.Name()
		r.reach(RuntimeChosen, fmt.Sprintf("runtime: %s (%s)", r.Runtime, reason))
		nodes, err = other.Launch(ctx, r.id, r.plan)
	}
	if ctx.Err() != nil && err != nil {
		return nil, whyEnded(ctx)
	} else if err != nil {
		return nil, err
	}
	lab := newLab(r.plan, nodes)
	if lab.spread != nil {
		for _, note := range lab.spread.Notes() {
			r.say("%s", note)
			r.note(note)
		}
	}
	rec, err := r.drive(ctx, lab, began)
	if errors.Is(err, ErrLost) {
		err = errors.Join(err, lab.spread.Abandon())
	} else {
		err = errors.Join(err, nodes.Close())
	}
	if rec == nil {
		return nil, err
	}
	return rec.finish(ctx, errors.Join(err, rec.noteGaps()))
}

// drive returns a recording if the run came as far as having a folder.
func (r *run) drive(ctx context.Context, lab *Lab, began time.Time) (*recording, error) {
	if err := r.setUp(ctx, lab); err != nil {
		return nil, err
	}
	r.reach(NodesReady, fmt.Sprintf("%d nodes ready in %.2f s", len(r.plan.Nodes), time.Since(began).Seconds()))

	running, abort := context.WithCancelCause(ctx)
	defer abort(nil)
	admissions := newAdmissions(r.plan,
		func(request reserve.Request) (reserve.Reply, error) {
			reply, err := lab.call(running, r.plan.Owner(request.Link), control.Command{Op: control.OpReserve, Reserve: request})
			if err != nil {
				return reserve.Reply{}, err
			}
			return reply.Reserve, nil
		},
		func(flow, span int) error {
			_, err := lab.call(running, r.plan.Flows[flow].Src, control.Command{Op: control.OpAdmit, Flow: flow, Span: span})
			return err
		})
	admissions.controller.LinkAt = lab.linkAt
	if err := admissions.runUntil(0); err != nil {
		return nil, err
	}
	if err := lab.start(ctx); err != nil {
		return nil, err
	}
	rec, err := r.record(lab.started, lab, admissions)
	if err != nil {
		return nil, err
	}
	admitting := make(chan struct{})
	go func() {
		defer close(admitting)
		if err := admissions.follow(running, lab.clock); err != nil {
			abort(err)
		}
	}()

	err = gather(running, lab, rec, r.plan.Duration, lab.drainLimit)
	abort(nil)
	<-admitting
	if err != nil {
		rec.cut()
		if errors.Is(err, errEnded) {
			err = stopEarly(context.WithoutCancel(ctx), lab, rec)
		} else if ctx.Err() != nil {
			err = errors.Join(err, stopEarly(context.WithoutCancel(ctx), lab, rec))
		}
	}
	// The nodes that still answer hold the last reports, whatever ended the run.
	for _, tick := range lab.finish(context.WithoutCancel(ctx), &err) {
		if failed := rec.add(tick); err == nil {
			err = failed
		}
	}
	if err == nil {
		err = lab.allowForDrift(context.WithoutCancel(ctx))
	}
	return rec, err
}

func (r *run) setUp(ctx context.Context, lab *Lab) error {
	streams := make([]map[int]*media.Stream, len(r.plan.Nodes))
	for i := range r.plan.Flows {
		if src, stream := r.plan.Flows[i].Src, r.stream(i); stream != nil {
			if streams[src] == nil {
				streams[src] = map[int]*media.Stream{}
			}
			streams[src][i] = stream
		}
	}
	err := lab.callAll(ctx, func(node int) *control.Command {
		return &control.Command{Op: control.OpSetup, Setup: &control.Setup{
			Plan: lab.planFor(node), Node: node, Others: lab.nodes[node].Others, Streams: streams[node], Capture: r.capture,
			WatchMachine: lab.firstOnMachine(node) == node, Quiet: lab.quiet[node],
		}}
	})
	if err != nil {
		return err
	}
	began := time.Now()
	err = lab.callAll(ctx, lab.toHosts(control.OpConnect))
	lab.responsive = time.Since(began)
	return err
}

// planFor leaves out the traces, which can be large, that a node has no use for.
func (l *Lab) planFor(node int) *plan.Plan {
	p := l.plan
	own := *p
	own.Links = append([]plan.Link(nil), p.Links...)
	for i := range own.Links {
		own.Links[i].Trace = nil
		if l.runner[p.Owner(i)] != node {
			own.Links[i].Outline()
		} else if l.spread != nil {
			own.Links[i].Crossing = l.spread.Header(i)
		}
	}
	return &own
}

// gather records tick after tick until the traffic has stopped and the network
// is empty, or has had the time drain to become so.
func gather(ctx context.Context, lab *Lab, rec *recording, stop time.Duration, drain func() time.Duration) error {
	// A frame between two routers is in neither, so one empty tick proves nothing.
	for emptyTicks := 0; emptyTicks < 2 && (lab.taken < stop || lab.taken < stop+drain()); {
		tick, err := lab.nextTick(ctx)
		if ctx.Err() != nil && err != nil {
			return whyEnded(ctx)
		} else if err != nil {
			return err
		}
		if err := rec.add(tick); err != nil {
			return err
		}
		if !rec.isCut && lab.endsBy(lab.taken) {
			return errEnded
		}
		if emptyTicks++; lab.taken < stop || inFlight(tick) > 0 {
			emptyTicks = 0
		}
	}
	return nil
}

// stopEarly ends the traffic, and gives the packets under way a moment to arrive.
func stopEarly(ctx context.Context, lab *Lab, rec *recording) error {
	const moment = 1500 * time.Millisecond
	ctx, cancel := context.WithTimeout(ctx, 2*moment)
	defer cancel()
	err := lab.callAll(ctx, lab.toHosts(control.OpStop))
	if err == nil && len(lab.plan.Flows) > 0 {
		err = gather(ctx, lab, rec, lab.clock.Now(), func() time.Duration { return moment })
	}
	if ctx.Err() != nil {
		return nil
	}
	return err
}

func inFlight(tick []*telemetry.Report) (packets int) {
	for _, report := range tick {
		packets += report.InFlight
	}
	return packets
}
