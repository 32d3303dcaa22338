package study

import (
	"runtime"

	"github.com/queuelab/queuelab/internal/system"
)

// labShare is the part of the cores that live labs may fill. The rest keeps their wake-ups prompt.
const labShare = 0.75

// A room decides which runs may share the machine.
type room struct {
	// width, if not zero, is the number of runs at a time, and nothing else counts.
	width int
	cores float64
	nodes int
	// limits holds, for a family that has had trouble, the most load that its labs are exposed to.
	limits  map[string]float64
	running map[*task]bool
	// pool, if not nil, is where the live labs run.
	pool *pool
}

func newRoom(width int) *room {
	r := &room{
		width: width, cores: float64(runtime.GOMAXPROCS(0)), nodes: 100,
		limits: map[string]float64{}, running: map[*task]bool{},
	}
	if memory := system.Memory(); memory > 0 {
		r.nodes = int(memory / bytesPerNode)
	}
	return r
}

// fits reports whether t may start now. Any run may have the machine to itself.
func (r *room) fits(t *task) bool {
	if r.width > 0 || len(r.running) == 0 {
		return len(r.running) < max(r.width, 1)
	}
	if r.pool != nil && t.live() {
		return r.pool.fits(t, r.running)
	}
	var load, labs float64
	limit, nodes := r.cores, 0
	count := func(t *task) {
		if t.job.Cores > 0 {
			return // it is on the swarm
		}
		if load += t.cores; t.live() {
			labs += t.cores
			nodes += len(t.Scenario.Plan.Nodes)
			if own, ok := r.limits[t.setting.Family]; ok {
				limit = min(limit, own)
			}
		}
	}
	count(t)
	for other := range r.running {
		count(other)
	}
	return load <= limit && labs <= labShare*r.cores && nodes <= r.nodes
}

func (r *room) enter(t *task) {
	r.running[t] = true
	if r.pool != nil && t.live() {
		t.job.Cores = r.pool.reservation(t)
	}
	t.company, t.peak = false, 0
	var load float64
	for other := range r.running {
		load += other.cores
	}
	for other := range r.running {
		other.company, other.peak = other.company || len(r.running) > 1, max(other.peak, load)
	}
}

func (r *room) leave(t *task) { delete(r.running, t) }

// narrow takes note that t went badly, and reports whether less company may
// help. Labs that suffered together lower the limit once.
func (r *room) narrow(t *task) bool {
	if r.width > 0 || !t.company || !t.live() {
		return false
	}
	if r.pool != nil {
		return r.pool.narrow(t)
	}
	if limit, ok := r.limits[t.setting.Family]; !ok || t.peak/2 < limit {
		r.limits[t.setting.Family] = t.peak / 2
	}
	return true
}
