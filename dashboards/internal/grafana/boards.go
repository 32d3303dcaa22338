package grafana

import (
	"github.com/grafana/grafana-foundation-sdk/go/cog"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
)

type (
	variables = []*dashboard.QueryVariableBuilder
	panels    = []cog.Builder[dashboard.Panel]
)

// Ratios of sums, which hold at any step of time.
const (
	throughput = `8 * sum("bytes") / sum("interval_s")`
	loss       = `sum("lost") / sum("sent")`
)

func ofLinks(measurement string) scope { return scope{measurement, []string{"role", "link"}} }
func ofFlows(measurement string) scope { return scope{measurement, []string{"flow"}} }

func overview() board {
	queue, flow := ofLinks("queue"), ofFlows("flow")
	return board{
		name: "overview", title: "live overview", description: "One run as it goes on.",
		variables: variables{runVariable(), roleVariable(), linkVariable(), flowVariable()},
		panels: panels{
			fidelity(),
			plot("Throughput", bitRate, flow.over(throughput, "", "flow")).Interval("1s"),
			plot("Queue", plain, queue.over(`mean("queue_packets")`, "", "link")).AxisLabel("packets"),
			plot("Datagram loss", ratio, flow.over(loss, "", "flow")).Interval("1s"),
			plot("Queueing delay", milliseconds, queue.over(`mean("delay_mean_ms")`, "", "link")),
			counts("Drops by reason", ofLinks("drops").over(`sum("packets")`, "", "reason")).AxisLabel("packets"),
			plot("Utilisation", ratio, queue.over(`mean("utilization")`, "", "link")).Max(1),
			list("Events", scope{measurement: "event"}, column{"time_s", "At", "s"}, column{"kind", "Event", ""},
				column{"flow", "Flow", ""}, column{"link", "Link", ""}, column{"text", "Detail", ""}),
		},
	}
}

func queues() board {
	queue := ofLinks("queue")
	return board{
		name: "queues", title: "queues", description: "What each buffer manager held, dropped and marked.",
		variables: variables{runVariable(), roleVariable(), linkVariable()},
		panels: panels{
			fidelity(),
			plot("Occupancy by class", byteCount,
				queue.over(`mean("high_bytes")`, "high", "link"), queue.over(`mean("low_bytes")`, "low", "link")).FillOpacity(15),
			plot("Queueing delay", milliseconds,
				queue.over(`mean("delay_mean_ms")`, "mean", "link"), queue.over(`max("delay_max_ms")`, "max", "link")),
			counts("Drops by reason", ofLinks("drops").over(`sum("packets")`, "", "link", "reason")).AxisLabel("packets"),
			plot("ECN marks", perSecond, queue.over(`sum("marks") / sum("interval_s")`, "", "link")).Interval("1s"),
			plot("Utilisation", ratio, queue.over(`mean("utilization")`, "", "link")).Max(1),
			plot("Throughput", bitRate, queue.over(throughput, "", "link")).Interval("1s"),
			linkTotals(),
		},
	}
}

func linkTotals(first ...column) cog.Builder[dashboard.Panel] {
	return list("Links, after the warm-up", ofLinks("link_summary"), append(first,
		column{"link", "Link", ""}, column{"queue", "Queue", ""}, column{"utilization", "Utilisation", ratio},
		column{"queue_packets_mean", "Mean packets", plain}, column{"queue_delay_mean_ms", "Mean delay", milliseconds},
		column{"arrivals", "Arrivals", plain}, column{"drops", "Drops", plain}, column{"marks", "Marks", plain})...)
}

func flows() board {
	flow := ofFlows("flow")
	admissions := ofFlows("event").over(`count("text")`, "", "kind")
	return board{
		name: "flows", title: "flows", description: "What each flow got from the network.",
		variables: variables{runVariable(), flowVariable()},
		panels: panels{
			fidelity(),
			plot("Throughput", bitRate, flow.over(throughput, "", "flow")).Interval("1s").
				Description("IP bytes for datagrams, goodput for TCP."),
			plot("One-way delay of datagrams", milliseconds, flow.over(`mean("delay_mean_ms")`, "", "flow")),
			plot("TCP round-trip time", milliseconds, flow.over(`mean("rtt_ms")`, "", "flow")),
			plot("TCP congestion window", plain, flow.over(`mean("cwnd")`, "", "flow")).AxisLabel("segments"),
			plot("Datagram loss", ratio, flow.over(loss, "", "flow")).Interval("1s"),
			counts("TCP retransmissions", flow.over(`sum("retransmissions")`, "", "flow")).AxisLabel("segments"),
			counts("Loss bursts", flow.over(`sum("bursts")`, "", "flow")).AxisLabel("bursts begun"),
			list("Loss bursts by length, after the warm-up", ofFlows("burst"), column{"flow", "Flow", ""},
				column{"burst_length", "Length", plain}, column{"bursts", "Bursts", plain}).Span(half),
			counts("Admissions and other events of flows", admissions).Span(full),
			flowTotals(),
		},
	}
}

func flowTotals(first ...column) cog.Builder[dashboard.Panel] {
	return list("Flows, after the warm-up", ofFlows("flow_summary"), append(first,
		column{"flow", "Flow", ""}, column{"kind", "Kind", ""}, column{"throughput_bps", "Throughput", bitRate},
		column{"loss", "Loss", ratio}, column{"clp", "Loss after a loss", ratio},
		column{"delay_mean_ms", "Mean delay", milliseconds}, column{"delay_p99_ms", "Delay p99", milliseconds},
		column{"jitter_ms", "Jitter", milliseconds}, column{"rtt_ms", "RTT", milliseconds}, column{"psnr_db", "PSNR", decibels})...)
}

func video() board {
	frames := scope{"video", []string{"video", "object"}}
	return board{
		name: "video", title: "video", description: "Picture quality. Frames are scored, and appear here, when the run ends.",
		variables: variables{
			runVariable(),
			anyOf(variable("video", "Video", is("run"), "video")),
			anyOf(variable("object", "Object", is("run")+" AND "+is("video"), "video")),
		},
		panels: panels{
			fidelity(),
			plot("PSNR of luma", decibels, frames.over(`mean("psnr_db")`, "", "video", "object"),
				frames.over(`mean("reference_psnr_db")`, "loss-free", "video", "object")).Span(full).AxisSoftMin(20).
				OverrideByQuery("B", []dashboard.DynamicConfigValue{{Id: "custom.lineStyle", Value: map[string]string{"fill": "dash"}}}),
			plot("Packet loss", ratio, frames.over(`sum("lost") / sum("packets")`, "", "video", "object")).Interval("1s"),
			plot("SSIM", "none", frames.over(`mean("ssim")`, "", "video", "object")).AxisSoftMin(0.5).Max(1),
			list("Whole picture, after the warm-up", scope{"video_summary", []string{"video"}}, column{"video", "Video", ""},
				column{"psnr_db", "PSNR", decibels}, column{"reference_psnr_db", "Loss-free PSNR", decibels},
				column{"ssim", "SSIM", "none"}, column{"reference_ssim", "Loss-free SSIM", "none"}),
		},
	}
}

func compared() board {
	flow, link, run := ofFlows("flow_summary"), ofLinks("link_summary"), column{"run", "Run", ""}
	return board{
		name: "compare", title: "runs compared", description: "The summaries of several runs, whenever they ran.",
		variables: variables{runVariable().Multi(true), roleVariable(), linkVariable(), flowVariable()},
		panels: panels{
			fidelity().Height(panelHeight),
			bars("Throughput of each group", bitRate, scope{measurement: "group_summary"}.per(`max("throughput_bps")`, "group", "run")),
			bars("Datagram loss of each group", ratio, flow.per(loss, "group", "run")),
			bars("Worst delay p99 of each group", milliseconds, flow.per(`max("delay_p99_ms")`, "group", "run")),
			bars("PSNR of each video object", decibels, flow.per(`mean("psnr_db")`, "flow", "run")),
			bars("Mean queueing delay", milliseconds, link.per(`mean("queue_delay_mean_ms")`, "link", "run")),
			bars("Utilisation", ratio, link.per(`mean("utilization")`, "link", "run")).Max(1),
			flowTotals(run),
			linkTotals(run),
		},
	}
}
