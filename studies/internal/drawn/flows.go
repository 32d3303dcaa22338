package drawn

import (
	"fmt"
	"time"
)

// mostPackets bounds what one open-loop flow sends.
const mostPackets = 700

func (d *drawer) flows() string {
	kinds := []func() string{d.udp, d.udp, d.udp, d.voice}
	if d.sort == Any || d.sort == WithVideo {
		kinds = append(kinds, d.audio, d.controlled, d.probe, d.tcp, d.tcp, d.web)
	}
	flows := repeat(d.count(1, 3), func(i int) string {
		place := d.place() // first, as it decides whether TCP needs a cap
		return mapping(kinds[d.IntN(len(kinds))](), d.maybe(0.2, "name", fmt.Sprint("f", i)), place, d.times(), d.arrivals())
	})
	if d.sort == WithVideo {
		flows = append(flows, mapping(d.video(), d.maybe(0.2, "name", "film"), d.maybe(0.1, "count", "1"), d.place(), d.times()))
	}
	return list(flows...)
}

func (d *drawer) place() string {
	reverse := d.maybe(0.1, "reverse", "true")
	if len(d.paths) > 0 && d.chance(0.9) {
		return entries(key("path", d.pick("g1", "g1", "all", d.pick(d.paths...), list(d.pick(d.paths...)))), reverse)
	}
	from := d.IntN(len(d.hosts))
	to := (from + d.count(1, len(d.hosts)-1)) % len(d.hosts)
	d.unshaped = true // the two may share a router
	return entries(key("from", d.hosts[from]), key("to", d.hosts[to]), reverse)
}

func (d *drawer) times() string {
	start := d.moment() / 2
	return entries(d.maybe(0.25, "start", span(start)), d.maybe(0.3, "stop", span(start+d.part(0.05, 1))),
		d.maybe(0.15, "stagger", span(d.part(0.001, 0.04))))
}

func (d *drawer) arrivals() string {
	mean := func() string { return span(max(d.part(0.02, 0.5), 2*time.Millisecond)) }
	return d.maybe(0.2, "arrivals", mapping(key("mean_gap", mean()), key("mean_hold", mean())))
}

func (d *drawer) several() string { return d.maybe(0.25, "count", fmt.Sprint(d.count(0, 4))) }

func (d *drawer) packetSize() int { return []int{d.mtu, d.mtu, 40, d.count(40, d.mtu)}[d.IntN(4)] }

// sendingRate returns a rate of the order of the links'.
func (d *drawer) sendingRate(size int) float64 {
	return min(d.rate*d.between(0.1, 3), mostPackets*8*float64(size)/d.duration.Seconds())
}

func (d *drawer) periods() string {
	return entries(key("mean_on", span(d.part(0.01, 0.3))), key("mean_off", span(d.part(0.01, 0.3))))
}

// howMany gives a count, or a load where that makes only a few flows.
func (d *drawer) howMany(rate float64) string {
	if rate > d.rate/4 && rate < d.rate && d.chance(0.15) {
		return key("load", d.percent(60, 150))
	}
	return d.several()
}

func (d *drawer) udp() string {
	if d.sort != Scalable && d.mtu >= 576 && d.duration < 5*time.Second && d.chance(0.1) {
		return entries("kind: udp", key("pattern", d.pick("h-type", "d-type", "mix")), d.several(), d.marks("alternate"))
	}
	size := d.packetSize()
	rate := d.sendingRate(size)
	dither := d.maybe(0.3, "dither", d.percent(1, 100))
	timing := d.pick(dither, entries("pattern: cbr", dither), "pattern: poisson", entries("pattern: onoff", d.periods(), dither),
		entries("pattern: pareto", d.periods(), d.maybe(0.5, "shape", fmt.Sprintf("%.2f", d.between(1.05, 3)))))
	return entries("kind: udp", key("rate", d.bits(rate)), key("size", bytes(size)), timing, d.howMany(rate),
		d.treatment(rate, true, "alternate"))
}

func (d *drawer) voice() string {
	if d.sort != Scalable && d.mtu >= 200 && d.chance(0.5) {
		return entries("kind: voice", d.several(), d.treatment(80e3, true, "alternate"))
	}
	size := d.packetSize()
	rate := d.sendingRate(size)
	return entries("kind: voice", key("rate", d.bits(rate)), key("size", bytes(size)), d.periods(),
		d.maybe(0.3, "dither", d.percent(1, 100)), d.howMany(rate), d.treatment(rate, true, "alternate"))
}

func (d *drawer) audio() string {
	size := max(d.packetSize(), 60)
	rate := d.sendingRate(size)
	return entries("kind: audio", key("rate", d.bits(rate)), key("size", bytes(size)), d.several(), d.treatment(rate, false, "alternate"))
}

// controlled draws a stream under a congestion control.
func (d *drawer) controlled() string {
	size := max(d.packetSize(), 80)
	return entries("kind: udp", key("cc", d.pick("prague", "ledbat")), key("rate", d.bits(d.sendingRate(size))), key("size", bytes(size)), d.several())
}

func (d *drawer) probe() string {
	return entries("kind: probe", key("interval", span(max(d.part(0.005, 0.2), 100*time.Microsecond))),
		d.maybe(0.3, "size", bytes(max(d.packetSize(), 80))), d.several(), d.treatment(d.rate/10, false, "alternate"))
}

// connection draws what all kinds over TCP have.
func (d *drawer) connection() string {
	limit := d.maybe(0.2, "max_rate", d.someRate(0.1, 3))
	if d.unshaped {
		limit = key("max_rate", d.someRate(0.5, 3))
	}
	return entries(d.several(), limit, d.maybe(0.7, "cc", d.pick("reno", "cubic", "bbr")), d.maybe(0.2, "iw", fmt.Sprint(d.count(1, 30))),
		d.maybe(0.2, "window", bytes(d.mtu*d.count(3, 40))), d.maybe(0.2, "mss", fmt.Sprint(d.count(max(d.mtu/3, 36), d.mtu-52))),
		d.treatment(d.rate/2, false))
}

// transfer returns a size that the links carry in a share of the duration.
func (d *drawer) transfer(least, most float64) int {
	return int(d.rate/8*d.part(least, most).Seconds()) + 100
}

func (d *drawer) tcp() string {
	var finite string
	if d.chance(0.35) {
		finite = entries(key("size", bytes(d.transfer(0.01, 1))), d.maybe(0.4, "idle", span(d.part(0.01, 0.3))))
	}
	return entries("kind: tcp", d.connection(), finite, d.maybe(0.1, "file_size", "100kB"))
}

func (d *drawer) web() string {
	mean := d.transfer(0.005, 0.05)
	law := d.pick(entries("distribution: pareto", d.maybe(0.5, "shape", "1.2")), entries("distribution: lognormal", d.maybe(0.5, "sigma", "1")))
	size := d.pick(bytes(mean), mapping(law, key("mean", bytes(mean)), d.maybe(0.5, "max", bytes(10*mean))))
	if d.chance(0.1) {
		size = mapping(key("file", d.file("txt", fmt.Sprintf("%d\n%d\n", mean, 3*mean))))
	}
	var page string
	if d.chance(0.25) {
		page = entries(key("objects", fmt.Sprint(d.count(2, 6))), d.maybe(0.5, "connections", "2"))
	}
	return entries("kind: web", d.connection(), key("size", size), page,
		d.pick(key("load", d.percent(20, 110)), key("rate", d.someRate(0.2, 1)), key("idle", span(d.part(0.01, 0.2)))))
}

// marks takes the markings that the kind has. Those that have none go over TCP.
func (d *drawer) marks(markings ...string) string {
	ecn := "true"
	if len(markings) > 0 {
		ecn = d.pick("true", "l4s")
	}
	return entries(d.maybe(0.3, "ecn", ecn), d.pick("", "", key("class", d.pick("high", "low")), key("dscp", d.codepoint()),
		key("delay_hint", fmt.Sprint(d.count(1, 16))), key("marking", d.pick(append(markings, "none")...))))
}

// treatment draws a flow's marks, or its service, or its conditioner.
func (d *drawer) treatment(rate float64, canShape bool, markings ...string) string {
	bucket := func() string {
		mean := rate * d.between(0.2, 1.5)
		return entries(key("rate", d.bits(mean)), d.maybe(0.5, "bucket", d.pick(fmt.Sprint(d.count(2, 20), "pkt"), bytes(d.mtu*d.count(2, 20)))))
	}
	peaked := func() string { return entries(bucket(), d.maybe(0.4, "peak", d.bits(rate*d.between(3, 6)))) }
	var shaper string
	if canShape && d.sort != Scalable {
		shaper = d.maybe(0.15, "shaper", mapping(peaked(), d.maybe(0.5, "buffer", fmt.Sprint(d.count(1, 30), "pkt"))))
	}
	switch {
	case (d.reserving || d.brokered) && d.chance(0.7):
		service, bound := "premium", ""
		if d.reserving {
			service, bound = d.pick("guaranteed", "controlled-load"), d.maybe(0.6, "delay_bound", span(d.part(0.5, 5)))
		}
		if canShape && d.chance(0.3) {
			shaper = "shaper: true"
		}
		return entries(key("service", service), key("tspec", mapping(peaked())), bound, shaper)
	case d.sort != Scalable && d.chance(0.12):
		return entries(key("conditioner", mapping(key("action", d.pick("mark", "police", "shape")), bucket())), shaper)
	}
	return entries(d.marks(markings...), shaper)
}
