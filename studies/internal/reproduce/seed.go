package reproduce

import (
	"math"
	"path/filepath"
	"slices"
	"sync"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/results"
	"github.com/queuelab/queuelab/studies/internal/study"
)

// A seed holds the runs of a paper that share one, by experiment. A difference
// between two of them is therefore paired.
type seed map[string]*run

type seeds []seed

// A run that has not finished has no flows and no links, so all its figures are NaN.
type run struct {
	figures.Summary
	plan *plan.Plan
	// slower is how many times slower than the paper's the lab ran.
	slower float64
	// folder is nil if it cannot be read.
	folder func() *results.Run
}

func newRun(r *study.Run, studyDir string, slower int) *run {
	out := &run{plan: r.Scenario.Plan, slower: float64(slower), folder: sync.OnceValue(func() *results.Run {
		folder, _ := results.Open(filepath.Join(studyDir, r.Dir))
		return folder
	})}
	if r.Summary != nil {
		out.Summary = *r.Summary
	}
	return out
}

func (all seeds) values(measure func(seed) float64) (values []float64) {
	for _, s := range all {
		values = append(values, measure(s))
	}
	return values
}

// text writes a measure with its interval.
func (all seeds) text(measure func(seed) float64) string {
	return study.Estimate(all.values(measure)).Text(1)
}

// where returns the flows that keep accepts.
func (r *run) where(keep func(*plan.Flow) bool) (flows study.Flows) {
	// A summary has the plan's flows, in their order.
	for i, f := range r.Flows[:min(len(r.Flows), len(r.plan.Flows))] {
		if keep(&r.plan.Flows[i]) {
			flows = append(flows, f)
		}
	}
	return flows
}

// named returns the flows that have one of the names, or are in a group that has.
func (r *run) named(names ...string) study.Flows {
	return r.where(func(f *plan.Flow) bool { return slices.Contains(names, f.Name) || slices.Contains(names, f.Group) })
}

// crosses reports whether a flow's route has the link.
func (r *run) crosses(f *plan.Flow, link string) bool {
	return slices.ContainsFunc(f.Route, func(i int) bool { return r.plan.Links[i].Name == link })
}

// samplesOf returns the flows' samples between the warm-up and the end of the traffic.
func (r *run) samplesOf(flows study.Flows) []figures.FlowSample {
	if len(flows) == 0 || r.folder() == nil {
		return nil
	}
	samples, err := r.folder().Samples()
	if err != nil {
		return nil
	}
	return slices.DeleteFunc(samples.Flow, func(s figures.FlowSample) bool {
		return s.Warmup || s.Time > r.plan.Duration || !slices.ContainsFunc(flows, func(f figures.Flow) bool { return f.Name == s.Flow })
	})
}

// queueDelayAt returns the queueing delay, in ms, that a share of the packets of a group's first flow stays within.
func (r *run) queueDelayAt(group string, share float64) float64 {
	if flows := r.named(group); len(flows) > 0 && r.folder() != nil {
		for _, q := range r.folder().Distributions[flows[0].Name].QueueDelay {
			if q.P >= share {
				return q.Ms
			}
		}
	}
	return math.NaN()
}

// utilisation is in per cent.
func (r *run) utilisation(link string) float64 {
	for _, l := range r.Links {
		if l.Name == link {
			return 100 * l.Utilization
		}
	}
	return math.NaN()
}

// refusedShare is the part of the requests for a service that were refused.
func (r *run) refusedShare() float64 {
	var refused float64
	for _, a := range r.Admissions {
		if !a.Admitted {
			refused++
		}
	}
	return refused / float64(len(r.Admissions))
}

// atLink sums what became of the flows' packets at one link.
func atLink(flows study.Flows, link string) (arrivals, drops float64) {
	for _, f := range flows {
		for _, h := range f.Hops {
			if h.Link == link {
				arrivals, drops = arrivals+float64(h.Arrivals), drops+float64(h.Drops)
			}
		}
	}
	return arrivals, drops
}

// loss measures the packets that some flows of an experiment lost, in per cent.
func loss(experiment string, flows ...string) func(seed) float64 {
	return func(s seed) float64 { return 100 * s[experiment].named(flows...).Loss() }
}

func difference(a, b func(seed) float64) func(seed) float64 {
	return func(s seed) float64 { return a(s) - b(s) }
}

func ratio(a, b func(seed) float64) func(seed) float64 {
	return func(s seed) float64 { return a(s) / b(s) }
}

// worst measures the highest of the measures that have a value.
func worst(measures ...func(seed) float64) func(seed) float64 {
	return func(s seed) float64 {
		highest := math.NaN()
		for _, measure := range measures {
			if v := measure(s); v > highest || math.IsNaN(highest) {
				highest = v
			}
		}
		return highest
	}
}
