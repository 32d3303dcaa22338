package schedule

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/queuelab/queuelab/internal/plan"
)

// forever, in nanoseconds, outlasts any run and still fits a Duration when added to one.
const forever = 1 << 61

// A pattern gives the times at which a source makes packets.
//
// An on/off source is a constant-rate source whose clock stands still during
// the off periods. What a burst leaves of a gap thus carries into the next, and
// the long-run rate is peak × on/(on+off) however short the bursts are.
type pattern struct {
	plan.Datagrams
	source *rand.PCG
	random *rand.Rand

	poisson, bursty, pareto bool
	gap                     float64 // nanoseconds, as are the other floats

	// The last packet's time is at + fraction, so that rounding never adds up.
	at, stop time.Duration
	fraction float64
	// onLeft is the rest of the on period.
	onLeft float64
	first  bool
}

func newPattern(d plan.Datagrams) pattern {
	source := new(rand.PCG)
	return pattern{
		Datagrams: d, source: source, random: rand.New(source),
		gap:     float64(8*d.Size) * float64(time.Second) / d.Rate,
		poisson: d.Pattern == plan.Poisson,
		bursty:  (d.Pattern == plan.OnOff || d.Pattern == plan.Pareto) && d.MeanOff > 0,
		pareto:  d.Pattern == plan.Pareto,
	}
}

func (p *pattern) duty() float64 {
	if !p.bursty {
		return 1
	}
	return float64(p.MeanOn) / float64(p.MeanOn+p.MeanOff)
}

func (p *pattern) meanRate() float64 { return p.Rate * p.duty() }

// start joins the source at a random point of its cycle, so that sources are out of phase.
func (p *pattern) start(span plan.Span) {
	p.at, p.stop, p.fraction, p.first = span.Start, span.Stop, 0, true
	if !p.bursty {
		return
	}
	if p.random.Float64() < p.duty() {
		p.onLeft = p.restOfPeriod(p.MeanOn)
	} else {
		p.fraction, p.onLeft = p.restOfPeriod(p.MeanOff), p.period(p.MeanOn)
	}
}

// next returns the time of the next packet, and whether it is the first of a burst.
func (p *pattern) next() (at time.Duration, burst bool) {
	gap := p.gap
	switch {
	case p.poisson:
		gap *= p.random.ExpFloat64()
	case p.first:
		gap *= p.random.Float64()
		p.first = false
	case p.Dither > 0:
		gap *= 1 + p.Dither*(2*p.random.Float64()-1)
	}
	wait := p.fraction + gap
	if p.bursty {
		for p.onLeft -= gap; p.onLeft < 0 && wait < float64(p.stop-p.at); p.onLeft += p.period(p.MeanOn) {
			wait += p.period(p.MeanOff)
			burst = true
		}
	}
	if wait > forever {
		wait = forever
	}
	whole := time.Duration(wait)
	p.at, p.fraction = p.at+whole, wait-float64(whole)
	return p.at, burst
}

func (p *pattern) period(mean time.Duration) float64 {
	e := p.random.ExpFloat64()
	if p.pareto {
		return float64(mean) * (p.Shape - 1) / p.Shape * math.Exp(e/p.Shape)
	}
	return float64(mean) * e
}

// restOfPeriod is exact for the exponential distribution. Pareto's true residual
// has no mean at shapes up to 2 and would keep some sources silent for a whole
// run, so it is a uniform share of an ordinary period.
func (p *pattern) restOfPeriod(mean time.Duration) float64 {
	if p.pareto {
		return p.period(mean) * p.random.Float64()
	}
	return p.period(mean)
}
