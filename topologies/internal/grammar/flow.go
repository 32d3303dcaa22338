package grammar

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/wire/dscp"
	flowkinds "github.com/queuelab/queuelab/sources/kinds"
)

// MarkKeys are the keys that each decide a flow's codepoint.
func MarkKeys() []string { return []string{"class", "dscp", "delay_hint", "marking"} }

func flow() rule {
	k := &kinds{what: "flow", example: "{kind: tcp, path: g1}"}
	for _, kind := range flowkinds.All() {
		o, help := object{fields: kindFields(kind), hints: kind.Hints, exclusive: slices.Clone(kind.Exclusive)}, kind.Help
		if kind.Name == plan.KindVideo {
			o.fields = slices.Concat(placeFields(), videoFields(), timeFields(), markFields("frame-type", "alternate", "none"), serviceFields(), []field{shaperField()})
			o.exclusive, help = [][]string{{"rate", "objects"}}, "MPEG-4 or H.264 over RTP"
		}
		o.exclusive = append(o.exclusive, []string{"path", "from"}, []string{"path", "to"})
		if kind.Shares&flowkinds.CountByLoad != 0 {
			o.exclusive = append(o.exclusive, []string{"count", "load"})
		}
		if kind.Transport == flowkinds.Program {
			o.hints = map[string]string{}
			for _, f := range slices.Concat(markFields(), serviceFields()) {
				o.hints[f.key] = "a program marks its own packets, as with iperf3 --dscp or ping -Q"
			}
		} else {
			o.exclusive = append(o.exclusive, MarkKeys())
		}
		k.add(string(kind.Name), help, 1, o)
	}
	return k
}

// kindFields returns a kind's own keys among those that it shares.
func kindFields(kind *flowkinds.Kind) []field {
	shared := func(set flowkinds.Shared, fields ...field) []field {
		if kind.Shares&set == 0 {
			return nil
		}
		return fields
	}
	marks := markFields("alternate", "none")
	if kind.Transport == flowkinds.TCP {
		marks = markFields("none")
		marks[len(marks)-1] = field{"ecn", boolean(), "", "whether the packets are ECN-capable"}
	}
	return slices.Concat(
		placeFields(),
		shared(flowkinds.CountByLoad, field{"load", percent(1e-6, 100), "", "in place of count: as many flows as offer this share of the path's slowest link"}),
		ownFields(kind.Keys), timeFields(), shared(flowkinds.Arrivals, arrivalsField()),
		shared(flowkinds.Marks, marks...), shared(flowkinds.Service, serviceFields()...), shared(flowkinds.Shaper, shaperField()),
	)
}

func ownFields(keys []flowkinds.Key) (fields []field) {
	for _, key := range keys {
		r := ruleOf(key.Value)
		if key.Value.Map != nil {
			r = either{r, object{what: "a " + key.Name, example: key.Value.Example, fields: ownFields(key.Value.Map)}}
		}
		fields = append(fields, field{key.Name, r, key.Default, key.Help})
	}
	return fields
}

func ruleOf(v flowkinds.Value) rule {
	return map[flowkinds.Form]rule{
		flowkinds.Rate:     rate(),
		flowkinds.Size:     size(v.Min, v.Max),
		flowkinds.Octets:   octets(v.Min, v.Max),
		flowkinds.Duration: duration(time.Duration(v.Min), time.Duration(v.Max)),
		flowkinds.Percent:  percent(v.Min, v.Max),
		flowkinds.Number:   number(v.Min, v.Max),
		flowkinds.Integer:  integer(v.Min, v.Max),
		flowkinds.Word:     oneOf(v.Words...),
		flowkinds.Text:     text{},
		flowkinds.Control:  congestionControl(),
		flowkinds.Argv:     either{text{verbatim: true}, list{text{verbatim: true}, "[ping, d1]", 1, 10_000}},
	}[v.Form]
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
		{"ecn", ecn(), "", "true sends ECT(0), and l4s sends ECT(1)"},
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

// ecn is a boolean, or the word l4s.
func ecn() spelled {
	return spelled{"ecn", "true or l4s", func(s string) (string, error) {
		if strings.EqualFold(s, "l4s") {
			return "l4s", nil
		}
		v, err := boolean().parse(s)
		if err != nil {
			err = fmt.Errorf("write true, false or l4s, not %q", s)
		}
		return boolean().format(v), err
	}}
}
