package orchestrator

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/plan/reserve"
	"github.com/queuelab/queuelab/internal/system/clock"
	"github.com/queuelab/queuelab/orchestrator/internal/admission"
	"github.com/queuelab/queuelab/router"
)

// askAhead is how long before a span its flow asks, so that the answer has
// reached the source by the time that it starts.
const askAhead = 100 * time.Millisecond

// admissions makes the flows' requests and releases, each at its time.
type admissions struct {
	plan       *plan.Plan
	controller *admission.Controller
	admit      func(flow, span int) error
	steps      []admissionStep
	holding    map[int]bool

	events  eventLog
	answers []figures.Admission
}

type admissionStep struct {
	at         time.Duration
	flow, span int
	release    bool
}

func newAdmissions(p *plan.Plan, ask func(reserve.Request) (reserve.Reply, error), admit func(flow, span int) error) *admissions {
	a := &admissions{plan: p, controller: admission.New(p, ask), admit: admit, holding: map[int]bool{}}
	for i := range p.Flows {
		if p.Flows[i].Service == plan.BestEffort {
			continue
		}
		var released time.Duration
		for span, s := range p.Flows[i].Spans {
			a.steps = append(a.steps, admissionStep{at: max(s.Start-askAhead, released), flow: i, span: span})
			// At the end of the run the last packets keep their service while they drain.
			if released = s.Stop; released < p.Duration {
				a.steps = append(a.steps, admissionStep{at: released, flow: i, release: true})
			}
		}
	}
	slices.SortStableFunc(a.steps, func(x, y admissionStep) int { return cmp.Compare(x.at, y.at) })
	return a
}

func (a *admissions) next() time.Duration {
	if len(a.steps) == 0 {
		return router.Never
	}
	return a.steps[0].at
}

// runUntil takes the steps that are due by the time t.
func (a *admissions) runUntil(t time.Duration) error {
	for ; a.next() <= t; a.steps = a.steps[1:] {
		step := a.steps[0]
		take := a.request
		if step.release {
			take = a.release
		}
		if err := take(step); err != nil {
			return fmt.Errorf("admission of %s: %w", a.plan.Flows[step.flow].Name, err)
		}
	}
	return nil
}

func (a *admissions) request(step admissionStep) error {
	answer, err := a.controller.Request(step.flow, step.at)
	if err != nil {
		return err
	}
	a.answers = append(a.answers, answer)
	event := figures.Event{Time: step.at, Kind: "refused", Flow: answer.Flow, Link: answer.Link, Text: answer.Reason}
	if a.holding[step.flow] = answer.Admitted; answer.Admitted {
		event.Kind = "admitted"
		err = a.admit(step.flow, step.span)
	}
	a.events.add(event)
	return err
}

func (a *admissions) release(step admissionStep) error {
	if !a.holding[step.flow] {
		return nil
	}
	a.events.add(figures.Event{Time: step.at, Kind: "released", Flow: a.plan.Flows[step.flow].Name})
	return a.controller.Release(step.flow)
}

// follow takes the steps in real time, until there are none or ctx ends.
func (a *admissions) follow(ctx context.Context, c clock.Lab) error {
	for len(a.steps) > 0 {
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(a.next() - c.Now()):
			if err := a.runUntil(c.Now()); err != nil {
				return err
			}
		}
	}
	return nil
}

// summarise adds the answers to a summary whose flows are in the plan's order.
func (a *admissions) summarise(s *figures.Summary) {
	s.Admissions = a.answers
	admitted := map[string]bool{}
	for _, answer := range a.answers {
		admitted[answer.Flow] = admitted[answer.Flow] || answer.Admitted
	}
	for i := range s.Flows {
		if ever, asked := admitted[s.Flows[i].Name]; asked {
			s.Flows[i].Admitted = &ever
		}
	}
}
