package call

import (
	"time"

	"github.com/pion/rtp"

	"github.com/queuelab/queuelab/sources/internal/congestion"
)

const (
	firstWindow = 4
	// leastTimeout is added to three round trips to give the silence after which all in flight counts as lost.
	leastTimeout = 200 * time.Millisecond
)

// scalable is Prague, with its window spread over a round trip.
type scalable struct {
	ladder *ladder
	prague congestion.Prague
	state  congestion.State
	// meanSize is that of the recent packets, in which the window counts.
	meanSize float64
	// heard is the start of the present silence, and timeouts the number within it.
	heard    time.Duration
	timeouts int
	// recovered is the number of packets that must be accounted for to end a phase.
	recovered int64
}

func newScalable(l *ladder, mtu int) *scalable {
	return &scalable{ladder: l, state: congestion.NewState(firstWindow, mtu), meanSize: float64(mtu)}
}

func (c *scalable) rate() float64 {
	if c.state.RTT == 0 {
		return c.ladder.Ladder[0].Rate
	}
	return min(c.allowed(), c.ladder.ceiling()) / float64(int(1)<<max(0, c.timeouts-1))
}

func (c *scalable) allowed() float64 { return 8 * c.state.Window * c.meanSize / c.state.RTT.Seconds() }

func (c *scalable) advance(now time.Duration, inFlight int) {
	const mostTimeouts = 6
	if inFlight > 0 && c.state.RTT > 0 && now > c.heard+3*c.state.RTT+leastTimeout {
		c.signal(congestion.Timeout, congestion.TimedOut, now)
		c.heard, c.timeouts = now, min(c.timeouts+1, mostTimeouts)
	}
}

func (c *scalable) signal(e congestion.Event, next congestion.Phase, now time.Duration) {
	c.prague.Signal(&c.state, e, now)
	c.state.Phase, c.recovered = next, c.state.Sent
}

func (c *scalable) sending(now time.Duration, _ *rtp.Header, size, inFlight int) {
	if inFlight == 0 {
		c.heard = now
	}
	c.state.Sent++
	c.state.InFlight = inFlight + 1
	c.meanSize += (float64(size) - c.meanSize) / 64
	c.state.Size = int(c.meanSize)
}

func (c *scalable) read(r *report) {
	s := &c.state
	c.heard, c.timeouts, s.RTT, s.InFlight = r.at, 0, r.smoothRTT, r.inFlight
	ack := congestion.Ack{Now: r.at, RTT: r.rtt}
	for _, o := range r.outcomes {
		switch {
		case o.lost:
			ack.Lost++
		case o.marked:
			ack.Marked++
			fallthrough
		default:
			ack.Delivered++
		}
	}
	s.Delivered += int64(ack.Delivered)
	if ack.Lost > 0 && s.Phase == congestion.Open {
		c.signal(congestion.Loss, congestion.Repairing, r.at)
	} else if s.Phase != congestion.Open && s.Sent-int64(s.InFlight) >= c.recovered {
		c.signal(congestion.Recovered, congestion.Open, r.at)
	}
	// While frames are skipped, and above the top rung, the window is not used, and does not grow.
	ack.Limited = s.RTT > 0 && c.allowed() < c.ladder.ceiling() && !c.ladder.broken
	c.prague.Acked(s, &ack)
}

func (*scalable) close() error { return nil }
