package plan

import (
	"math"
	"time"

	"github.com/queuelab/queuelab/router/queue"
)

// Extremes are the least and the most that a link is over a time. A trace
// counts at its mean rate: [Timeline.Capacity] knows what it carries when.
type Extremes struct {
	// PeakRate is +Inf if the link is ever not shaped. PeakShapedRate leaves
	// those times out, and is zero if there are no others.
	PeakRate, PeakShapedRate float64
	// LeastRate is the lowest above zero, or +Inf if there is none.
	LeastRate float64
	// Lag is how far the link can fall behind LeastRate, by standing still or by its traces.
	Lag time.Duration
	// LeastDelay is the shortest trip over the wire, jitter included.
	// The longest is at most MostDelay + MostJitter.
	LeastDelay, MostDelay, MostJitter time.Duration
	// MostBuffer holds whatever any of the link's buffers holds.
	MostBuffer queue.Limit
	// Queues lists the link's managers in turn.
	Queues []*queue.Spec
}

// longestWait stands in for a wait without end.
const longestWait = 24 * time.Hour

// Extremes returns those from one time to another. For all times, pass 0 and [Forever].
func (t *Timeline) Extremes(from, to time.Duration) Extremes {
	e := Extremes{LeastRate: math.Inf(1), LeastDelay: Forever}
	var packets, bytes int // the largest buffers of each sort
	for p := range t.phases(from, to) {
		e.addRate(p)
		least, most := p.Delay, p.Delay
		if p.tracedDelay {
			least, most = p.Trace.LeastDelay, p.Trace.MostDelay
		}
		e.LeastDelay = min(e.LeastDelay, max(least-p.Jitter, 0))
		e.MostDelay, e.MostJitter = max(e.MostDelay, most), max(e.MostJitter, p.Jitter)
		packets, bytes = max(packets, p.Buffer.Packets), max(bytes, p.Buffer.Bytes)
		if len(e.Queues) == 0 || e.Queues[len(e.Queues)-1] != p.Queue {
			e.Queues = append(e.Queues, p.Queue)
		}
	}
	e.MostBuffer = queue.Limit{Packets: packets, Bytes: bytes}
	if packets > 0 && bytes > 0 {
		const smallestPacket = 20
		e.MostBuffer = queue.Limit{Packets: max(packets, bytes/smallestPacket)}
	}
	return e
}

func (e *Extremes) addRate(p *phase) {
	e.PeakRate = max(e.PeakRate, p.Rate)
	if !math.IsInf(p.Rate, 1) {
		e.PeakShapedRate = max(e.PeakShapedRate, p.Rate)
	}
	if p.Rate == 0 {
		e.Lag = min(e.Lag+p.to-p.from, longestWait)
		return
	}
	e.LeastRate = min(e.LeastRate, p.Rate)
	if p.Trace != nil {
		e.Lag = min(e.Lag+min(p.Trace.Lag, p.to-p.from), longestWait)
	}
}

// Sending returns the longest that the link, while it is up, takes to send that many bytes.
func (e *Extremes) Sending(bytes float64) time.Duration {
	if math.IsInf(e.LeastRate, 1) {
		return e.Lag
	}
	return e.Lag + time.Duration(min(8e9*bytes/e.LeastRate, float64(longestWait)))
}

// Extremes returns those of the link as planned, over all times.
func (l *Link) Extremes() Extremes { return l.Timeline().Extremes(0, Forever) }

// PeakRate is short for that of [Link.Extremes].
func (l *Link) PeakRate() float64 { return l.Extremes().PeakRate }
