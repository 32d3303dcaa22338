package bench

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/system"
	"github.com/queuelab/queuelab/orchestrator"
	"github.com/queuelab/queuelab/topologies"
)

const rehearsalLength = 4 * time.Second

// Rehearse tells whether a scenario is likely to fit this machine. It plays the
// scenario's hardest moment for a few seconds, and goes by that run's verdict.
// It runs none of the scenario's commands or images.
func Rehearse(ctx context.Context, scenario *topologies.Scenario, runtimeName string) (orchestrator.Check, error) {
	check := orchestrator.Check{Name: "scenario"}
	dir, err := os.MkdirTemp("", "queuelab-doctor-")
	if err != nil {
		return check, err
	}
	defer os.RemoveAll(dir)
	p := hardestMoment(scenario.Plan)
	result, err := orchestrator.Run(ctx, orchestrator.Job{Scenario: &topologies.Scenario{Plan: p}, Runtime: runtimeName, Dir: dir})
	if errors.Is(err, system.ErrTooLarge) {
		check.Detail, check.Remedy, _ = strings.Cut(err.Error(), ". ")
		return check, nil
	} else if err != nil {
		return check, err
	}
	f := result.Summary.Fidelity
	check.OK, check.Remedy = f.Verdict == figures.OK, strings.Join(f.Reasons, ". ")
	check.Detail = "likely to fit"
	if !check.OK {
		check.Detail = "unlikely to fit"
	}
	check.Detail += fmt.Sprintf(": %v with all flows on and all links at their fastest ended %s, on %.2f of %d cores, with 99%% of the packets under %.0f µs late",
		rehearsalLength, f.Verdict, f.CPUCores, runtime.NumCPU(), f.LatenessP99Us)
	if len(p.Flows) < len(scenario.Plan.Flows) {
		check.Detail += "; the scenario's commands were left out"
	}
	return check, nil
}

// hardestMoment returns a short plan in which everything happens at once.
func hardestMoment(whole *plan.Plan) *plan.Plan {
	p := *whole
	p.Duration, p.Warmup, p.Interval = rehearsalLength, rehearsalLength/4, min(p.Interval, time.Second)
	p.Nodes, p.Links, p.Flows, p.Videos = slices.Clone(p.Nodes), slices.Clone(p.Links), nil, nil
	for i := range p.Nodes {
		p.Nodes[i].Image = ""
	}
	for i := range p.Links {
		l := &p.Links[i]
		if peak := l.PeakRate(); peak > l.Rate {
			l.Rate, l.Replay, l.Trace = peak, nil, nil
		}
		l.Changes = nil
	}
	for i, f := range whole.Flows {
		// The starts are spread over the warm-up, or a thousand flows would begin as one.
		f.Spans = []plan.Span{{Start: p.Warmup * time.Duration(i) / time.Duration(len(whole.Flows)), Stop: p.Duration}}
		if f.Kind == plan.KindVideo {
			f.Kind, f.Datagrams.Pattern = plan.KindUDP, plan.CBR
		}
		if f.Kind != plan.KindCommand {
			p.Flows = append(p.Flows, f)
		}
	}
	return &p
}
