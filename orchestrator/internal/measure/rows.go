package measure

import (
	"cmp"
	"slices"
	"sort"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/node/telemetry"
)

// A row is one interval of one flow, until it becomes a sample.
type row struct {
	start, stop time.Duration
	phase       phase
	// bytes arrived in the interval. The other counts are of what was sent in it.
	bytes                  int64
	received, lost, bursts int64
	delaySum, delayMax     time.Duration
	tcp                    telemetry.TCP
}

func (r *row) holds(t time.Duration) bool { return r.start <= t && t < r.stop }

// rows are the open rows of a flow.
type rows struct {
	open []*row
	// sendRow and arrivalRow spare most packets the search.
	sendRow, arrivalRow *row
	// emitted is the end of the last row that became a sample.
	emitted time.Duration
	// sender is the last that a TCP sender reported since the last beat.
	sender telemetry.TCP
}

// rowAt returns the row for t, or the nearest that is still open.
func (f *flow) rowAt(t time.Duration) *row {
	t = max(min(t, f.end-1), f.emitted)
	i := sort.Search(len(f.open), func(i int) bool { return f.open[i].stop > t })
	if i < len(f.open) && f.open[i].holds(t) {
		return f.open[i]
	}
	r := &row{start: t - t%f.plan.Interval, stop: f.plan.NextSample(t)}
	if t >= f.plan.Warmup {
		r.start, r.phase = max(r.start, f.plan.Warmup), measured
	}
	f.open = slices.Insert(f.open, i, r)
	return r
}

func (f *flow) addTCP(t telemetry.TCP, start time.Duration) {
	r := f.rowAt(start)
	f.newSegments = f.newSegments || t.Segments > 0
	t.Segments += r.tcp.Segments
	t.Retransmissions += r.tcp.Retransmissions
	t.BufferLimited += r.tcp.BufferLimited
	r.tcp, f.sender = t, t
}

// beat takes a TCP sender's state into the means. Beats do not depend on the sampling interval.
func (f *flow) beat(ph phase) {
	f.beatStream()
	if t := &f.tallies[ph]; f.sender.RTT > 0 {
		t.tcpRows++
		t.rttSum += ms(f.sender.RTT)
		t.cwndSum += float64(f.sender.Cwnd)
	}
	f.sender = telemetry.TCP{}
}

// emit appends the samples of the rows that end by until.
func (f *flow) emit(samples []figures.FlowSample, until time.Duration) []figures.FlowSample {
	done := 0
	for _, r := range f.open {
		if r.stop > until {
			break
		}
		done++
		if r.start < f.end {
			f.emitted = r.stop
			f.tallies[r.phase].addRow(r)
			samples = append(samples, f.sample(r))
		}
		r.stop = r.start // so that sendRow and arrivalRow hold nothing
	}
	f.open = slices.Delete(f.open, 0, done)
	return samples
}

func (f *flow) sample(r *row) figures.FlowSample {
	stop := min(r.stop, f.end)
	return figures.FlowSample{
		Interval: figures.Interval{Time: stop, Length: stop - r.start, Warmup: r.phase == warmup},
		Flow:     f.spec.Name,
		Bytes:    r.bytes, ThroughputBps: ratio(8*r.bytes, (stop - r.start).Seconds()),
		Sent: r.received + r.lost, Received: r.received, Lost: r.lost, Bursts: r.bursts,
		DelayMeanMs: ratio(ms(r.delaySum), r.received), DelayMaxMs: ms(r.delayMax),
		RTTMs: ms(r.tcp.RTT), Cwnd: r.tcp.Cwnd, Retransmissions: r.tcp.Retransmissions,
	}
}

func sorted(s figures.Samples) figures.Samples {
	slices.SortStableFunc(s.Flow, func(a, b figures.FlowSample) int { return cmp.Compare(a.Time, b.Time) })
	return s
}
