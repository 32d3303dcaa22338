package study

import (
	"math"
	"slices"
)

// mostLosses is how often a run is started again after its machine was lost.
const mostLosses = 3

// A pool is the machines of a swarm. Swarm keeps the labs' reservations within
// each machine, so the pool only avoids asking for more than all of them have.
type pool struct {
	// sizes are the machines' cores.
	sizes []float64
	// touchy holds the families whose labs get a machine to themselves.
	touchy map[string]bool
}

// reservation returns the cores to reserve for t. It is in whole cores, as labs that share one delay each other's wake-ups.
func (p *pool) reservation(t *task) float64 {
	largest := slices.Max(p.sizes)
	if p.touchy[t.setting.Family] {
		return largest
	}
	return min(max(math.Ceil(t.cores/labShare), 1), largest)
}

func (p *pool) fits(t *task, running map[*task]bool) bool {
	wanted, reserved, capacity := p.reservation(t), 0.0, 0.0
	for other := range running {
		reserved += other.job.Cores
	}
	for _, size := range p.sizes {
		capacity += size
	}
	return reserved+wanted <= capacity
}

// narrow reports whether t may do better on a machine of its own.
func (p *pool) narrow(t *task) bool {
	p.touchy[t.setting.Family] = true
	return t.job.Cores < p.reservation(t)
}
