package influx

import (
	"slices"
	"strconv"
	"strings"

	"github.com/influxdata/influxdb-client-go/v2/api/write"

	"github.com/queuelab/queuelab/internal/figures"
)

// run describes the run, with no summary as one that goes on. The later point replaces the earlier.
func (e *encoder) run(s *figures.Summary) *write.Point {
	m := &e.manifest
	p := e.point("run", 0).text("scenario", m.Name).text("runtime", m.Runtime).text("queues", trunkQueues(m.Links)).
		text("seed", strconv.FormatUint(m.Seed, 10))
	if s == nil {
		return p.text("verdict", "running").figure("duration_s", m.DurationS).figure("warmup_s", m.WarmupS).Point
	}
	f := &s.Fidelity
	return p.text("verdict", string(f.Verdict)).figure("duration_s", s.DurationS).figure("warmup_s", s.WarmupS).
		text("reasons", strings.Join(f.Reasons, "; ")).text("stopped", s.Stopped).
		figure("lateness_p99_us", f.LatenessP99Us).figure("lateness_max_us", f.LatenessMaxUs).
		count("unaccounted_packets", f.UnaccountedPackets).figure("cpu_cores", f.CPUCores).
		figureIfSet("tcp_fairness", s.TCPFairness).Point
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
	for _, f := range s.Flows {
		points = append(points, e.flowSummary(f).Point)
		for _, b := range f.Bursts {
			p := e.ofFlow(e.point("burst", 0), f.Name).tag("length", strconv.FormatInt(b.Length, 10))
			points = append(points, p.count("bursts", b.Count).count("burst_length", b.Length).Point)
		}
	}
	for _, l := range s.Links {
		p := e.ofLink(e.point("link_summary", 0), l.Name).text("queue", l.Queue).
			count("arrivals", l.Arrivals).count("departures", l.Departures).count("drops", figures.Total(l.Drops)).
			count("marks", l.Marks).figure("utilization", l.Utilization).figure("throughput_bps", l.ThroughputBps).
			figure("queue_packets_mean", l.QueuePacketsMean).
			figure("queue_delay_mean_ms", l.QueueDelayMeanMs).figure("queue_delay_max_ms", l.QueueDelayMaxMs)
		points = append(points, p.Point)
	}
	for _, v := range s.Videos {
		points = append(points, withScore(e.point("video_summary", 0).tag("video", v.Name), v.Score).Point)
	}
	return append(points, e.run(s))
}

func (e *encoder) flowSummary(f figures.Flow) point {
	p := e.ofFlow(e.point("flow_summary", 0), f.Name).figure("throughput_bps", f.ThroughputBps).
		countIfSet("sent", f.Sent).countIfSet("received", f.Received).countIfSet("lost", f.Lost).
		figureIfSet("loss", f.Loss).figureIfSet("clp", f.CLP).figureIfSet("jitter_ms", f.JitterMs).
		figureIfSet("rtt_ms", f.RTTMs).countIfSet("retransmissions", f.Retransmissions).
		figureIfSet("psnr_db", f.PSNRdB).figureIfSet("reference_psnr_db", f.ReferencePSNRdB).figureIfSet("ssim", f.SSIM)
	if f.DelayMs != nil {
		p.figure("delay_mean_ms", f.DelayMs.Mean).figure("delay_p99_ms", f.DelayMs.P99)
	}
	if f.Quality != nil {
		p.figure("quality", f.Quality.Q)
	}
	return p
}
