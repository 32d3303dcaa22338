package grammar

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/queuelab/queuelab/internal/plan/units"
	"github.com/queuelab/queuelab/topologies/internal/doc"
)

// CheckChange checks the keys of a change to a link that is made now.
func CheckChange(n *doc.Node) error { return change(newManagers(), nil).check(n, "a change") }

// link is the settings of a link after the fields in front, with the given defaults.
func link(m *managers, front []field, defaults map[string]string) object {
	at := field{"at", duration(0, maxTime), required, "the time of the change, such as 10s"}
	fields := slices.Concat(front, []field{
		rateField(),
		traceField(),
		delayField(),
		jitterField(),
		{"reorder", boolean(), "", "whether jitter lets packets overtake each other"},
		lossField(),
		{"overhead", size(0, 1000), "", "bytes that the link adds to each packet"},
		bufferField(),
		queueField(m),
		{"changes", list{named{"change", change(m, []field{at})}, "[{at: 10s, rate: 1Mbit}]", 0, maxChanges}, "", "timed changes"},
	})
	for i, f := range fields {
		fields[i].fallback = defaults[f.key]
	}
	o := object{what: "a link", example: "{rate: 10Mbit, delay: 5ms}", fields: fields, exclusive: [][]string{{"rate", "trace"}}}
	if front != nil {
		const ends = "write between: [a, b] for both directions, or name: a-b for one"
		o.exclusive = append(o.exclusive, []string{"between", "name"})
		o.hints = map[string]string{"from": ends, "to": ends, "link": ends}
	}
	return o
}

func change(m *managers, front []field) object {
	const state = "write down: true to stop the link, and down: false to start it again"
	return object{what: "a change", example: "{at: 10s, rate: 1Mbit}", hints: map[string]string{"up": state, "state": state},
		exclusive: [][]string{{"rate", "trace"}},
		fields: append(front, field{"rate", changedRate(), "", "the rate in IP bits a second, or unlimited; at 0 the link stands still"},
			traceField(), delayField(), jitterField(), lossField(), bufferField(), queueField(m),
			field{"down", boolean(), "", "true stops the link, and false starts it again"})}
}

func rateField() field {
	return field{"rate", linkRate(), "", "the rate in IP bits a second, or unlimited"}
}

// changedRate may be zero, which a link's first rate may not: to other tools that means no limit.
func changedRate() quantity {
	q := linkRate()
	q.name, q.min = "changed_rate", 0
	q.parse = func(s string) (float64, error) {
		if v, err := units.ParseNumber(s); err == nil && v == 0 {
			return 0, nil
		}
		v, err := units.ParseRate(s)
		if v > 0 && v < 1 {
			err = fmt.Errorf("%s is too slow: write 0, or 1bit or more", s)
		}
		return v, err
	}
	return q
}

func traceField() field {
	column := func(key, holds string) field {
		return field{key, text{}, "", "the column of " + holds + ", by its name or its number from 1"}
	}
	times := oneOf("s", "ms", "us", "ns")
	const which = "name a column with time, rate, delay or rtt"
	table := object{what: "a trace", example: "{file: bus.log, unit: Mbit}", exclusive: [][]string{{"delay", "rtt"}},
		hints: map[string]string{"column": which, "columns": which, "rate_unit": "write unit", "path": "write file"},
		fields: []field{
			{"file", text{}, required, "the file of the trace"},
			column("time", "times"),
			{"time_unit", times, "", "the unit of times that are numbers; by default seconds"},
			column("rate", "rates"),
			{"unit", rateUnit(), "", "the unit of the rates, such as Mbit, kbit or kB/s"},
			column("delay", "one-way delays"),
			column("rtt", "round-trip times, of which the link takes half"),
			{"delay_unit", times, "", "the unit of the delays or round-trip times"},
			{"decimal", oneOf("point", "comma"), "", "the mark before the decimals, where the numbers leave a doubt"},
		}}
	return field{"trace", named{"trace", either{text{}, table}}, "", "a file that drives the link, in place of rate"}
}

// rateUnit stands for its size in bit/s.
func rateUnit() quantity {
	names := []string{"bit", "kbit", "Mbit", "Gbit", "B/s", "kB/s", "MB/s"}
	sizes := []float64{1, 1e3, 1e6, 1e9, 8, 8e3, 8e6}
	parse := func(s string) (float64, error) {
		if i := slices.Index(names, s); i >= 0 {
			return sizes[i], nil
		}
		if v, err := units.ParseRate("1 " + s); err == nil && slices.Contains(sizes, v) {
			return v, nil
		}
		return 0, fmt.Errorf("%q is no unit of rate, or may mean bits or bytes: write one of %s", s, strings.Join(names, ", "))
	}
	return quantity{"rate_unit", "Mbit", parse, func(v float64) string { return names[slices.Index(sizes, v)] }, 1, 1e9, nil}
}

func bufferField() field {
	return field{"buffer", linkBuffer(), "", "the size of the buffer, such as 20pkt, 10KiB or 1bdp"}
}

func queueField(m *managers) field { return field{"queue", m, "", "the buffer manager"} }

func delayField() field {
	return field{"delay", duration(0, time.Minute), "", "the one-way propagation delay"}
}

func jitterField() field {
	return field{"jitter", duration(0, time.Minute), "", "how far the delay varies either way; at most the delay"}
}

func lossField() field {
	gilbert := object{what: "Gilbert-Elliott loss", example: "{to_bad: 1%, to_good: 25%}", fields: []field{
		{"to_bad", percent(0, 1), required, "the chance, at each packet, of going from the good state to the bad"},
		{"to_good", percent(0, 1), required, "the chance, at each packet, of going from the bad state to the good"},
		{"good", percent(0, 1), "0%", "the loss in the good state"},
		{"bad", percent(0, 1), "100%", "the loss in the bad state"},
	}}
	return field{"loss", named{"loss", either{percent(0, 1), gilbert}}, "", "random loss, such as 1%, or the Gilbert-Elliott model"}
}
