package orchestrator

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/node/control"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/topologies"
)

// Set changes a link now. The settings are KEY=VALUE. Any goroutine may call it.
func (l *Lab) Set(ctx context.Context, linkName string, settings []string) error {
	link, err := findLink(l.plan, linkName)
	if err != nil {
		return err
	}
	l.steering.Lock()
	defer l.steering.Unlock()
	// The settings are checked against the link as it is now, and as it will be.
	now, line := max(l.clock.Now(), 0), l.timelines[link]
	present := *l.plan
	present.Links = slices.Clone(present.Links)
	s, spec := line.At(now), &present.Links[link]
	spec.Rate, spec.Replay, spec.Trace, spec.Changes = s.Rate, s.Trace, nil, line.Later(now)
	spec.Delay, spec.Jitter, spec.Buffer, spec.Queue = s.Delay, s.Jitter, s.Buffer, *s.Queue
	change, err := topologies.ParseChange(&present, link, settings)
	if err == nil && l.spread != nil {
		changed := spec.Timeline()
		changed.Add(change)
		err = l.spread.CheckDelay(link, changed.Extremes(0, plan.Forever).LeastDelay)
	}
	if err != nil {
		return err
	}
	if _, err := l.call(ctx, l.plan.Owner(link), control.Command{Op: control.OpChange, Link: link, Change: change}); err != nil {
		return err
	}
	change.At = max(l.clock.Now(), 0)
	line.Add(change)
	l.events.add(figures.Event{Time: change.At, Kind: "change", Link: linkName, Text: strings.Join(settings, " ")})
	return nil
}

// State returns a link's values after its changes so far, the timed ones and
// those of [Lab.Set]. Rate is not set while a trace drives the link.
func (l *Lab) State(link int) plan.Change {
	now := max(l.clock.Now(), 0)
	s := l.linkAt(link, now)
	return plan.Change{
		At: now, Rate: plan.Optional[float64]{Set: s.Trace == nil, Value: s.Rate}, Trace: s.Trace,
		Delay: plan.Some(s.Delay), Jitter: plan.Some(s.Jitter), Loss: plan.Some(s.Loss), Down: plan.Some(s.Down),
		Buffer: plan.Some(s.Buffer), Queue: s.Queue,
	}
}

func (l *Lab) linkAt(link int, at time.Duration) plan.State {
	l.steering.Lock()
	defer l.steering.Unlock()
	return l.timelines[link].At(at)
}

func (l *Lab) drainLimit() time.Duration {
	l.steering.Lock()
	defer l.steering.Unlock()
	return drainLimit(l.plan, l.timelines)
}

// errEnded is how the run loop learns of [Lab.End].
var errEnded = errors.New("the lab was ended")

// End makes the present sampling interval the last of the run, which then ends
// as if its time were up. Any goroutine may call it.
func (l *Lab) End() { l.endAfter.CompareAndSwap(nil, new(l.clock.Now())) }

// endsBy reports whether [Lab.End] was called before the lab time t.
func (l *Lab) endsBy(t time.Duration) bool {
	at := l.endAfter.Load()
	return at != nil && *at < t
}
