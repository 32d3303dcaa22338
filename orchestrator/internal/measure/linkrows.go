package measure

import (
	"slices"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/node/telemetry"
)

// addLinks adds a tick to each link's open row, unless the tick is not counted.
func (c *Collector) addLinks(tick []*telemetry.Report, interval figures.Interval, counted bool) {
	for _, r := range tick {
		for i := range r.Links {
			c.links[r.Links[i].Link].report = &r.Links[i]
		}
	}
	if counted && !c.simulated {
		c.addShocks(tick)
	}
	for i := range c.links {
		l := &c.links[i]
		report := l.report
		if l.report, l.sending = nil, false; report != nil {
			l.backlog, l.sending, l.cleared = report.Backlog, report.Sending, report.Cleared
			for _, d := range report.Drops {
				l.everDropped += d.Count
			}
			if len(report.Changes) > 0 {
				c.hear(l, report.Changes)
			}
			c.health.addLink(report, c.plan.Nodes[l.From].Router)
		}
		if l.backlog == 0 && !l.sending {
			l.cleared = c.now
		}
		if !counted {
			continue
		}
		if !c.simulated {
			l.shocks.next(report, interval)
		}
		total := &l.totals[phaseOf(interval)]
		total.length += interval.Length
		if report != nil {
			total.add(report)
			l.row.add(report)
			c.showLink(l.Name, report, interval)
		}
	}
	if counted {
		c.openRows = figures.Interval{Time: interval.Time, Length: c.openRows.Length + interval.Length, Warmup: interval.Warmup}
	}
}

// A linkRow is the ticks of one sampling interval of one link.
type linkRow struct {
	telemetry.Link
	reported bool
}

// add sums the counts. What describes a moment is that of the last tick.
func (row *linkRow) add(r *telemetry.Link) {
	sum, old := *r, &row.Link
	sum.Arrivals += old.Arrivals
	sum.Departures += old.Departures
	sum.Marks += old.Marks
	sum.Bytes += old.Bytes
	sum.Busy += old.Busy
	sum.Traced += old.Traced
	sum.Still += old.Still
	sum.Capacity += old.Capacity
	sum.Used += old.Used
	sum.PacketTime += old.PacketTime
	sum.ByteTime += old.ByteTime
	sum.HighByteTime += old.HighByteTime
	sum.DelaySum += old.DelaySum
	sum.DelayMax = max(sum.DelayMax, old.DelayMax)
	sum.Drops = old.Drops
	for _, d := range r.Drops {
		if i := slices.IndexFunc(sum.Drops, func(o telemetry.Drops) bool { return o.Reason == d.Reason }); i >= 0 {
			sum.Drops[i].Count += d.Count
		} else {
			sum.Drops = append(sum.Drops, d)
		}
	}
	*row = linkRow{sum, true}
}

// rowsAreDue reports whether the links' open rows have reached the end of their interval, or of the run.
func (c *Collector) rowsAreDue() bool {
	start := c.openRows.Time - c.openRows.Length
	return c.now >= min(c.plan.NextSample(start), c.end)
}

// closeLinkRows returns a sample for each link between routers, and for each
// access link on which something happened. Only a link in use has gauges.
func (c *Collector) closeLinkRows() (samples []figures.QueueSample, gauges []figures.Reading) {
	interval := c.openRows
	if c.openRows.Length = 0; interval.Length == 0 {
		return nil, nil
	}
	for i := range c.links {
		l := &c.links[i]
		if l.row.reported {
			samples = append(samples, queueSample(l.Name, &l.row.Link, interval))
			for _, g := range l.row.Gauges {
				gauges = append(gauges, figures.Reading{Time: interval.Time, Warmup: interval.Warmup, Of: l.Name, Name: g.Name, Value: g.Value})
			}
			l.row = linkRow{}
		} else if !l.Access {
			samples = append(samples, figures.QueueSample{Interval: interval, Link: l.Name})
		}
	}
	return samples, gauges
}
