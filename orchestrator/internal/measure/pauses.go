package measure

import (
	"fmt"
	"slices"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/sources/kinds"
)

// pauses are the times in which packets were more than leastPause late.
type pauses struct {
	// total is by phase. It counts once what several nodes or ticks tell of one pause.
	total [2]time.Duration
	last  plan.Span
}

// add takes the greatest lateness of the tick that ends at now.
func (p *pauses) add(late, now time.Duration, ph phase) {
	if late <= leastPause {
		return
	}
	if now > p.last.Stop {
		p.last = plan.Span{Start: now, Stop: now}
	}
	if late > length(p.last) {
		p.total[ph] += late - length(p.last)
		p.last.Stop = p.last.Start + late
	}
}

// reacts reports whether a flow's sending depends on when its packets arrive.
func reacts(p *plan.Plan, f *plan.Flow) bool {
	kind := kinds.Of(f.Kind)
	return kind.Transport != kinds.UDP || kind.Feedback(p, f)
}

// pause finds a pause that changed more than the longest delays. Those that
// made a queue drop, or a source skip packets, have checks of their own.
func (j *judge) pause() {
	h, late := &j.health, &j.health.lateness[j.phase]
	fellBehind := fmt.Sprintf("node %s fell %s behind", j.plan.Nodes[h.stalled].Name, brief(h.stall))
	const remedy = "it was stopped, or the machine paused or was overloaded; run again on a quieter machine"
	if h.stall > invalidStall {
		j.find(figures.Invalid, fellBehind+": "+remedy)
		return
	}
	longest := max(h.lateness[warmup].Max, h.lateness[measured].Max)
	if longest <= max(leastPause, pauseTolerances*j.allowed) {
		return
	}
	// With no flow in the plan, the traffic is the user's own and may be anything.
	reacting := len(j.plan.Flows) == 0 || slices.ContainsFunc(j.plan.Flows, func(f plan.Flow) bool { return reacts(j.plan, &f) })
	paused := ratio(h.pauses.total[j.phase], j.end-j.from)
	switch {
	case reacting && longest > leastTimeout:
		j.find(figures.Degraded, fellBehind+", long enough for a sender to take it for an outage: "+remedy)
	case reacting && paused > degradedPaused:
		j.find(figures.Degraded, fmt.Sprintf("%s, and pauses held the senders up for %.0f%% of the time: %s", fellBehind, 100*paused, remedy))
	case late.Max > leastPause && late.Mean() > max(j.allowed, leastIdleTolerance)/meanLatenessPart:
		j.find(figures.Degraded, fmt.Sprintf("%s, and packets were %s late on average: %s", fellBehind, brief(late.Mean()), remedy))
	case late.Max > leastPause:
		j.result.Notes = append(j.result.Notes, fmt.Sprintf("A pause of the machine made some packets up to %s late. The longest delays include it.", brief(late.Max)))
	}
}
