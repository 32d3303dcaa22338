package tcp

import (
	"errors"
	"math"
	"slices"
	"time"

	"github.com/queuelab/queuelab/internal/plan"
)

const (
	// mostSegments would take a simulation hours.
	mostSegments = 1e10
	// openingTrips is more round trips than slow start takes to fill any window.
	openingTrips = 64
)

// CheckLimited returns the cause and the remedy if nothing holds a flow back, so that its simulation
// would not finish. It lets pass whatever may be a limit, such as a loss, a manager or a change.
func CheckLimited(p *plan.Plan, f *plan.Flow) error {
	t := &f.Transfers
	restless := !t.Finite() || t.Repeat && t.Idle == 0
	if !restless || f.TCP.MaxRate > 0 || f.Conditioner.Action != "" || f.Service != plan.BestEffort {
		return nil
	}
	if slices.ContainsFunc(f.Route, func(link int) bool { return p.Links[link].PeakRate() < math.Inf(1) }) {
		return nil
	}
	links := slices.Concat(f.Route, plan.NewRouting(p).Route(f.Dst, f.Src))
	config := Config{MTU: p.MTU, MSS: f.TCP.MSS, Window: f.TCP.Window}
	window := float64(config.mostWindow() / config.payloadSize())
	for _, span := range f.Spans {
		free, roundTrip := freeTime(p, links, span)
		// With a delay, only an endless stream is sure to fill its window.
		if free > 0 && roundTrip == 0 ||
			free > 0 && !t.Finite() && window*(float64(free)/float64(roundTrip)-openingTrips) > mostSegments {
			return errors.New("nothing limits its rate, so the simulation would not finish. " +
				"Give a link of its route a rate, or give the flow a max_rate")
		}
	}
	return nil
}

// freeTime returns for how long from a span's start the links do nothing to packets but delay them, and by how much.
func freeTime(p *plan.Plan, links []int, span plan.Span) (free, delay time.Duration) {
	for _, link := range links {
		s, until := p.Links[link].Timeline().Holding(span.Start)
		if !math.IsInf(s.Rate, 1) || s.Down || s.Jitter > 0 || s.Loss != (plan.Loss{}) || s.Queue.Kind != "droptail" {
			return 0, 0
		}
		span.Stop, delay = min(span.Stop, until), delay+s.Delay
	}
	return span.Stop - span.Start, delay
}
