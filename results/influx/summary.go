package influx

import (
	"slices"
	"strconv"
	"strings"

	"github.com/influxdata/influxdb-client-go/v2/api/write"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/figures/metric"
)

// run describes the run, with no summary as one that goes on.
func (e *encoder) run(s *figures.Summary) *write.Point {
	m := &e.manifest
	p := e.point("run", 0).text("scenario", m.Name).text("runtime", m.Runtime).text("queues", trunkQueues(m.Links)).
		text("seed", strconv.FormatUint(m.Seed, 10))
	if s == nil {
		return p.text("verdict", "running").figure("duration_s", m.DurationS).figure("warmup_s", m.WarmupS).Point
	}
	f := &s.Fidelity
	for _, m := range metric.Table {
		if m.Run != nil {
			p.metric(m, m.Run(s))
		}
	}
	return p.text("verdict", string(f.Verdict)).figure("duration_s", s.DurationS).figure("warmup_s", s.WarmupS).
		text("reasons", strings.Join(f.Reasons, "; ")).text("stopped", s.Stopped).
		figure("lateness_p99_us", f.LatenessP99Us).figure("lateness_max_us", f.LatenessMaxUs).
		count("unaccounted_packets", f.UnaccountedPackets).figure("cpu_cores", f.CPUCores).Point
}

func trunkQueues(links []figures.LinkInfo) string {
	var kinds []string
	for _, l := range links {
		if !l.Access && !slices.Contains(kinds, l.Queue) {
			kinds = append(kinds, l.Queue)
		}
	}
	return strings.Join(kinds, ", ")
}

// summary ends with the verdict, so that a run which has one in the database is whole.
func (e *encoder) summary(s *figures.Summary) []*write.Point {
	var points []*write.Point
	add := func(p point, subject metric.Subject) {
		for _, m := range metric.Table {
			// A video's objects do not add up to its picture.
			if m.Topic != metric.Pictures || subject.Flows == nil {
				p.metric(m, m.Of(s, subject))
			}
		}
		if len(p.FieldList()) > 0 {
			points = append(points, p.Point)
		}
	}
	for _, g := range metric.Gather(s.Flows, func(f *figures.Flow) string { return f.Group }) {
		add(e.point("group_summary", 0).tag("group", g.Name).tag("kind", g.Flows[0].Kind), g)
	}
	for _, f := range s.Flows {
		p := e.ofFlow(e.point("flow_summary", 0), f.Name)
		for _, m := range metric.Table {
			if m.Flow != nil {
				p.metric(m, m.Flow(&f))
			}
		}
		// A command has its throughput of zero here, as a point needs a field.
		points = append(points, p.figure("throughput_bps", f.ThroughputBps).Point)
		for name, n := range f.Numbers {
			p := e.ofFlow(e.point("number_summary", 0), f.Name).tag("number", name)
			points = append(points, p.count("values", n.Count).figure("mean", n.Mean).figure("min", n.Min).figure("max", n.Max).Point)
		}
		for _, b := range f.Bursts {
			p := e.ofFlow(e.point("burst", 0), f.Name).tag("length", strconv.FormatInt(b.Length, 10))
			points = append(points, p.count("bursts", b.Count).count("burst_length", b.Length).Point)
		}
	}
	for _, l := range s.Links {
		add(e.ofLink(e.point("link_summary", 0), l.Name).text("queue", l.Queue), metric.Subject{Link: &l})
	}
	for _, v := range s.Videos {
		add(e.point("video_summary", 0).tag("video", v.Name), metric.Subject{Video: &v})
	}
	return append(points, e.run(s))
}
