package call

import "time"

const (
	// A probe fails once the round trip is longer by swelling than it has been in this period.
	swelling = 50 * time.Millisecond
	// mostRest is the most periods between two probes of the next rung.
	mostRest = 4
)

// A climber chooses the rung for each intra period.
//
// An estimate above the present rung has never been tried, and a rung that is
// too high cannot be left until the period ends. So the sender first pads the
// stream up to the rung that it could take. If the path does not carry that, the
// estimate falls or the round trip swells, and the padding stops: no frame has had to wait.
type climber struct {
	rates []float64
	rung  int

	// A probe goes up to reach rungs higher. None starts for rest periods, and the next rest is backoff.
	reach, rest, backoff int
	// failed is the reach of the probe that failed in this period, if one has.
	failed   int
	leastRTT time.Duration
	// For each frame of this period, the estimate and the rate at which the sender was sending.
	estimates, tried []float64
}

// allowedBy returns the highest rung within a rate, or the lowest.
func (c *climber) allowedBy(rate float64) (rung int) {
	const rounding = 1 + 1e-9
	for rung+1 < len(c.rates) && c.rates[rung+1] <= rate*rounding {
		rung++
	}
	return rung
}

// target returns the rung to which the stream is to be padded, or the present one.
func (c *climber) target(estimate float64) int {
	if c.failed > 0 || c.rest > 0 {
		return c.rung
	}
	return min(max(c.allowedBy(estimate), c.rung), c.rung+c.reach)
}

// probe returns the rate to which the stream is to be padded, or zero.
func (c *climber) probe(estimate float64) float64 {
	if target := c.target(estimate); target > c.rung {
		return c.rates[target]
	}
	return 0
}

// observe takes the estimate and the round trip at each frame.
func (c *climber) observe(estimate float64, rtt time.Duration) {
	target := c.target(estimate)
	c.estimates, c.tried = append(c.estimates, estimate), append(c.tried, min(estimate, c.rates[target]))
	if c.leastRTT == 0 || rtt < c.leastRTT {
		c.leastRTT = rtt
	}
	if target > c.rung && rtt > c.leastRTT+swelling {
		c.failed = target - c.rung
	}
}

// choose ends a period. By its second half, it goes down to what the estimate
// allowed, or up to what was tried. Of a rate it uses no more than the given share.
func (c *climber) choose(share float64) {
	allowed := c.allowedBy(share * recentMean(c.estimates))
	proven := min(allowed, c.allowedBy(recentMean(c.tried)))
	switch {
	case c.failed == 1:
		c.reach, c.rest, c.backoff = 1, c.backoff, min(2*c.backoff, mostRest)
	case c.failed > 1:
		c.reach = c.failed / 2
	case proven > c.rung:
		c.rung, c.reach, c.backoff = proven, min(2*c.reach, len(c.rates)), 1
	case c.rest > 0:
		c.rest--
	}
	c.rung = min(c.rung, allowed)
	c.failed, c.leastRTT, c.estimates, c.tried = 0, 0, c.estimates[:0], c.tried[:0]
}

func recentMean(values []float64) (mean float64) {
	recent := values[len(values)/2:]
	for _, v := range recent {
		mean += v / float64(len(recent))
	}
	return mean
}
