package orchestrator

import (
	"slices"
	"sync"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/plan"
)

// An eventLog holds events until the recording reaches their time.
type eventLog struct {
	mu     sync.Mutex
	events []figures.Event
}

func (l *eventLog) add(e figures.Event) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.events = append(l.events, e)
}

// take removes and returns the events up to the time t.
func (l *eventLog) take(t time.Duration) (due []figures.Event) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.events = slices.DeleteFunc(l.events, func(e figures.Event) bool {
		if e.Time <= t {
			due = append(due, e)
		}
		return e.Time <= t
	})
	return due
}

// addChanges logs the scenario's timed changes of links.
func (l *eventLog) addChanges(p *plan.Plan) {
	for i := range p.Links {
		for _, c := range p.Links[i].Changes {
			l.add(figures.Event{Time: c.At, Kind: "change", Link: p.Links[i].Name, Text: c.String()})
		}
	}
}
