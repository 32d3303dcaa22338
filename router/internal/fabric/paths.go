package fabric

import (
	"time"

	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/router/queue"
)

// paths keeps each flow's modelled delays. With many flows nearly every update
// of a histogram misses the cache, so they are made in batches, where the misses overlap.
type paths struct {
	byFlow  []telemetry.Path
	pending [256]pathSample
	len     int
}

type pathSample struct {
	flow          int
	model, queued time.Duration
}

func (ps *paths) add(p *Packet) {
	if p.ECN == queue.CE {
		ps.byFlow[p.PlanFlow].Marked++
	}
	ps.pending[ps.len] = pathSample{p.PlanFlow, p.Due - p.Entered, p.Queued}
	if ps.len++; ps.len == len(ps.pending) {
		ps.flush()
	}
}

func (ps *paths) flush() {
	for _, s := range ps.pending[:ps.len] {
		path := &ps.byFlow[s.flow]
		path.Model.Add(s.model)
		path.Queueing.Add(s.queued)
	}
	ps.len = 0
}

func (ps *paths) collect() (used []telemetry.Path) {
	ps.flush()
	for flow, path := range ps.byFlow {
		if path.Model.Count > 0 {
			path.Flow = flow
			used = append(used, path)
		}
	}
	return used
}
