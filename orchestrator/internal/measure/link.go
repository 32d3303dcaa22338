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
	// slowest holds the link's time scales at their longest over the run.
	slowest scales
	totals  [2]linkTotal
	row     linkRow
	backlog int
	// emptyAt is the last tick at which the buffer held nothing.
	emptyAt time.Duration
	// report is set only within addLinks.
	report *telemetry.Link
}

// scales are the times that matter on a link. Packet and drain are zero if it is not shaped.
type scales struct {
	// packet is the time to send the largest packet, and drain a full buffer.
	packet, drain time.Duration
	delay, jitter time.Duration
}

func scalesAt(l *plan.Link, rate float64, mtu int) scales {
	s := scales{delay: l.Delay, jitter: l.Jitter}
	if math.IsInf(rate, 1) || rate <= 0 {
		return s
	}
	toSend := func(bytes float64) time.Duration {
		return time.Duration(min(8*bytes/rate*1e9, float64(24*time.Hour)))
	}
	size := float64(mtu + l.Overhead)
	buffer := math.Inf(1)
	if l.Buffer.Packets > 0 {
		buffer = float64(l.Buffer.Packets) * size
	}
	if l.Buffer.Bytes > 0 {
		buffer = min(buffer, float64(l.Buffer.Bytes))
	}
	s.packet, s.drain = toSend(size), toSend(buffer)
	return s
}

func (l *link) init(p *plan.Link, mtu int) {
	l.Link = p
	rate, delay, jitter := p.Rate, p.Delay, p.Jitter
	for _, c := range p.Changes {
		if c.Rate.Set {
			rate = min(rate, c.Rate.Value)
		}
		delay, jitter = max(delay, c.Delay.Value), max(jitter, c.Jitter.Value)
	}
	l.slowest = scalesAt(p, rate, mtu)
	l.slowest.delay, l.slowest.jitter = delay, jitter
	// A packet that has left the buffer may wait out a gap in the trace.
	var last, gap time.Duration
	for _, t := range p.Trace {
		last, gap = t, max(gap, t-last)
	}
	l.slowest.packet += gap
}

type linkTotal struct {
	length                             time.Duration
	arrivals, departures, marks, bytes int64
	drops                              map[string]int64
	// busy is the integral of the utilization, in seconds.
	busy, packetTime float64
	capacity, used   int64
	traced           time.Duration
	delaySum         float64
	delayMax         time.Duration
}

func queueSample(name string, r *telemetry.Link, interval figures.Interval) figures.QueueSample {
	seconds := interval.Length.Seconds()
	s := figures.QueueSample{
		Interval: interval, Link: name,
		Arrivals: r.Arrivals, Departures: r.Departures, Marks: r.Marks, Bytes: r.Bytes,
		Drops:     addDrops(nil, r.Drops),
		Packets:   r.PacketTime / seconds,
		HighBytes: r.HighByteTime / seconds, LowBytes: max(r.ByteTime-r.HighByteTime, 0) / seconds,
		DelayMeanMs: ratio(ms(r.DelaySum), r.Departures), DelayMaxMs: ms(r.DelayMax),
		Utilization: min(ratio(r.Busy, interval.Length), 1),
	}
	if r.Capacity > 0 {
		s.Utilization = min(ratio(r.Used, r.Capacity), 1)
	}
	return s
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

func (t *linkTotal) add(r *telemetry.Link, length time.Duration) {
	t.arrivals += r.Arrivals
	t.departures += r.Departures
	t.marks += r.Marks
	t.bytes += r.Bytes
	t.drops = addDrops(t.drops, r.Drops)
	t.packetTime += r.PacketTime
	t.delaySum += ms(r.DelaySum)
	t.delayMax = max(t.delayMax, r.DelayMax)
	if r.Capacity > 0 {
		t.capacity += r.Capacity
		t.used += r.Used
		t.traced += length
	} else {
		t.busy += r.Busy.Seconds()
	}
}

// utilization is, for a trace, the share of its opportunities that was used.
// If a change gave the link a rate, the two parts are weighted by time.
func (t *linkTotal) utilization() float64 {
	share := ratio(t.used, t.capacity)
	if t.busy > 0 {
		share = ratio(share*t.traced.Seconds()+t.busy, t.length.Seconds())
	}
	return min(share, 1)
}

func (l *link) summary(ph phase) figures.Link {
	t := &l.totals[ph]
	s := figures.Link{
		Name: l.Name, Queue: l.Queue.Kind, Access: l.Access,
		Arrivals: t.arrivals, Departures: t.departures, Drops: t.drops, Marks: t.marks,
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
