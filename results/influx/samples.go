package influx

import (
	"strconv"
	"time"

	"github.com/influxdata/influxdb-client-go/v2/api/write"

	"github.com/queuelab/queuelab/internal/figures"
)

// An encoder makes the points of one run. docs/grafana.md lists their names, which are a contract.
type encoder struct {
	manifest figures.Manifest
	flows    map[string]figures.FlowInfo
	access   map[string]bool
	// lastEvent and ties part events of one instant, which would overwrite each other.
	lastEvent, ties time.Duration
}

func newEncoder(m figures.Manifest) *encoder {
	e := &encoder{manifest: m, flows: map[string]figures.FlowInfo{}, access: map[string]bool{}, lastEvent: -1}
	for _, f := range m.Flows {
		e.flows[f.Name] = f
	}
	for _, l := range m.Links {
		e.access[l.Name] = l.Access
	}
	return e
}

func (e *encoder) point(measurement string, at time.Duration) point {
	return point{write.NewPointWithMeasurement(measurement).SetTime(e.manifest.Started.Add(at))}.tag("run", e.manifest.RunID)
}

func (e *encoder) sample(measurement string, at time.Duration, warmup bool) point {
	return e.point(measurement, at).tag("warmup", strconv.FormatBool(warmup))
}

func (e *encoder) ofLink(p point, name string) point {
	role := "trunk"
	if e.access[name] {
		role = "access"
	}
	return p.tag("link", name).tag("role", role)
}

func (e *encoder) ofFlow(p point, name string) point {
	return p.tag("flow", name).tag("group", e.flows[name].Group).tag("kind", e.flows[name].Kind)
}

func (e *encoder) samples(s figures.Samples) []*write.Point {
	var points []*write.Point
	for _, q := range s.Queue {
		points = append(points, e.queue(q).Point)
		for reason, n := range q.Drops {
			points = append(points, e.ofLink(e.sample("drops", q.Time, q.Warmup), q.Link).tag("reason", reason).count("packets", n).Point)
		}
	}
	for _, f := range s.Flow {
		points = append(points, e.flow(f).Point)
	}
	for _, v := range s.Video {
		p := e.sample("video", v.Time, v.Warmup).tag("video", v.Video).tag("object", v.Object).
			count("frame", int64(v.Frame)).count("packets", int64(v.Packets)).count("lost", int64(v.Lost))
		p.ifAny("frame_delay_ms", v.DelayMs).ifAny("freeze_s", v.FreezeS).
			ifAny("sent_bps", v.SentBps).ifAny("estimate_bps", v.EstimateBps).ifAny("capacity_bps", v.CapacityBps)
		points = append(points, withScore(p, v.Score).Point)
	}
	for _, g := range s.Gauges {
		points = append(points, e.ofLink(e.sample("gauge", g.Time, g.Warmup), g.Of).tag("gauge", g.Name).figure("value", g.Value).Point)
	}
	for _, n := range s.Numbers {
		points = append(points, e.ofFlow(e.sample("number", n.Time, n.Warmup), n.Of).tag("number", n.Name).figure("value", n.Value).count("values", n.Count).Point)
	}
	for _, ev := range s.Events {
		if e.ties++; ev.Time != e.lastEvent {
			e.lastEvent, e.ties = ev.Time, 0
		}
		p := e.point("event", ev.Time+e.ties).tag("kind", ev.Kind).tag("flow", ev.Flow).tag("link", ev.Link)
		points = append(points, p.text("text", ev.Text).figure("time_s", ev.Time.Seconds()).Point)
	}
	return points
}

func (e *encoder) queue(q figures.QueueSample) point {
	p := e.ofLink(e.sample("queue", q.Time, q.Warmup), q.Link).figure("interval_s", q.Length.Seconds()).
		count("arrivals", q.Arrivals).count("departures", q.Departures).count("drops", figures.Total(q.Drops)).
		count("marks", q.Marks).count("bytes", q.Bytes).figure("utilization", q.Utilization).
		figure("queue_packets", q.Packets).figure("high_bytes", q.HighBytes).figure("low_bytes", q.LowBytes)
	if q.Departures > 0 {
		p.figure("delay_mean_ms", q.DelayMeanMs).figure("delay_max_ms", q.DelayMaxMs)
	}
	return p
}

// flow leaves out what was not measured, so that a plot has a gap and not a zero.
func (e *encoder) flow(f figures.FlowSample) point {
	p := e.ofFlow(e.sample("flow", f.Time, f.Warmup), f.Flow).figure("interval_s", f.Length.Seconds()).
		count("bytes", f.Bytes).figure("throughput_bps", f.ThroughputBps)
	if f.Sent > 0 {
		p.count("sent", f.Sent).count("received", f.Received).count("lost", f.Lost).count("bursts", f.Bursts)
	}
	if f.Received > 0 {
		p.figure("delay_mean_ms", f.DelayMeanMs).figure("delay_max_ms", f.DelayMaxMs)
	}
	if f.RTTMs > 0 {
		p.figure("rtt_ms", f.RTTMs)
	}
	if f.Cwnd > 0 || f.Retransmissions > 0 {
		p.count("cwnd", int64(f.Cwnd)).count("retransmissions", f.Retransmissions)
	}
	return p
}

func withScore(p point, s figures.Score) point {
	return p.figure("psnr_db", s.PSNRdB).figure("reference_psnr_db", s.ReferencePSNRdB).
		figure("ssim", s.SSIM).figure("reference_ssim", s.ReferenceSSIM)
}
