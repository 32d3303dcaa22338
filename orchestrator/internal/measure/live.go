package measure

import (
	"slices"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
)

// Live returns the figures as of the last [Collector.Add].
func (c *Collector) Live() figures.Live { return c.live }

func (c *Collector) updateLive(tick []*telemetry.Report, i figures.Interval, bytes int64) {
	for _, r := range tick {
		for _, g := range r.Goodput {
			bytes += g.Bytes
		}
	}
	// No sink sees the traffic of a user's programs, so there the links to the hosts count it all.
	if len(c.flows) == 0 || slices.ContainsFunc(c.plan.Flows, func(f plan.Flow) bool { return f.Kind == plan.KindCommand }) {
		bytes = c.bytesToHosts(tick)
	}
	l := &c.live
	weight := min(ratio(i.Length, min(i.Time, time.Second)), 1)
	l.ThroughputBps += weight * (ratio(8*bytes, i.Length.Seconds()) - l.ThroughputBps)
	l.Time, l.Warmup = i.Time, i.Warmup
	l.Link, l.QueuePackets, l.QueueDelayMs = "", 0, 0
}

func (c *Collector) bytesToHosts(tick []*telemetry.Report) (bytes int64) {
	for _, r := range tick {
		for i := range r.Links {
			if !c.plan.Nodes[c.plan.Links[r.Links[i].Link].To].Router {
				bytes += r.Links[i].Bytes
			}
		}
	}
	return bytes
}

// showLink follows updateLive, for each link on which something happened.
func (c *Collector) showLink(name string, r *telemetry.Link, i figures.Interval) {
	l := &c.live
	for _, d := range r.Drops {
		l.Drops += d.Count
	}
	l.Marks += r.Marks
	if packets := r.PacketTime / i.Length.Seconds(); packets > l.QueuePackets {
		l.Link, l.QueuePackets, l.QueueDelayMs = name, packets, ratio(ms(r.DelaySum), r.Departures)
	}
}
