package orchestrator

import (
	"context"
	"slices"
	"time"

	"github.com/queuelab/queuelab/internal/node/control"
	"github.com/queuelab/queuelab/internal/system/clock"
	"github.com/queuelab/queuelab/orchestrator/internal/launch"
)

// start fixes lab time zero, a moment ahead, and tells each node in its own clock.
func (l *Lab) start(ctx context.Context) (err error) {
	// All nodes share a machine, unless the lab is spread. Then its machines
	// compare their clocks themselves, and ours only says when things are due.
	var first launch.Offset
	if l.nodes[0].Machine != "" {
		if first, err = l.measureOffset(ctx, 0); err != nil {
			return err
		}
	}
	if l.spread != nil {
		if l.offsets, err = l.spread.Offsets(ctx); err != nil {
			return err
		}
	}
	l.uncertainty = launch.Uncertainty(l.offsets)

	// Every agent must hear of it in time. How long that takes is known from the last command.
	const least, most = 15 * time.Millisecond, 50 * time.Millisecond
	lead := min(least+4*l.responsive, most+time.Duration(len(l.agents))*time.Millisecond) + 8*(first.Error+l.uncertainty)
	l.clock, l.started = clock.Lab{Epoch: clock.Monotonic() + lead}, time.Now().Add(lead)
	epoch := l.clock.Epoch + first.Value - l.offsets[l.nodes[0].Machine].Value
	return l.callAll(ctx, func(node int) *control.Command {
		return &control.Command{Op: control.OpStart, Epoch: epoch + l.offsets[l.nodes[node].Machine].Value}
	})
}

// allowForDrift compares the machines' clocks again after a run, and widens the
// uncertainty by how far they have moved apart.
func (l *Lab) allowForDrift(ctx context.Context) error {
	if len(l.offsets) < 2 {
		return nil
	}
	now, err := l.spread.Offsets(ctx)
	if err != nil {
		return err
	}
	for machine, then := range l.offsets {
		now[machine] = launch.Offset{Error: max(then.Error, (now[machine].Value-then.Value).Abs()+now[machine].Error)}
	}
	l.uncertainty = launch.Uncertainty(now)
	return nil
}

// measureOffset reads a node's clock many times. Each reading lies between our
// own before and after it, and the offset lies where all these brackets overlap.
func (l *Lab) measureOffset(ctx context.Context, node int) (launch.Offset, error) {
	const readings = 32
	var low, high time.Duration
	for i := range readings {
		before := clock.Monotonic()
		reply, err := l.call(ctx, node, control.Command{Op: control.OpClock})
		if err != nil {
			return launch.Offset{}, err
		}
		least, most := reply.Clock-clock.Monotonic(), reply.Clock-before
		if i == 0 {
			low, high = least, most
		}
		low, high = max(low, least), min(high, most)
	}
	return launch.Offset{Value: low + (high-low)/2, Error: (high - low).Abs() / 2}, nil
}

func (l *Lab) firstOnMachine(node int) int {
	return slices.IndexFunc(l.nodes, func(n launch.Node) bool { return n.Machine == l.nodes[node].Machine })
}
