package drawn

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

func numbered(prefix string, n int) []string {
	return repeat(n, func(i int) string { return fmt.Sprint(prefix, i+1) })
}

func (d *drawer) topology() string {
	kind, routers := d.pick("dumbbell", "dumbbell", "chain", "parking-lot", "graph"), d.count(2, 4)
	paths := routers
	switch kind {
	case "graph":
		return d.graph()
	case "dumbbell":
		if paths = d.count(1, 3); d.chance(0.1) && !d.reserving {
			routers, d.unshaped = 1, true
		}
	case "parking-lot":
		paths--
	}
	d.routers, d.paths = numbered("r", routers), numbered("g", paths)
	d.hosts = slices.Concat(numbered("s", paths), numbered("d", paths))
	own := entries(key("kind", kind), key("routers", fmt.Sprint(routers)))
	if kind == "dumbbell" {
		own = entries(own, key("paths", fmt.Sprint(paths)))
	}
	var single, access, nodes string
	if routers > 1 && d.chance(0.4) {
		single = key("links", list(mapping(d.pick("name: r1-r2", "name: r2-r1", "between: [r1, r2]"), d.link(0.6))))
	}
	if d.chance(0.15) {
		access = key("path_access", mapping(key(d.pick(d.paths...), mapping(d.link(0.4)))))
	}
	if d.sort == Any && d.chance(0.03) {
		nodes = key("nodes", mapping(key("s1", mapping(d.pick("image: any", "machine: any")))))
	}
	return mapping(own, d.allLinks(), single, access, nodes)
}

// graph draws a tree, or a ring, in which the way back may differ from the way out.
func (d *drawer) graph() string {
	d.routers, d.hosts = numbered("r", d.count(2, 5)), numbered("h", d.count(2, 4))
	placed := func(keys ...string) string {
		if d.sort != Any {
			return ""
		}
		return d.maybe(0.05, d.pick(keys...), "any")
	}
	routers := repeat(len(d.routers), func(i int) string {
		return d.pick(d.routers[i], mapping(key("name", d.routers[i]), placed("machine")))
	})
	hosts := repeat(len(d.hosts), func(i int) string {
		return mapping(key("name", d.hosts[i]), key("router", d.routers[i%len(d.routers)]), placed("machine", "image"))
	})
	d.unshaped = len(d.hosts) > len(d.routers)
	ring := len(d.routers) > 2 && d.chance(0.4)
	links := repeat(len(d.routers), func(i int) string {
		other := (i + 1) % len(d.routers)
		if !ring && i == 0 {
			return ""
		} else if !ring {
			other = d.IntN(i)
		}
		return mapping(key("between", list(d.routers[i], d.routers[other])), d.link(0.15))
	})
	network := entries(key("routers", list(routers...)), key("links", list(links...)))
	if d.chance(0.15) {
		network = key("file", d.graphML())
	}
	return mapping("kind: graph", network, key("hosts", list(hosts...)), d.maybe(0.3, "routes", d.pick("hops", "delay")), d.allLinks())
}

// graphML writes the routers as a line.
func (d *drawer) graphML() string {
	parts := repeat(len(d.routers), func(i int) string {
		node := fmt.Sprintf(`<node id="%d"><data key="l">%s</data></node>`, i, d.routers[i])
		if i == 0 {
			return node
		}
		return fmt.Sprintf(`%s<edge source="%d" target="%d"/>`, node, i-1, i)
	})
	return d.file("graphml", `<graphml><key id="l" for="node" attr.name="label"/><graph>`+join(parts, "\n")+"</graph></graphml>")
}

func (d *drawer) allLinks() string {
	var access string
	if d.chance(0.25) {
		access = key("access", mapping(d.link(0.3)))
	}
	return entries(key("trunk", mapping(d.link(1))), access)
}

// link draws a link's settings. With a detail of 1 it leaves no rate or time to the defaults.
func (d *drawer) link(detail float64) string {
	sometimes := func(p float64, draw func() string) string {
		if !d.chance(p * detail) {
			return ""
		}
		return draw()
	}
	return entries(
		sometimes(1, d.capacity), sometimes(1, d.propagation), sometimes(1, d.buffer),
		sometimes(1, func() string {
			if d.reserving && detail == 1 {
				return key("queue", d.managerOf("intserv", 0))
			}
			return key("queue", d.manager(0))
		}),
		sometimes(0.25, d.loss),
		d.maybe(0.2*detail, "reorder", d.boolean()),
		d.maybe(0.25*detail, "overhead", bytes(int(d.between(1, 200)))),
		sometimes(0.4, d.changes),
	)
}

func (d *drawer) capacity() string {
	if d.sort != Scalable && d.duration > 50*time.Millisecond && d.rate < 5e7 && d.chance(0.15) {
		return key("trace", []func() string{d.trace, d.table}[d.IntN(2)]())
	}
	return d.linkRate()
}

func (d *drawer) linkRate() string {
	if d.chance(0.04) {
		d.unshaped = true
		return "rate: unlimited"
	}
	return key("rate", d.someRate(0.3, 3))
}

func (d *drawer) propagation() string {
	delay := d.pickTime(0, d.part(0.001, 0.05), d.part(0.001, 0.05), d.part(0.01, 0.7))
	if d.sort == Scalable || !d.chance(0.3) {
		return entries(key("delay", span(delay)), "jitter: 0us")
	}
	return entries(key("delay", span(delay)), key("jitter", span(d.pickTime(delay, delay/2, delay/10))))
}

func (d *drawer) buffer() string {
	packets := int(d.between(1, 200))
	if d.chance(0.1) {
		return fmt.Sprintf("buffer: %.1fbdp", d.between(0.2, 4))
	}
	return key("buffer", d.pick(fmt.Sprint(packets, "pkt"), bytes(packets*d.mtu+d.IntN(d.mtu))))
}

func (d *drawer) loss() string {
	gilbert := mapping(key("to_bad", d.percent(0.5, 50)), key("to_good", d.percent(2, 100)),
		d.maybe(0.5, "good", d.percent(0.1, 10)), d.maybe(0.5, "bad", d.percent(10, 100)))
	return key("loss", d.pick(d.percent(0.1, 50), d.percent(0.1, 50), gilbert, gilbert, d.pick("0%", "100%")))
}

func (d *drawer) changes() string {
	times := make([]time.Duration, d.count(1, 4))
	for i := range times {
		times[i] = d.moment()
	}
	slices.Sort(times)
	// What stops a link is mostly undone by the next change.
	var undo string
	return key("changes", list(repeat(len(times), func(i int) string {
		what := undo
		if undo = ""; what == "" || d.chance(0.1) {
			switch d.IntN(9) {
			case 0:
				what, undo = "down: true", "down: false"
			case 1:
				what, undo = key("rate", d.someRate(0.001, 0.1)), d.linkRate()
			case 2:
				what, undo = "rate: 0", d.linkRate()
			case 3:
				if what = d.buffer(); !d.reserving {
					what = d.pick(what, key("queue", d.manager(0)))
				}
			default:
				what = []func() string{d.linkRate, d.capacity, d.propagation, d.loss}[d.IntN(4)]()
			}
		}
		return mapping(key("at", span(times[i])), what)
	})...))
}

// trace writes a Mahimahi trace of about the scenario's rate, even or in bursts.
func (d *drawer) trace() string {
	n, burst := d.count(1, 40), []int{1, 1, 5}[d.IntN(3)]
	gapMs := 8e3 * 1504 / d.rate
	var text strings.Builder
	at := 0.0
	for i := range n {
		if i%burst == 0 {
			at += 2 * d.Float64() * gapMs * float64(burst)
		}
		if i == n-1 {
			at = max(at, 1)
		}
		fmt.Fprintln(&text, int(at))
	}
	return d.file("trace", text.String())
}

// table writes a trace of rates, which may fall to zero, and perhaps of delays.
func (d *drawer) table() string {
	rows := []string{"t,r,d"}
	for at, n := time.Duration(0), d.count(2, 8); len(rows) <= n; at += d.part(0.02, 0.3) {
		rate := d.rate * d.between(0.2, 3)
		if len(rows) > 1 && d.chance(0.15) {
			rate = 0
		}
		rows = append(rows, fmt.Sprintf("%d,%.0f,%d", at.Microseconds(), rate, d.part(0.001, 0.1).Microseconds()))
	}
	return mapping(key("file", d.file("csv", join(rows, "\n"))), "time: t, time_unit: us, rate: r, unit: bit", d.maybe(0.2, "decimal", "point"),
		d.pick("", "", "delay: d, delay_unit: us", "rtt: d, delay_unit: us"))
}

func (d *drawer) domains() string {
	if !d.brokered {
		return ""
	}
	cut := d.count(1, len(d.routers))
	domain := func(name string, routers []string) string {
		if len(routers) == 0 {
			return ""
		}
		return mapping(key("name", name), key("routers", list(routers...)),
			d.maybe(0.5, "premium_share", d.percent(10, 100)), d.maybe(0.5, "edge", d.pick("shape", "police")))
	}
	return list(domain("west", d.routers[:cut]), domain("east", d.routers[cut:]))
}
