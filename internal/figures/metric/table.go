package metric

import (
	"cmp"
	"math"
	"slices"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/plan"
)

type (
	flow  = figures.Flow
	video = figures.Video
	link  = figures.Link
)

// Table has every metric, in the order in which views show them.
var Table = []*Metric{
	{Key: "throughput_bps", Name: "throughput", Unit: BitRate, Better: More,
		Flow: throughput, Over: ShareOfGroup},
	{Key: "sent", Name: "sent", Unit: Count, Omit: Report | Comparison,
		Flow: sent, Over: Sum},
	{Key: "received", Name: "received", Unit: Count, Omit: everywhere,
		Flow: func(f *flow) float64 { return given(f.Received) }, Over: Sum},
	{Key: "lost", Name: "lost", Unit: Count, Better: Less, Omit: everywhere,
		Flow: lost, Over: Sum},
	{Key: "loss", Name: "loss", Unit: Ratio, Better: Less,
		Flow: func(f *flow) float64 { return given(f.Loss) }, Over: MeanBy(sent)},
	{Key: "clp", Name: "loss after a loss", Short: "CLP", Unit: Ratio, Better: Less, Omit: Report | Headline, ComparedFor: plan.KindVoice,
		Flow: func(f *flow) float64 { return given(f.CLP) }, Over: MeanBy(lost)},
	{Key: "marked", Name: "marked", Unit: Count, Sparse: true, Omit: Headline,
		Flow: func(f *flow) float64 { return given(f.Marked) }, Over: Sum},
	{Key: "delay_ms.mean", Name: "mean delay", Short: "delay", Unit: Milliseconds, Better: Less,
		Flow: func(f *flow) float64 { return spread(oneWay(f)).Mean }, Over: MeanBy(Delivered)},
	{Key: "delay_ms.p99", Name: "p99 delay", Short: "p99", Unit: Milliseconds, Better: Less, Omit: Digest,
		Flow: func(f *flow) float64 { return spread(oneWay(f)).P99 }, Over: Highest},
	{Key: "jitter_ms", Name: "jitter", Unit: Milliseconds, Better: Less, Omit: everywhere,
		Flow: func(f *flow) float64 { return given(f.JitterMs) }, Over: MeanBy(Delivered)},
	{Key: "rtt_ms", Name: "round trip", Short: "RTT", Unit: Milliseconds, Better: Less,
		Flow: func(f *flow) float64 { return given(f.RTTMs) }},
	{Key: "retransmissions", Name: "retransmissions", Short: "retx", Unit: Count, Better: Less, Omit: Report | Comparison,
		Flow: func(f *flow) float64 { return given(f.Retransmissions) }, Over: Sum},
	{Key: "reordered", Name: "reordered", Short: "reord", Unit: Count, Better: Less, Sparse: true, Omit: Report | Comparison,
		Flow: func(f *flow) float64 { return given(f.Reordered) }, Over: Sum},
	{Key: "quality.q", Name: "quality Q", Short: "Q", Field: "quality", Unit: Score, Better: More, Wanted: aboutQuality, ComparedFor: plan.KindAudio,
		Flow: func(f *flow) float64 { return cmp.Or(f.Quality, &figures.Quality{Q: math.NaN()}).Q }},

	{Key: "transfers", Name: "finished transfers", Short: "finished", Unit: Count, Better: More, Topic: Transfers, Omit: Headline,
		Flow: transfers, Over: Sum},
	{Key: "unfinished", Name: "unfinished transfers", Short: "unfinished", Unit: Count, Better: Less, Topic: Transfers, Omit: Headline,
		Flow: func(f *flow) float64 { return given(f.Unfinished) }, Over: Sum},
	{Key: "completion_ms.mean", Name: "mean completion time", Short: "mean completion", Unit: Milliseconds, Better: Less, Topic: Transfers,
		Flow: func(f *flow) float64 { return spread(f.CompletionMs).Mean }, Over: MeanBy(transfers)},
	{Key: "completion_ms.p50", Name: "median completion time", Short: "median", Unit: Milliseconds, Better: Less, Topic: Transfers, Omit: Digest,
		Flow: func(f *flow) float64 { return spread(f.CompletionMs).P50 }, Over: Alone},
	{Key: "completion_ms.p99", Name: "p99 completion time", Short: "p99", Unit: Milliseconds, Better: Less, Topic: Transfers,
		Flow: func(f *flow) float64 { return spread(f.CompletionMs).P99 }, Over: Highest},

	{Key: "round_trip_ms.mean", Name: "mean round trip", Unit: Milliseconds, Better: Less, Topic: RoundTrips,
		Flow: func(f *flow) float64 { return spread(f.RoundTripMs).Mean }, Over: MeanBy(Delivered)},
	{Key: "round_trip_ms.p50", Name: "median round trip", Short: "median", Unit: Milliseconds, Better: Less, Topic: RoundTrips, Omit: Digest,
		Flow: func(f *flow) float64 { return spread(f.RoundTripMs).P50 }, Over: Alone},
	{Key: "round_trip_ms.p99", Name: "p99 round trip", Short: "p99", Unit: Milliseconds, Better: Less, Topic: RoundTrips,
		Flow: func(f *flow) float64 { return spread(f.RoundTripMs).P99 }, Over: Highest},
	{Key: "unanswered", Name: "unanswered probes", Short: "unanswered", Unit: Count, Better: Less, Topic: RoundTrips, Omit: Headline,
		Flow: func(f *flow) float64 { return given(f.Unanswered) }, Over: Sum},

	{Key: "psnr_db", Name: "PSNR", Unit: Decibels, Better: More, Topic: Pictures,
		Flow: func(f *flow) float64 { return given(f.PSNRdB) }, Video: func(v *video) float64 { return v.PSNRdB }},
	{Key: "reference_psnr_db", Name: "PSNR without loss", Short: "loss-free", Unit: Decibels, Better: More, Topic: Pictures, Omit: Comparison,
		Flow: func(f *flow) float64 { return given(f.ReferencePSNRdB) }, Video: func(v *video) float64 { return v.ReferencePSNRdB }},
	{Key: "ssim", Name: "SSIM", Unit: Score, Better: More, Topic: Pictures, Omit: Digest | Headline,
		Flow: func(f *flow) float64 { return given(f.SSIM) }, Video: func(v *video) float64 { return v.SSIM }},
	{Key: "reference_ssim", Name: "SSIM without loss", Unit: Score, Better: More, Topic: Pictures, Omit: Terminal | Comparison,
		Video: func(v *video) float64 { return v.ReferenceSSIM }},
	{Key: "byte_loss", Name: "bytes lost", Unit: Ratio, Better: Less, Topic: Pictures, Omit: Report | Comparison,
		Flow: videoByteLoss, Over: MeanBy(sent)},
	{Key: "freeze_s", Name: "frozen time", Short: "frozen", Unit: Seconds, Better: Less, Topic: Pictures,
		Video: func(v *video) float64 { return given(v.FreezeS) }},
	{Key: "freezes", Name: "freezes", Unit: Count, Better: Less, Topic: Pictures, Omit: Terminal | Headline,
		Video: func(v *video) float64 { return given(v.Freezes) }},
	{Key: "longest_freeze_s", Name: "longest freeze", Unit: Seconds, Better: Less, Topic: Pictures, Omit: everywhere,
		Video: func(v *video) float64 { return given(v.LongestFreezeS) }},
	{Key: "frame_delay_ms.mean", Name: "mean frame delay", Short: "delay", Unit: Milliseconds, Better: Less, Topic: Pictures,
		Video: func(v *video) float64 { return spread(v.FrameDelayMs).Mean }},
	{Key: "frame_delay_ms.p99", Name: "p99 frame delay", Short: "p99", Unit: Milliseconds, Better: Less, Topic: Pictures, Omit: Digest,
		Video: func(v *video) float64 { return spread(v.FrameDelayMs).P99 }},
	{Key: "incomplete_frames", Name: "incomplete frames", Unit: Count, Better: Less, Topic: Pictures, Omit: Terminal | Digest | Headline,
		Video: func(v *video) float64 { return given(v.IncompleteFrames) }},
	{Key: "skipped_frames", Name: "skipped frames", Short: "skipped", Unit: Count, Better: Less, Topic: Pictures, Sparse: true, Omit: Digest | Headline,
		Video: func(v *video) float64 { return given(v.SkippedFrames) }},
	{Key: "padding_bps", Name: "padding", Unit: BitRate, Topic: Pictures, Omit: Terminal | Digest | Headline,
		Video: func(v *video) float64 { return given(v.PaddingBps) }},
	{Key: "repaired_packets", Name: "repaired packets", Unit: Count, Topic: Pictures, Omit: Terminal | Digest | Headline,
		Video: func(v *video) float64 { return given(v.RepairedPackets) }},
	{Key: "retransmitted_bps", Name: "cost of retransmissions", Short: "resent", Unit: BitRate, Better: Less, Topic: Pictures, Omit: Headline,
		Video: func(v *video) float64 { return given(v.RetransmittedBps) }},
	{Key: "requested_intra_frames", Name: "intra frames on request", Unit: Count, Topic: Pictures, Omit: Terminal | Digest | Headline,
		Video: func(v *video) float64 { return given(v.RequestedIntraFrames) }},
	{Key: "requested_intra_bps", Name: "cost of intra frames on request", Short: "intra", Unit: BitRate, Better: Less, Topic: Pictures, Omit: Headline,
		Video: func(v *video) float64 { return given(v.RequestedIntraBps) }},

	{Key: "tcp_fairness", Name: "TCP fairness", Unit: Score, Better: More, Wanted: severalTCP, RunSubject: "all TCP flows",
		Run: func(s *figures.Summary) float64 { return given(s.TCPFairness) }},

	{Key: "utilization", Name: "utilisation", Short: "util", Unit: Ratio, Better: More,
		Link: func(l *link) float64 { return l.Utilization }},
	{Key: "throughput_bps", Name: "throughput", Unit: BitRate, Better: More, Omit: everywhere,
		Link: func(l *link) float64 { return l.ThroughputBps }},
	{Key: "queue_packets_mean", Name: "mean queue", Short: "queued", Unit: Packets, Better: Less, Omit: Comparison,
		Link: func(l *link) float64 { return l.QueuePacketsMean }},
	{Key: "queue_delay_mean_ms", Name: "queueing delay", Short: "wait", Unit: Milliseconds, Better: Less,
		Link: func(l *link) float64 { return l.QueueDelayMeanMs }},
	{Key: "queue_delay_max_ms", Name: "longest queueing delay", Unit: Milliseconds, Better: Less, Omit: everywhere,
		Link: func(l *link) float64 { return l.QueueDelayMaxMs }},
	{Key: "arrivals", Name: "arrivals", Unit: Count, Omit: Report | Comparison,
		Link: func(l *link) float64 { return float64(l.Arrivals) }},
	{Key: "departures", Name: "departures", Unit: Count, Omit: everywhere,
		Link: func(l *link) float64 { return float64(l.Departures) }},
	{Key: "marks", Name: "marks", Unit: Count, Sparse: true, Omit: Headline,
		Link: func(l *link) float64 { return float64(l.Marks) }},
	{Key: "drops", Name: "drops", Unit: Count, Better: Less, Omit: Comparison,
		Link: func(l *link) float64 { return float64(figures.Total(l.Drops)) }},
	{Key: "drop_rate", Name: "drop rate", Unit: Ratio, Better: Less, Omit: Terminal | Report | Headline,
		Link: func(l *link) float64 { return float64(figures.Total(l.Drops)) / float64(l.Arrivals) }},
}

func given[N int | int64 | float64](value *N) float64 {
	if value == nil {
		return math.NaN()
	}
	return float64(*value)
}

// spread returns a distribution, or one whose figures do not apply.
func spread(d *figures.Delay) figures.Delay {
	if nan := math.NaN(); d == nil {
		return figures.Delay{Min: nan, Mean: nan, P50: nan, P99: nan, Max: nan}
	}
	return *d
}

func sent(f *flow) float64      { return given(f.Sent) }
func lost(f *flow) float64      { return given(f.Lost) }
func transfers(f *flow) float64 { return given(f.Transfers) }

// oneWay is the delay at the sockets or, for TCP, as the links computed it.
func oneWay(f *flow) *figures.Delay { return cmp.Or(f.DelayMs, f.ModelDelayMs) }

// throughput does not apply to a command, whose traffic shows on the links alone.
func throughput(f *flow) float64 {
	if plan.Kind(f.Kind) == plan.KindCommand {
		return math.NaN()
	}
	return f.ThroughputBps
}

func videoByteLoss(f *flow) float64 {
	if f.PSNRdB == nil {
		return math.NaN()
	}
	return given(f.ByteLoss)
}

// aboutQuality reports whether a run is one for which TSQ's measure was made.
func aboutQuality(s *figures.Summary) bool {
	return slices.ContainsFunc(s.Flows, func(f flow) bool { return plan.Kind(f.Kind) == plan.KindAudio }) ||
		slices.ContainsFunc(s.Links, func(l link) bool { return l.Queue == "tsq" })
}

func severalTCP(s *figures.Summary) bool {
	n := 0
	for i := range s.Flows {
		if plan.Kind(s.Flows[i].Kind) == plan.KindTCP && s.Flows[i].Transfers == nil {
			n++
		}
	}
	return n > 1
}
