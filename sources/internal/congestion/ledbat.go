package congestion

import (
	"slices"
	"time"
)

// The values of RFC 6817, 2.5.
const (
	ledbatTarget = 100 * time.Millisecond
	// baseHistory is the number of minutes over which the least delay is kept.
	baseHistory = 10
	// currentFilter is the number of samples whose least is the present delay.
	currentFilter = 4
)

// LEDBAT is RFC 6817: a background sender that keeps the queue's delay at 100 ms, and so
// yields to any flow that fills the queue further. It needs a receiver that reports
// one-way delays. It begins with slow start, which ends at half the target.
type LEDBAT struct {
	// base has the least delay of each minute, and current the last samples, oldest first.
	base, current []time.Duration
	minute        time.Duration
	// calm is the round after a mark, in which marks cause no other reduction.
	calm lap
	// window and threshold are as the last loss found them.
	window, threshold float64
}

// Acked implements [Controller].
func (l *LEDBAT) Acked(s *State, a *Ack) {
	queueing := l.queueing(a)
	offTarget := float64(ledbatTarget-queueing) / float64(ledbatTarget)
	switch {
	case a.Marked > 0 && l.calm.over(s, a.Now):
		l.calm = newLap(s, a.Now)
		halve(s, Echo)
	case s.SlowStart() && queueing > ledbatTarget/2:
		halve(s, Echo) // the window has doubled since that delay was met
	case offTarget > 0 && (!a.Limited || s.Phase == Repairing):
	case s.SlowStart():
		s.Window = min(s.Window+float64(a.Delivered), s.Threshold)
	default:
		s.Window = max(s.Window+offTarget*float64(a.Delivered)/s.Window, leastWindow)
		s.Threshold = min(s.Threshold, s.Window)
	}
	paceWindow(s, 1.25)
}

// queueing takes a sample, and returns how far the present delay is above the least.
func (l *LEDBAT) queueing(a *Ack) time.Duration {
	if minute := a.Now.Truncate(time.Minute); l.base == nil || minute != l.minute {
		l.base, l.minute = keepLast(l.base, a.OneWay, baseHistory), minute
	}
	last := &l.base[len(l.base)-1]
	*last = min(*last, a.OneWay)
	l.current = keepLast(l.current, a.OneWay, currentFilter)
	return slices.Min(l.current) - slices.Min(l.base)
}

func keepLast(list []time.Duration, d time.Duration, most int) []time.Duration {
	return append(slices.Delete(list, 0, max(len(list)+1-most, 0)), d)
}

// Signal implements [Controller].
func (l *LEDBAT) Signal(s *State, e Event, _ time.Duration) {
	switch e {
	case Loss, Echo, Timeout:
		l.window, l.threshold = s.Window, s.Threshold
		halve(s, e)
	case Undo:
		s.Window, s.Threshold = max(s.Window, l.window), max(s.Threshold, l.threshold)
	case Recovered, Resume:
	}
	paceWindow(s, 1.25)
}
