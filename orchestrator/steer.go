package orchestrator

import (
	"cmp"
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
	// The jitter is held to the delay that the link has now.
	present := *l.plan
	present.Links = slices.Clone(present.Links)
	state := l.state(link)
	present.Links[link].Delay, present.Links[link].Jitter = state.Delay.Value, state.Jitter.Value
	change, err := topologies.ParseChange(&present, link, settings)
	if err == nil && l.spread != nil {
		err = l.spread.CheckDelay(link, cmp.Or(change.Delay, state.Delay).Value-cmp.Or(change.Jitter, state.Jitter).Value)
	}
	if err != nil {
		return err
	}
	if _, err := l.call(ctx, l.plan.Owner(link), control.Command{Op: control.OpChange, Link: link, Change: change}); err != nil {
		return err
	}
	change.At = max(l.clock.Now(), 0)
	l.changes[link] = append(l.changes[link], change)
	l.events.add(figures.Event{Time: change.At, Kind: "change", Link: linkName, Text: strings.Join(settings, " ")})
	return nil
}

// State returns a link's values after its changes so far, the timed ones and
// those of [Lab.Set]. Rate is not set while a trace drives the link.
func (l *Lab) State(link int) plan.Change {
	l.steering.Lock()
	defer l.steering.Unlock()
	return l.state(link)
}

func (l *Lab) state(link int) plan.Change {
	spec := &l.plan.Links[link]
	s := plan.Change{
		At: max(l.clock.Now(), 0), Delay: plan.Some(spec.Delay), Jitter: plan.Some(spec.Jitter),
		Loss: plan.Some(spec.Loss), Down: plan.Some(false),
	}
	if len(spec.Trace) == 0 {
		s.Rate = plan.Some(spec.Rate)
	}
	changes := slices.Concat(spec.Changes, l.changes[link])
	slices.SortStableFunc(changes, func(a, b plan.Change) int { return cmp.Compare(a.At, b.At) })
	for _, c := range changes {
		if c.At <= s.At {
			s.Rate, s.Delay, s.Jitter = cmp.Or(c.Rate, s.Rate), cmp.Or(c.Delay, s.Delay), cmp.Or(c.Jitter, s.Jitter)
			s.Loss, s.Down = cmp.Or(c.Loss, s.Loss), cmp.Or(c.Down, s.Down)
		}
	}
	return s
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
