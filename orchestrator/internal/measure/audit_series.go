package measure

import (
	"maps"

	"github.com/queuelab/queuelab/internal/figures"
)

// series adds up the samples as they leave, as a reader of the CSV files would.
type series struct {
	flows map[string]*[2]flowSum
	links map[string]*[2]linkSum
}

type flowSum struct {
	bytes, sent, received, lost, bursts, retransmissions int64
	bits, delayMs, delayMaxMs                            float64
}

type linkSum struct {
	arrivals, departures, marks, bytes int64
	drops                              map[string]int64
	seconds, packetSeconds, busy       float64
	delayMs, delayMaxMs                float64
}

func sumOf[T flowSum | linkSum](sums *map[string]*[2]T, name string, ph phase) *T {
	sum := (*sums)[name]
	if sum == nil {
		if *sums == nil {
			*sums = map[string]*[2]T{}
		}
		sum = new([2]T)
		(*sums)[name] = sum
	}
	return &sum[ph]
}

func (s *series) add(samples figures.Samples) figures.Samples {
	for i := range samples.Flow {
		f := &samples.Flow[i]
		sum := sumOf(&s.flows, f.Flow, phaseOf(f.Interval))
		sum.bytes += f.Bytes
		sum.sent += f.Sent
		sum.received += f.Received
		sum.lost += f.Lost
		sum.bursts += f.Bursts
		sum.retransmissions += f.Retransmissions
		sum.bits += f.ThroughputBps * f.Length.Seconds()
		sum.delayMs += f.DelayMeanMs * float64(f.Received)
		sum.delayMaxMs = max(sum.delayMaxMs, f.DelayMaxMs)
	}
	for i := range samples.Queue {
		q := &samples.Queue[i]
		sum := sumOf(&s.links, q.Link, phaseOf(q.Interval))
		sum.arrivals += q.Arrivals
		sum.departures += q.Departures
		sum.marks += q.Marks
		sum.bytes += q.Bytes
		for reason, n := range q.Drops {
			if sum.drops == nil {
				sum.drops = map[string]int64{}
			}
			sum.drops[reason] += n
		}
		sum.seconds += q.Length.Seconds()
		sum.packetSeconds += q.Packets * q.Length.Seconds()
		sum.busy += q.Utilization * q.Length.Seconds()
		sum.delayMs += q.DelayMeanMs * float64(q.Departures)
		sum.delayMaxMs = max(sum.delayMaxMs, q.DelayMaxMs)
	}
	return samples
}

func (a *audit) timeSeries() {
	for i := range a.s.Flows {
		a.flowSeries(&a.s.Flows[i])
	}
	for i := range a.s.Links {
		a.linkSeries(&a.s.Links[i], a.links[i].timeline.Steady())
	}
}

func (a *audit) same(subject, key string, inSeries, inSummary float64) {
	if !agree(inSeries, inSummary) {
		a.require(false, "the %s of %s is %.9g in the summary and %.9g in the samples", key, subject, inSummary, inSeries)
	}
}

func (a *audit) sameCount(subject, key string, inSeries, inSummary int64) {
	if inSeries != inSummary {
		a.require(false, "the %s of %s is %d in the summary and %d in the samples", key, subject, inSummary, inSeries)
	}
}

func (a *audit) flowSeries(f *figures.Flow) {
	sum := sumOf(&a.series.flows, f.Name, a.phase)
	var bursts int64
	for _, b := range f.Bursts {
		bursts += b.Count
	}
	a.sameCount(f.Name, "bytes", sum.bytes, f.Bytes)
	a.same(f.Name, "bits", sum.bits, 8*float64(f.Bytes))
	a.sameCount(f.Name, "sent", sum.sent, valueOf(f.Sent))
	a.sameCount(f.Name, "received", sum.received, valueOf(f.Received))
	a.sameCount(f.Name, "lost", sum.lost, valueOf(f.Lost))
	a.sameCount(f.Name, "number of bursts", sum.bursts, bursts)
	a.sameCount(f.Name, "retransmissions", sum.retransmissions, valueOf(f.Retransmissions))
	if d := f.DelayMs; d != nil {
		a.same(f.Name, "longest delay", sum.delayMaxMs, max(d.Max, 0))
		// The summary's mean is cut to the nanosecond.
		if mean := ratio(sum.delayMs, sum.received); !(mean > d.Mean-2e-6 && mean < d.Mean+2e-6) {
			a.same(f.Name, "mean delay", mean, d.Mean)
		}
	}
}

func (a *audit) linkSeries(l *figures.Link, steady bool) {
	sum, name := sumOf(&a.series.links, l.Name, a.phase), "link "+l.Name
	a.sameCount(name, "arrivals", sum.arrivals, l.Arrivals)
	a.sameCount(name, "departures", sum.departures, l.Departures)
	a.sameCount(name, "marks", sum.marks, l.Marks)
	if !maps.Equal(sum.drops, l.Drops) {
		a.require(false, "the drops of %s are %v in the summary and %v in the samples", name, l.Drops, sum.drops)
	}
	a.same(name, "throughput_bps", ratio(8*sum.bytes, a.seconds()), l.ThroughputBps)
	a.same(name, "mean queue", ratio(sum.packetSeconds, a.seconds()), l.QueuePacketsMean)
	a.same(name, "mean wait", ratio(sum.delayMs, sum.departures), l.QueueDelayMeanMs)
	a.same(name, "longest wait", sum.delayMaxMs, l.QueueDelayMaxMs)
	if steady { // on any other, the intervals' capacities differ
		a.same(name, "utilization", ratio(sum.busy, a.seconds()), l.Utilization)
	}
	if !l.Access {
		a.same(name, "measured time", sum.seconds, a.seconds())
	}
}
