package grammar

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/queuelab/queuelab/internal/plan/units"
	"github.com/queuelab/queuelab/router/queue"
	"github.com/queuelab/queuelab/topologies/internal/doc"
)

// managers is a buffer manager: a name, or a map of its parameters. It comes
// from the registry, so a program's own managers are read like ours.
type managers struct{ kinds }

func newManagers() *managers {
	m := &managers{kinds{what: "queue", example: "{kind: red, max_p: 0.1}"}}
	for _, kind := range queue.Kinds() {
		var o object
		for _, p := range kind.Params {
			o.fields = append(o.fields, field{p.Name, m.param(p), paramText(p, p.Default), p.Help})
		}
		o.hints = map[string]string{"buffer": "the buffer belongs to the link: write it beside queue, not inside"}
		m.add(kind.Name, kind.Summary, 0, o)
	}
	return m
}

func (m *managers) check(n *doc.Node, key string) error {
	if n.Kind == doc.Null || n.Kind == doc.List {
		return wrongShape(n, key, "a name, such as red, or a map, such as "+m.example)
	}
	n.Expand("kind")
	if err := m.kinds.check(n, key); err != nil {
		return err
	}
	if len(n.Entries) == 1 {
		*n = *n.Get("kind")
	}
	return nil
}

func (m *managers) param(p queue.Param) rule {
	const most = 1e12
	least, greatest := p.Min, p.Max
	if least == 0 && greatest == 0 {
		greatest = math.Inf(1)
	}
	// A default outside the range, such as 0 for "choose for me", must read back.
	fallback := p.Default.Number
	switch p.Type {
	case queue.Integer:
		return integer(max(least, -most), min(greatest, most)).or(fallback)
	case queue.Probability:
		return probability(max(least, 0), min(greatest, 1)).or(fallback)
	case queue.Bool:
		return boolean()
	case queue.Duration:
		return duration(seconds(max(least, 0)), seconds(min(greatest, maxTime.Seconds()))).or(float64(seconds(fallback)))
	case queue.Bytes:
		return size(max(least, 0), min(greatest, most)).or(fallback)
	case queue.Choice:
		return oneOf(p.Choices...)
	case queue.Numbers:
		return list{number(max(least, -most), min(greatest, most)), "[1, 0]", 0, 10_000}
	case queue.Codepoints:
		return codepoints()
	case queue.Queue:
		return m
	case queue.Classes:
		return list{m.class(), "[{dscp: [EF], weight: 2}, {queue: red}]", 0, 65}
	}
	return number(max(least, -most), min(greatest, most)).or(fallback)
}

func seconds(s float64) time.Duration { return time.Duration(math.Round(s * float64(time.Second))) }

func codepoints() rule { return either{codepoint(), list{codepoint(), "[AF11, EF]", 0, 64}} }

func (m *managers) class() rule {
	return object{what: "a class", example: "{dscp: [EF], weight: 2, buffer: 20pkt, queue: red}", fields: []field{
		{"dscp", codepoints(), "", "the codepoints of the class; a class with none takes all the rest"},
		{"weight", number(1e-6, 1e6), "1", "the share of the link, relative to the other classes"},
		{"buffer", amount(), "", "the part of the link's buffer; classes with none share what is left"},
		{"queue", m, "droptail", "the manager of the class"},
	}}
}

// paramText writes a parameter's value as YAML, or returns "" if it has none.
func paramText(p queue.Param, v queue.Value) string {
	switch p.Type {
	case queue.Bool:
		return strconv.FormatBool(v.Number != 0)
	case queue.Duration:
		return units.FormatDuration(seconds(v.Number))
	case queue.Bytes:
		return units.FormatSize(int(v.Number))
	case queue.Choice:
		return v.Text
	case queue.Numbers, queue.Codepoints:
		return listText(v.List, units.FormatNumber)
	case queue.Queue:
		if v.Queue == nil {
			return ""
		}
		return specText(*v.Queue)
	case queue.Classes:
		return listText(v.Classes, classText)
	}
	if math.IsInf(v.Number, 0) {
		return ""
	}
	return units.FormatNumber(v.Number)
}

func listText[T float64 | uint8 | queue.Class](items []T, format func(T) string) string {
	parts := make([]string, len(items))
	for i, item := range items {
		parts[i] = format(item)
	}
	return "[" + strings.Join(parts, ", ") + "]"
}

func specText(s queue.Spec) string {
	text := "{kind: " + s.Kind
	for _, p := range params(s.Kind) {
		if v, ok := s.Args[p.Name]; ok {
			text += ", " + p.Name + ": " + paramText(p, v)
		}
	}
	return text + "}"
}

func classText(c queue.Class) string {
	text := "{dscp: " + listText(c.DSCP, func(d uint8) string { return strconv.Itoa(int(d)) })
	if c.Weight != 0 {
		text += ", weight: " + units.FormatNumber(c.Weight)
	}
	if c.Limit != (queue.Limit{}) {
		text += ", buffer: " + units.Buffer{Bytes: c.Limit.Bytes, Packets: c.Limit.Packets}.String()
	}
	if c.Queue.Kind != "" {
		text += ", queue: " + specText(c.Queue)
	}
	return text + "}"
}

func params(kind string) []queue.Param {
	all := queue.Kinds()
	if i := slices.IndexFunc(all, func(k queue.Kind) bool { return k.Name == kind }); i >= 0 {
		return all[i].Params
	}
	return nil
}

// Spec returns the manager that a checked node describes.
func Spec(n *doc.Node) queue.Spec {
	if n.Kind == doc.Scalar {
		return queue.Spec{Kind: n.Value}
	}
	spec := queue.Spec{Kind: n.Text("kind")}
	for _, p := range params(spec.Kind) {
		if !n.Has(p.Name) {
			continue
		}
		v := paramValue(p, n.Get(p.Name))
		if paramText(p, v) == paramText(p, p.Default) {
			continue
		}
		if spec.Args == nil {
			spec.Args = queue.Args{}
		}
		spec.Args[p.Name] = v
	}
	return spec
}

func paramValue(p queue.Param, n *doc.Node) (v queue.Value) {
	switch p.Type {
	case queue.Duration:
		v.Number = n.Number / float64(time.Second)
	case queue.Choice:
		v.Text = n.Value
	case queue.Numbers, queue.Codepoints:
		for _, item := range Items(n) {
			v.List = append(v.List, item.Number)
		}
	case queue.Queue:
		v.Queue = new(Spec(n))
	case queue.Classes:
		for _, item := range n.Items {
			b := Buffer(item.Get("buffer"))
			c := queue.Class{Weight: item.Float("weight"), Limit: queue.Limit{Bytes: b.Bytes, Packets: b.Packets}, Queue: Spec(item.Get("queue"))}
			for _, d := range Items(item.Get("dscp")) {
				c.DSCP = append(c.DSCP, uint8(d.Number))
			}
			v.Classes = append(v.Classes, c)
		}
	default:
		v.Number = n.Number
	}
	return v
}

// Items returns the items of a list, a single value as a list of one, and nothing for nil.
func Items(n *doc.Node) []*doc.Node {
	switch {
	case n == nil:
		return nil
	case n.Kind == doc.List:
		return n.Items
	}
	return []*doc.Node{n}
}

// Buffer returns the amount that a checked node describes, or zero for nil.
func Buffer(n *doc.Node) units.Buffer {
	if n == nil {
		return units.Buffer{}
	}
	b, _ := units.ParseBuffer(n.Value) // the check has parsed it once
	return b
}
