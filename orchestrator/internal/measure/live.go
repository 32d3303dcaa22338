package measure

import (
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/node/telemetry"
)

// Live returns the figures as of the last [Collector.Add].
func (c *Collector) Live() figures.Live { return c.live }

func (c *Collector) updateLive(tick []*telemetry.Report, i figures.Interval, bytes int64) {
	for _, r := range tick {
		for _, g := range r.Goodput {
			bytes += g.Bytes
		}
	}
	l := &c.live
	weight := min(ratio(i.Length, min(i.Time, time.Second)), 1)
	l.ThroughputBps += weight * (ratio(8*bytes, i.Length.Seconds()) - l.ThroughputBps)
	l.Time, l.Warmup = i.Time, i.Warmup
	l.Link, l.QueuePackets, l.QueueDelayMs = "", 0, 0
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
