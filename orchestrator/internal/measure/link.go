package measure

import (
	"math"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
)

type link struct {
	*plan.Link
	// timeline includes the changes that `set` has made so far, and extremes are those of all its times.
	timeline *plan.Timeline
	extremes plan.Extremes
	mtu      int
	totals   [2]linkTotal
	row      linkRow
	backlog  int
	// sending says that the transmitter holds one more packet, which has departed.
	sending bool
	// Every packet that came before the time cleared is on the wire, or beyond.
	cleared time.Duration
	// everDropped also counts the drops of the drain.
	everDropped int64
	shocks      shocks
	// report is set only within addLinks.
	report *telemetry.Link
}

func (l *link) init(p *plan.Link, mtu int) {
	l.Link, l.mtu, l.timeline = p, mtu, p.Timeline()
	l.extremes = l.timeline.Extremes(0, plan.Forever)
}

// hear takes the changes that a router has made beyond the plan.
func (c *Collector) hear(l *link, changes []plan.Change) {
	for _, change := range changes {
		l.timeline.Add(change)
	}
	l.extremes = l.timeline.Extremes(0, plan.Forever)
	for i := range c.flows {
		c.flows[i].foresee(c.flows[i].spec, c.links)
	}
}

// bytes returns what the largest packet and the fullest buffer take of the link.
func (l *link) bytes() (packet, buffer float64) {
	packet, buffer = float64(l.mtu+l.Overhead), math.Inf(1)
	if most := l.extremes.MostBuffer; most.Packets > 0 {
		buffer = float64(most.Packets) * packet
	} else if most.Bytes > 0 {
		buffer = float64(most.Bytes)
	}
	return packet, buffer
}

type linkTotal struct {
	// closing is what the buffer held at the end. The dropped packets had waited dropWait seconds.
	closing                            holding
	dropWait                           float64
	length                             time.Duration
	arrivals, departures, marks, bytes int64
	drops                              map[string]int64
	// These are as in [telemetry.Link].
	busy, traced, still        time.Duration
	capacity, used, packetTime float64
	delaySum                   float64
	delayMax                   time.Duration
}

func queueSample(name string, r *telemetry.Link, interval figures.Interval) figures.QueueSample {
	seconds := interval.Length.Seconds()
	total := linkTotal{length: interval.Length}
	total.addUsage(r)
	return figures.QueueSample{
		Interval: interval, Link: name,
		Arrivals: r.Arrivals, Departures: r.Departures, Marks: r.Marks, Bytes: r.Bytes,
		Drops:     addDrops(nil, r.Drops),
		Packets:   r.PacketTime / seconds,
		HighBytes: r.HighByteTime / seconds, LowBytes: max(r.ByteTime-r.HighByteTime, 0) / seconds,
		DelayMeanMs: ratio(ms(r.DelaySum), r.Departures), DelayMaxMs: ms(r.DelayMax),
		Utilization: total.utilization(),
	}
}

func addDrops(byReason map[string]int64, drops []telemetry.Drops) map[string]int64 {
	for _, d := range drops {
		if d.Count == 0 {
			continue
		}
		if byReason == nil {
			byReason = map[string]int64{}
		}
		byReason[d.Reason] += d.Count
	}
	return byReason
}

func (t *linkTotal) add(r *telemetry.Link) {
	t.closing = holding{int64(r.Backlog), r.Age}
	t.dropWait += r.DropWait
	t.arrivals += r.Arrivals
	t.departures += r.Departures
	t.marks += r.Marks
	t.bytes += r.Bytes
	t.drops = addDrops(t.drops, r.Drops)
	t.delaySum += ms(r.DelaySum)
	t.delayMax = max(t.delayMax, r.DelayMax)
	t.addUsage(r)
}

func (t *linkTotal) addUsage(r *telemetry.Link) {
	t.packetTime += r.PacketTime
	t.busy += r.Busy
	t.traced += r.Traced
	t.still += r.Still
	t.capacity += r.Capacity
	t.used += r.Used
}

// utilization is the share of the time in which the link was busy or, under a
// trace, the share of its bytes that was used. The two parts are weighted by
// time, and time in which the link could send nothing is left out. If that is all
// the time, the link is full if a packet waited.
func (t *linkTotal) utilization() float64 {
	able, busy := t.length-t.still, float64(t.busy)
	if t.capacity > 0 {
		busy += float64(t.traced) * t.used / t.capacity
	} else {
		able -= t.traced
	}
	if able <= 0 && t.packetTime > 0 {
		return 1
	}
	return max(min(ratio(busy, able), 1), 0)
}

func (l *link) summary(ph phase) figures.Link {
	t := &l.totals[ph]
	s := figures.Link{
		Name: l.Name, Queue: l.Queue.Kind, Access: l.Access,
		Arrivals: t.arrivals, Departures: t.departures, Drops: t.drops, Marks: t.marks,
		BacklogStart: l.opening(ph).packets, BacklogEnd: t.closing.packets,
		Utilization:      t.utilization(),
		QueuePacketsMean: ratio(t.packetTime, t.length.Seconds()),
		QueueDelayMeanMs: ratio(t.delaySum, t.departures), QueueDelayMaxMs: ms(t.delayMax),
		ThroughputBps: ratio(8*t.bytes, t.length.Seconds()),
	}
	if s.Drops == nil {
		s.Drops = map[string]int64{}
	}
	return s
}

// standsStillFrom reports whether the link will never again carry anything.
func (l *link) standsStillFrom(t time.Duration) bool {
	return l.timeline.Capacity(t, plan.Forever) == 0
}
