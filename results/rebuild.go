package results

import (
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/results/internal/csvfiles"
)

// rebuild makes a summary of the figures that samples can give: counts and
// means. It takes the warm-up's samples only if there are no others.
func rebuild(dir string, m figures.Manifest) *figures.Summary {
	s := &figures.Summary{
		Version: figures.Version, Name: m.Name, RunID: m.RunID, Runtime: m.Runtime, Seed: m.Seed, WarmupS: m.WarmupS,
		Stopped: "the run left no summary; this one is rebuilt from its samples",
		Fidelity: figures.Fidelity{Verdict: figures.Degraded, Reasons: []string{
			"the run's own verdict is missing, so nothing says whether the machine kept up: run it again",
		}},
	}
	warmup, measured := newTotals(m), newTotals(m)
	pick := func(i figures.Interval) *totals {
		t := measured
		if i.Warmup {
			t = warmup
		}
		t.end = max(t.end, i.Time)
		return t
	}
	reader := csvfiles.NewReader(dir)
	for batch, n := reader.Next(batchRows); n > 0; batch, n = reader.Next(batchRows) {
		for _, q := range batch.Queue {
			pick(q.Interval).addQueue(q)
		}
		for _, f := range batch.Flow {
			pick(f.Interval).addFlow(f)
		}
		for _, e := range batch.Events {
			if e.Kind == "admitted" || e.Kind == "refused" {
				s.Admissions = append(s.Admissions, figures.Admission{
					TimeS: e.Time.Seconds(), Flow: e.Flow, Admitted: e.Kind == "admitted", Link: e.Link, Reason: e.Text,
				})
			}
		}
	}
	if measured.end == 0 {
		measured, s.WarmupS = warmup, 0
		s.Notes = []string{"The run ended within its warm-up, so the figures are those of the warm-up."}
	}
	s.DurationS = measured.end.Seconds()
	s.Flows, s.Links = make([]figures.Flow, 0, len(measured.flows)), make([]figures.Link, 0, len(measured.links))
	for _, f := range measured.flows {
		s.Flows = append(s.Flows, f.summary())
	}
	measured.delivered.fill(s)
	for _, l := range measured.links {
		s.Links = append(s.Links, l.summary(s.DurationS-s.WarmupS))
	}
	return s
}

// totals keeps the manifest's order. Names that only the samples have follow.
type totals struct {
	end        time.Duration
	delivered  deliveries
	flows      []*flowTotal
	links      []*linkTotal
	flowByName map[string]*flowTotal
	linkByName map[string]*linkTotal
}

func newTotals(m figures.Manifest) *totals {
	t := &totals{delivered: deliveries{}, flowByName: map[string]*flowTotal{}, linkByName: map[string]*linkTotal{}}
	for _, f := range m.Flows {
		t.flow(f.Name).info = f
	}
	for _, l := range m.Links {
		total := t.link(l.Name)
		total.Queue, total.Access = l.Queue, l.Access
	}
	return t
}

func (t *totals) flow(name string) *flowTotal {
	if t.flowByName[name] == nil {
		t.flowByName[name] = &flowTotal{info: figures.FlowInfo{Name: name, Group: name}}
		t.flows = append(t.flows, t.flowByName[name])
	}
	return t.flowByName[name]
}

func (t *totals) link(name string) *linkTotal {
	if t.linkByName[name] == nil {
		t.linkByName[name] = &linkTotal{Link: figures.Link{Name: name, Drops: map[string]int64{}}}
		t.links = append(t.links, t.linkByName[name])
	}
	return t.linkByName[name]
}

type flowTotal struct {
	info                                                 figures.FlowInfo
	seconds, rttSum, cwndSum, tcpRows                    float64
	bytes, sent, received, lost, bursts, retransmissions int64
}

func (t *totals) addFlow(s figures.FlowSample) {
	t.delivered.add(s)
	f := t.flow(s.Flow)
	f.seconds += s.Length.Seconds()
	f.bytes += s.Bytes
	f.sent += s.Sent
	f.received += s.Received
	f.lost += s.Lost
	f.bursts += s.Bursts
	f.retransmissions += s.Retransmissions
	if s.RTTMs > 0 {
		f.tcpRows++
		f.rttSum += s.RTTMs
		f.cwndSum += float64(s.Cwnd)
	}
}

func (f *flowTotal) summary() figures.Flow {
	s := figures.Flow{Name: f.info.Name, Group: f.info.Group, Kind: f.info.Kind, Path: f.info.Path,
		ThroughputBps: ratio(8*float64(f.bytes), f.seconds)}
	if f.sent > 0 || f.info.Kind != "" && plan.Kind(f.info.Kind).Datagram() {
		loss := ratio(float64(f.lost), float64(f.sent))
		s.Sent, s.Received, s.Lost, s.Loss, s.ULP = &f.sent, &f.received, &f.lost, &loss, &loss
		s.CLP = new(ratio(float64(f.lost-f.bursts), float64(f.lost)))
	}
	if f.tcpRows > 0 {
		s.RTTMs, s.CwndMean, s.Retransmissions = new(f.rttSum/f.tcpRows), new(f.cwndSum/f.tcpRows), &f.retransmissions
	}
	return s
}

type linkTotal struct {
	figures.Link
	bytes                           int64
	busy, packetSeconds, delaySumMs float64
}

func (t *totals) addQueue(s figures.QueueSample) {
	l := t.link(s.Link)
	l.Arrivals += s.Arrivals
	l.Departures += s.Departures
	l.Marks += s.Marks
	for reason, n := range s.Drops {
		l.Drops[reason] += n
	}
	l.bytes += s.Bytes
	l.busy += s.Utilization * s.Length.Seconds()
	l.packetSeconds += s.Packets * s.Length.Seconds()
	l.delaySumMs += s.DelayMeanMs * float64(s.Departures)
	l.QueueDelayMaxMs = max(l.QueueDelayMaxMs, s.DelayMaxMs)
}

func (l *linkTotal) summary(seconds float64) figures.Link {
	s := l.Link
	s.Utilization = min(ratio(l.busy, seconds), 1)
	s.QueuePacketsMean = ratio(l.packetSeconds, seconds)
	s.QueueDelayMeanMs = ratio(l.delaySumMs, float64(l.Departures))
	s.ThroughputBps = ratio(8*float64(l.bytes), seconds)
	return s
}

func ratio(a, b float64) float64 {
	if b <= 0 {
		return 0
	}
	return a / b
}
