package grammar

import (
	"slices"
	"time"

	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/wire/dscp"
)

// MarkKeys are the keys that each decide a flow's codepoint.
func MarkKeys() []string { return []string{"class", "dscp", "delay_hint", "marking"} }

func flow() rule {
	k := &kinds{what: "flow", example: "{kind: tcp, path: g1}"}
	add := func(kind plan.Kind, help string, hints map[string]string, groups ...[]field) {
		o := object{fields: slices.Concat(append([][]field{placeFields()}, groups...)...), hints: hints}
		for _, set := range [][]string{{"path", "from"}, {"path", "to"}, {"count", "load"}, {"rate", "objects"}, MarkKeys()} {
			if slices.Contains(o.keys(), set[len(set)-1]) {
				o.exclusive = append(o.exclusive, set)
			}
		}
		k.add(string(kind), help, 1, o)
	}
	marks, timed := markFields("alternate", "none"), append(timeFields(), arrivalsField())
	load := []field{{"load", percent(1e-6, 100), "", "in place of count: as many flows as offer this share of the path's slowest link"}}
	shaper := []field{shaperField()}

	add(plan.KindTCP, "a persistent TCP sender", map[string]string{
		"rate": `TCP finds its own rate: did you mean "max_rate"?`,
		"size": `did you mean "mss", the size of a segment's payload?`,
	}, tcpFields(), timed, markFields("none"), serviceFields())
	add(plan.KindUDP, "datagrams on a schedule", nil, load, udpFields(), timed, marks, serviceFields(), shaper)
	add(plan.KindVoice, "RTP talkspurts and silences", nil, load, voiceFields(), timed, marks, serviceFields(), shaper)
	add(plan.KindAudio, "a TCP-friendly stream", nil, []field{
		{"rate", rate(), "128kbit", "the most that the stream sends"},
		{"size", packetSize(), "", "the size of a packet; by default 1000B, or the MTU if that is less"},
	}, timed, marks, serviceFields())
	add(plan.KindVideo, "MPEG-4 or H.264 over RTP", nil, videoFields(), timeFields(), markFields("frame-type", "alternate", "none"), serviceFields(), shaper)

	ownPackets := map[string]string{}
	for _, f := range slices.Concat(marks, serviceFields()) {
		ownPackets[f.key] = "a program marks its own packets, as with iperf3 --dscp or ping -Q"
	}
	add(plan.KindCommand, "a program of the user's", ownPackets, []field{
		{"command", either{text{verbatim: true}, list{text{verbatim: true}, "[ping, d1]", 1, 10_000}}, required,
			"the program and its arguments, such as [ping, d1], or one string for sh -c"},
	}, timeFields())
	return k
}

func placeFields() []field {
	return []field{
		{"name", text{}, "", "the name in the results; by default the kind"},
		{"path", either{text{}, list{text{}, "[g1, g3]", 1, MaxNodes}}, "", "a path such as g1, a list of paths, all, or cross for all but g1"},
		{"from", text{}, "", "the host that sends, in place of path"},
		{"to", text{}, "", "the host that receives"},
		{"reverse", boolean(), "", "whether the flow runs from the path's end to its start"},
		{"count", integer(0, MaxFlows), "", "the number of flows on each path; by default 1"},
	}
}

func timeFields() []field {
	return []field{
		{"start", duration(0, maxTime), "", "when the flow starts; by default with the run"},
		{"stop", duration(0, maxTime), "", "when the flow stops; by default with the run"},
		{"stagger", duration(0, maxTime), "", "the time over which the starts of the flows are spread evenly"},
	}
}

func arrivalsField() field {
	mean := duration(time.Millisecond, maxTime)
	return field{"arrivals", named{"arrivals", object{what: "arrivals", example: "{mean_gap: 50s, mean_hold: 100s}", fields: []field{
		{"mean_gap", mean, required, "the mean time from leaving to the next arrival"},
		{"mean_hold", mean, required, "the mean time for which the flow stays"},
	}}}, "", "makes the flow arrive and leave after exponential times"}
}

func markFields(markings ...string) []field {
	return []field{
		{"class", oneOf("high", "low"), "", "high is AF11, and low is AF21"},
		{"dscp", codepoint(), "", "the codepoint, by name or number"},
		{"delay_hint", integer(1, dscp.MaxHint), "", "TSQ's hint: 1 is the most sensitive to delay"},
		{"marking", oneOf(markings...), "", "a codepoint that varies from packet to packet"},
		{"ecn", boolean(), "", "whether the packets are ECN-capable"},
	}
}

func bucketFields() []field {
	return []field{
		{"rate", rate(), required, "the token rate, such as 1Mbit"},
		{"bucket", amount(), "10pkt", "the depth of the bucket, in bytes or in the flow's packets"},
	}
}

func tspecFields() []field {
	return append(bucketFields(), field{"peak", rate(), "", "the peak rate; by default there is no limit"})
}

func serviceFields() []field {
	action := field{"action", oneOf("mark", "police", "shape"), required, "what happens to the excess: mark, police or shape"}
	return []field{
		{"service", oneOf(string(plan.Guaranteed), string(plan.ControlledLoad), string(plan.Premium), "best-effort"), "", "what the flow asks of the network before it sends"},
		{"tspec", named{"tspec", object{what: "a tspec", example: "{rate: 1Mbit, bucket: 10pkt, peak: 2Mbit}", fields: tspecFields()}}, "", "the traffic that the flow declares"},
		{"delay_bound", duration(time.Microsecond, time.Hour), "", "the one-way delay that the flow asks for, propagation included"},
		{"conditioner", named{"conditioner", object{what: "a conditioner", example: "{action: mark, rate: 1Mbit}", fields: append([]field{action}, bucketFields()...)}}, "", "a meter at the flow's first router"},
	}
}

func shaperField() field {
	bucket := object{what: "a shaper", example: "{rate: 1Mbit, bucket: 10pkt}",
		fields: append(tspecFields(), field{"buffer", packets(), "10pkt", "the entrance buffer"})}
	return field{"shaper", named{"shaper", either{boolean(), bucket}}, "", "a leaky bucket at the source; true keeps to the tspec"}
}

func tcpFields() []field {
	return []field{
		{"cc", congestionControl(), "reno", "the congestion control, by its name in the kernel"},
		{"max_rate", rate(), "", "a cap on the sender's rate"},
		{"window", size(100, 1<<30), "", "a cap on the receiver's window"},
		{"mss", octets(36, maxMTU-40), "", "a cap on a segment's payload, in bytes"},
		{"file_size", size(1, 1e12), "1250kB", "the size of the file for the file-transfer quality"},
	}
}

func packetSize() rule { return size(plan.MinDatagram, maxMTU) }

func period() rule { return duration(time.Microsecond, maxTime) }

func udpFields() []field {
	return []field{
		{"pattern", oneOf("cbr", "poisson", "onoff", "pareto", "h-type", "d-type", "mix"), "cbr", "the timing of the packets"},
		{"rate", rate(), "", "the rate; for on/off patterns, the peak"},
		{"size", packetSize(), "", "the size of a packet; by default 1000B, or the MTU if that is less"},
		{"mean_on", period(), "", "the mean length of a burst; by default 100ms"},
		{"mean_off", period(), "", "the mean length of a pause; by default 150ms"},
		{"shape", number(1.01, 100), "", "the shape of the Pareto distribution; by default 1.5"},
		{"dither", percent(0, 1), "", "how far each gap within a burst varies either way"},
	}
}

// voiceFields has the source of Sanneck and Zander's Table I, less 8 bytes of link overhead.
func voiceFields() []field {
	return []field{
		{"rate", rate(), "80kbit", "the rate during a talkspurt"},
		{"size", packetSize(), "200B", "the size of a packet"},
		{"mean_on", period(), "360ms", "the mean length of a talkspurt"},
		{"mean_off", period(), "640ms", "the mean length of a silence"},
		{"dither", percent(0, 1), "5%", "how far each gap within a talkspurt varies either way"},
	}
}
