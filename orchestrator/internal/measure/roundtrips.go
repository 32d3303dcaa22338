package measure

import (
	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/node/hist"
	"github.com/queuelab/queuelab/internal/node/telemetry"
)

// addRoundTrips counts each in the phase in which its probe was sent.
func (c *Collector) addRoundTrips(r *telemetry.Report) {
	for _, trip := range r.RoundTrips {
		f := &c.flows[trip.Flow]
		if f.roundTrips == nil {
			f.roundTrips = new([2]hist.H)
		}
		f.roundTrips[c.phaseAt(trip.Sent)].Add(trip.Time)
	}
}

// fillRoundTrips follows fillDatagrams, for a flow whose packets are echoed.
func (f *flow) fillRoundTrips(s *figures.Flow, d *figures.FlowDistributions) {
	var trips hist.H
	if ph, _ := f.window(); f.roundTrips != nil {
		trips = f.roundTrips[ph]
	}
	s.RoundTripMs, s.Unanswered, d.RoundTrip = delayOf(&trips), new(max(*s.Sent-trips.Count, 0)), quantiles(&trips)
}
