package orchestrator

import (
	"cmp"
	"context"
	"math"
	"time"

	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan/reserve"
	"github.com/queuelab/queuelab/orchestrator/internal/virtual"
)

// A simulation takes a virtual world from tick to tick, as a live run does its lab.
type simulation struct {
	world      *virtual.World
	admissions *admissions
	// now is the time of the admission step that is being taken.
	now time.Duration
}

func (r *run) simulate(ctx context.Context) (*Result, error) {
	world, err := virtual.New(r.plan, r.capture, r.stream)
	if err != nil {
		return nil, err
	}
	s := &simulation{world: world}
	s.admissions = newAdmissions(r.plan,
		func(request reserve.Request) (reserve.Reply, error) { return world.Net.Reserve(request, s.now) },
		func(flow, span int) error { world.Admit(flow, span); return nil })

	rec, err := r.record(time.Now(), nil, s.admissions)
	if err != nil {
		return nil, err
	}
	return rec.finish(ctx, s.play(ctx, rec))
}

func (s *simulation) play(ctx context.Context, rec *recording) error {
	p := rec.plan
	patience := drainPatience(p)
	last, fewest := p.Duration+patience, math.MaxInt
	for end := p.NextTick(0); ; end = p.NextTick(end) {
		for s.admissions.next() < end {
			s.now = s.admissions.next()
			s.world.Run(s.now)
			if err := s.admissions.runUntil(s.now); err != nil {
				rec.cut()
				return err
			}
		}
		s.world.Run(end)
		if held := s.world.Net.Held(); end >= p.Duration && held < fewest {
			last, fewest = end+patience, held
		}
		stopped := ctx.Err() != nil
		drained := end >= p.Duration && (s.world.Drained() || end >= last)
		if err := rec.add(s.collect(end, false)); err != nil {
			rec.cut()
			return err
		}
		switch {
		case drained:
			return rec.add(s.collect(end, true))
		case stopped:
			rec.cut()
			return cmp.Or(rec.add(s.collect(end, true)), whyEnded(ctx))
		}
	}
}

func (s *simulation) collect(end time.Duration, final bool) []*telemetry.Report {
	return []*telemetry.Report{s.world.Collect(end, final)}
}
