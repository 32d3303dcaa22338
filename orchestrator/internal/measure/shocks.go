package measure

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/node/telemetry"
)

// A source or a router that was late catches up in a burst, and a queue may
// then drop or mark what it would have let pass. Nobody can tell that of one
// packet. So this file notes when a burst can have reached each link, and
// compares the link's drops and marks in those times with its others.

// Two of the reasons for a drop have nothing to do with a queue.
const wireLoss, linkDown = "loss", "down"

// A shock is lateness whose burst can be at a link up to a time, or up to
// lingers while the link's queue does not empty.
type shock struct{ late, until, lingers time.Duration }

// A beat is one tick of one link. Its signals are its queue's drops and marks.
type beat struct {
	figures.Interval
	arrivals, signals int64
	wait              time.Duration
	backlogged        bool
}

// shocks follows one link.
type shocks struct {
	active []shock
	// last is judged a tick late, as a host may report its lateness in the next.
	last   beat
	totals [2]shockTotal
	// signalWait is the queue's wait when it last signalled, if it ever has.
	signalled  bool
	signalWait time.Duration
}

type shockTotal struct {
	// own and suspect count the signals outside and within the shocks. The latter took suspectTime.
	own, suspect int64
	suspectTime  time.Duration
	// ownPeak is the most of own in one tick.
	ownPeak int64
	// bunched is how many of suspect the bursts were large enough to explain.
	bunched int64
	worst   time.Duration
}

// addShocks follows each flow's lateness along its route. It needs the links' reports.
func (c *Collector) addShocks(tick []*telemetry.Report) {
	var byRouters, byAny time.Duration
	byNode := map[int]time.Duration{}
	for _, r := range tick {
		late := r.Health.Lateness.Max
		if byNode[r.Node], byAny = late, max(byAny, late); c.plan.Nodes[r.Node].Router {
			byRouters = max(byRouters, late)
		}
		for i := range r.Links {
			byAny = max(byAny, r.Links[i].Late)
		}
	}
	if byAny < leastShock {
		return
	}
	for i := range c.plan.Flows {
		f := &c.plan.Flows[i]
		late, trip := byNode[f.Src], time.Duration(0)
		for _, link := range f.Route {
			l := &c.links[link]
			trip += l.timeline.At(c.now).Delay + l.shocks.last.wait
		}
		// A sender answers late deliveries, in either direction, with a burst of its own.
		if reacts(c.plan, f) {
			late, trip = max(late, byRouters), 3*trip
		}
		for _, link := range f.Route {
			l := &c.links[link]
			if l.report != nil {
				late = max(late, l.report.Late)
			}
			if until := c.now + late + trip; late >= leastShock {
				l.shocks.add(shock{late, until, until + lingering*late})
			}
		}
	}
}

func (s *shocks) add(n shock) {
	covers := func(a, b shock) bool { return a.late >= b.late && a.until >= b.until }
	if !slices.ContainsFunc(s.active, func(old shock) bool { return covers(old, n) }) {
		s.active = append(slices.DeleteFunc(s.active, func(old shock) bool { return covers(n, old) }), n)
	}
}

// next judges the last tick, and takes the new one. The report may be nil.
func (s *shocks) next(r *telemetry.Link, interval figures.Interval) {
	b := s.last
	s.judge(b)
	s.active = slices.DeleteFunc(s.active, func(k shock) bool { return b.Time >= k.lingers || b.Time >= k.until && !b.backlogged })
	if s.last = (beat{Interval: interval}); r == nil {
		return
	}
	s.last = beat{Interval: interval, arrivals: r.Arrivals, signals: r.Marks, wait: r.DelayMax, backlogged: r.Backlog > 0}
	for _, d := range r.Drops {
		if d.Reason != wireLoss && d.Reason != linkDown {
			s.last.signals += d.Count
		}
	}
}

func (s *shocks) judge(b beat) {
	if b.signals > 0 {
		s.signalled, s.signalWait = true, b.wait
	} else if !s.signalled {
		return
	}
	var late time.Duration
	for _, k := range s.active {
		late = max(late, k.late)
	}
	t := &s.totals[phaseOf(b.Interval)]
	// A burst is the packets that fell due in the lateness. A small one does not explain a long queue.
	bunched := int64(ratio(late, b.Length) * float64(b.arrivals))
	if bunched == 0 || late < s.signalWait/shockPart {
		t.own, t.ownPeak = t.own+b.signals, max(t.ownPeak, b.signals)
		return
	}
	t.suspect, t.suspectTime = t.suspect+b.signals, t.suspectTime+b.Length
	t.bunched, t.worst = t.bunched+min(bunched, b.signals), max(t.worst, late)
}

// caused returns the suspect signals beyond what the link does by itself in as much time.
func (t *shockTotal) caused(measured time.Duration) int64 {
	usual := ratio(t.own, measured-t.suspectTime)
	if t.suspectTime > measured/2 {
		usual = ratio(t.own+t.suspect, measured) // too little of the run is left to compare with
	}
	caused := min(t.bunched, t.suspect-int64(math.Round(usual*float64(t.suspectTime))))
	if caused <= t.ownPeak {
		return 0
	}
	return caused
}

// bursts names the link on which the machine caused the most of the drops and marks.
func (j *judge) bursts() {
	var worst string
	var highest float64
	for i := range j.links {
		s := &j.links[i].shocks
		s.next(nil, figures.Interval{})
		t := &s.totals[j.phase]
		caused, all := t.caused(j.end-j.from), t.own+t.suspect
		j.BurstDrops += caused
		if share := ratio(caused, all); share > highest {
			highest, worst = share, fmt.Sprintf(
				"%d of the %d drops and marks at link %s followed a burst, after a source or router was up to %s late: run again on a quieter machine, or use `queuelab simulate`",
				caused, all, j.links[i].Name, brief(t.worst))
		}
	}
	j.find(grade(highest, degradedBurstShare, 1), worst)
}
