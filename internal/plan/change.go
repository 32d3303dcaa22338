package plan

import (
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/queuelab/queuelab/internal/plan/units"
	"github.com/queuelab/queuelab/router/queue"
)

// A Change alters a link during a run. Queued packets stay.
type Change struct {
	At time.Duration
	// Rate ends a trace. At zero the link stands still, and its buffer fills.
	Rate Optional[float64]
	// Trace begins at At.
	Trace  *Trace
	Delay  Optional[time.Duration]
	Jitter Optional[time.Duration]
	Loss   Optional[Loss]
	// While a link is Down it starts no packet, its buffer keeps what it holds, and arrivals are dropped.
	Down Optional[bool]
	// A new Buffer or Queue makes a new manager, which is offered the queued packets.
	Buffer Optional[queue.Limit]
	Queue  *queue.Spec
}

// A State is what a link is at one time.
type State struct {
	// Rate is zero while the link stands still, and +Inf if it is not shaped.
	// Under a trace of opportunities it is the trace's mean.
	Rate float64
	// Trace, if not nil, has driven the link since TraceStart.
	Trace      *Trace
	TraceStart time.Duration
	// Jitter is at most Delay.
	Delay, Jitter time.Duration
	Loss          Loss
	Down          bool
	Buffer        queue.Limit
	Queue         *queue.Spec
}

// MeanRate is the rate, or that of the trace over its whole period.
func (s *State) MeanRate() float64 {
	if s.Trace != nil {
		return s.Trace.Mean
	}
	return s.Rate
}

// settings are a state before its trace's present step is laid over it.
type settings struct {
	State
	// A trace gives the delay and the loss, if it has them, until a change does.
	tracedDelay, tracedLoss bool
}

func firstSettings(l *Link) settings {
	s := settings{State: State{Rate: l.Rate, Delay: l.Delay, Jitter: l.Jitter, Loss: l.Loss, Buffer: l.Buffer, Queue: &l.Queue}}
	trace := l.Replay
	if trace == nil && len(l.Trace) > 0 {
		trace = OpportunityTrace(l.Trace)
	}
	s.apply(&Change{Trace: trace})
	return s
}

func (s *settings) apply(c *Change) {
	if c.Rate.Set {
		s.Rate, s.Trace, s.TraceStart = c.Rate.Value, nil, 0
		s.tracedDelay, s.tracedLoss = false, false
	}
	if t := c.Trace; t != nil {
		s.Rate, s.Trace, s.TraceStart = t.Mean, t, c.At
		s.tracedDelay, s.tracedLoss = t.HasDelay, t.HasLoss
		if t.HasDelay {
			s.Delay = t.MeanDelay
		}
	}
	s.Delay, s.tracedDelay = c.Delay.Or(s.Delay), s.tracedDelay && !c.Delay.Set
	s.Loss, s.tracedLoss = c.Loss.Or(s.Loss), s.tracedLoss && !c.Loss.Set
	s.Jitter, s.Down, s.Buffer = c.Jitter.Or(s.Jitter), c.Down.Or(s.Down), c.Buffer.Or(s.Buffer)
	if c.Queue != nil {
		s.Queue = c.Queue
	}
}

// String describes the change as `queuelab set` would write it.
func (c Change) String() string {
	var parts []string
	add := func(set bool, key, value string) {
		if set {
			parts = append(parts, key+"="+value)
		}
	}
	loss := fmt.Sprintf("%g%%", math.Round(c.Loss.Value.Good*1e8)/1e6)
	if c.Loss.Value.ToBad > 0 {
		loss = "gilbert-elliott"
	}
	buffer := units.FormatSize(c.Buffer.Value.Bytes)
	if c.Buffer.Value.Packets > 0 {
		buffer = fmt.Sprintf("%dpkt", c.Buffer.Value.Packets)
	}
	add(c.Rate.Set, "rate", units.FormatRate(c.Rate.Value))
	if c.Trace != nil {
		add(true, "trace", c.Trace.Name)
	}
	add(c.Delay.Set, "delay", c.Delay.Value.String())
	add(c.Jitter.Set, "jitter", c.Jitter.Value.String())
	add(c.Loss.Set, "loss", loss)
	add(c.Down.Set, "down", fmt.Sprint(c.Down.Value))
	add(c.Buffer.Set, "buffer", buffer)
	if c.Queue != nil {
		add(true, "queue", c.Queue.Kind)
	}
	return strings.Join(parts, " ")
}

// Optional tells a value of zero from no value.
type Optional[T comparable] struct {
	Set   bool
	Value T
}

// Some returns an Optional that holds v.
func Some[T comparable](v T) Optional[T] { return Optional[T]{true, v} }

// Or returns the value if there is one, and otherwise the fallback.
func (o Optional[T]) Or(fallback T) T {
	if o.Set {
		return o.Value
	}
	return fallback
}
