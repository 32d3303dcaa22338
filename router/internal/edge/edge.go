// Package edge conditions traffic where it enters the network: it meters the
// flows that have a declared conditioner or a premium reservation, and takes
// protected codepoints from all others at the border of a domain.
package edge

import (
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/plan/reserve"
	"github.com/queuelab/queuelab/router/internal/tokens"
	"github.com/queuelab/queuelab/router/queue"
)

// The reasons for which a conditioner drops.
const (
	Policed    queue.Reason = "policed" // beyond the flow's token bucket
	ShaperFull queue.Reason = "shaper"  // the flow's shaper holds a whole buffer already
)

// NewManager builds a link's manager, inside a conditioner if the link needs one.
func NewManager(p *plan.Plan, link int, spec queue.Spec, env queue.Env) (queue.Manager, error) {
	inner, err := queue.New(spec, env)
	if err != nil {
		return nil, err
	}
	c := &conditioner{inner: inner, env: env, border: p.IsBorder(link), profiles: map[reserve.Key]*profile{}}
	for i := range p.Flows {
		f := &p.Flows[i]
		if d := f.Conditioner; d.Action != "" && f.Route[0] == link {
			c.profiles[p.FlowKey(i)] = &profile{declared: meter{action(d.Action), tokens.Full(d.Rate, d.Bucket)}}
		}
	}
	if !c.border && len(c.profiles) == 0 {
		return inner, nil
	}
	return c, nil
}

// Conditions reports whether a manager from [NewManager] is inside a conditioner.
func Conditions(m queue.Manager) bool {
	_, is := m.(*conditioner)
	return is
}
