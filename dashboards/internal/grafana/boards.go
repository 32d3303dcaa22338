package grafana

import (
	"github.com/grafana/grafana-foundation-sdk/go/cog"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
	"slices"

	"github.com/queuelab/queuelab/internal/figures/metric"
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
		variables: variables{runVariable(), roleVariable(), linkVariable(), anyOf(variable("gauge", "Gauge", is("run"), "gauge"))},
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
			readings("Managers' gauges", scope{"gauge", []string{"role", "link", "gauge"}}.over(`mean("value")`, "", "link", "gauge")),
			linkTotals(),
		},
	}
}

func linkTotals(first ...column) cog.Builder[dashboard.Panel] {
	return list("Links, after the warm-up", ofLinks("link_summary"), slices.Concat(first,
		[]column{{"link", "Link", ""}, {"queue", "Queue", ""}}, metrics((*metric.Metric).OfLinks))...)
}

func flows() board {
	flow := ofFlows("flow")
	admissions := ofFlows("event").over(`count("text")`, "", "kind")
	return board{
		name: "flows", title: "flows", description: "What each flow got from the network.",
		variables: variables{runVariable(), flowVariable()},
		panels: append(panels{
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
			readings("Numbers that commands report", ofFlows("number").over(`mean("value")`, "", "flow", "number")),
		}, flowTotals()...),
	}
}

// flowTotals has a table for each topic but video, which has a dashboard of its own.
func flowTotals(first ...column) (tables panels) {
	for _, topic := range metric.Topics() {
		if title, _ := topic.Names(); topic != metric.Pictures {
			tables = append(tables, list(title+", after the warm-up", ofFlows("flow_summary"), slices.Concat(first,
				[]column{{"flow", "Flow", ""}, {"kind", "Kind", ""}}, metrics(func(m *metric.Metric) bool { return m.Flow != nil && m.Topic == topic }))...))
		}
	}
	return append(tables, list("Numbers that commands reported", ofFlows("number_summary"), append(first,
		column{"flow", "Command", ""}, column{"number", "Number", ""}, column{"values", "Values", plain},
		column{"mean", "Mean", plain}, column{"min", "Least", plain}, column{"max", "Most", plain})...))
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
			plot("Frame delay", milliseconds, frames.over(`max("frame_delay_ms")`, "", "video")),
			plot("Rate", bitRate, frames.over(`mean("sent_bps")`, "sent", "video"), frames.over(`mean("capacity_bps")`, "capacity", "video"),
				frames.over(`mean("estimate_bps")`, "estimate", "video")).Interval("1s"),
			list("Whole picture, after the warm-up", scope{"video_summary", []string{"video"}},
				append([]column{{"video", "Video", ""}}, metrics(func(m *metric.Metric) bool { return m.Video != nil })...)...),
		},
	}
}

func compared() board {
	flow, link, run := ofFlows("flow_summary"), ofLinks("link_summary"), column{"run", "Run", ""}
	groups := scope{measurement: "group_summary"}
	return board{
		name: "compare", title: "runs compared", description: "The summaries of several runs, whenever they ran.",
		variables: variables{runVariable().Multi(true), roleVariable(), linkVariable(), flowVariable()},
		panels: append(panels{
			fidelity().Height(panelHeight),
			bars("Throughput of each group", bitRate, groups.per(`max("throughput_bps")`, "group", "run")),
			bars("Datagram loss of each group", ratio, flow.per(loss, "group", "run")),
			bars("Worst delay p99 of each group", milliseconds, flow.per(`max("delay_p99_ms")`, "group", "run")),
			bars("PSNR of each video object", decibels, flow.per(`mean("psnr_db")`, "flow", "run")),
			bars("Mean queueing delay", milliseconds, link.per(`mean("queue_delay_mean_ms")`, "link", "run")),
			bars("Utilisation", ratio, link.per(`mean("utilization")`, "link", "run")).Max(1),
			bars("Mean completion time of transfers", milliseconds, groups.per(`max("completion_mean_ms")`, "group", "run")),
			bars("Round trip p99 of probes", milliseconds, groups.per(`max("round_trip_p99_ms")`, "group", "run")),
			linkTotals(run),
		}, flowTotals(run)...),
	}
}
