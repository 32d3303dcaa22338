// Package drawn makes small random scenarios out of every key of the schema. Its
// tests search them for wrong figures, and a benchmark runs them in both worlds.
//
// All of a scenario hangs on two numbers, a rate and a duration, so that queues
// form at any scale and no run has more than a few thousand packets.
package drawn

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/topologies"
)

// A Sort limits what is drawn.
type Sort int

// The sorts of scenarios.
const (
	// Any has all that runs in virtual time, but video.
	Any Sort = iota
	// WithVideo is [Any] with a video, which takes ffmpeg and far longer.
	WithVideo
	// Scalable has drop-tail, open-loop flows, and no time or rate that is not
	// written in it. Its times are in us and its rates in bit.
	Scalable
	// Light has open-loop flows that any machine can run live, for two seconds.
	Light
)

// A Scenario is a file's text, and the files that it names.
type Scenario struct {
	Text  string
	Files map[string]string
}

// Load writes the scenario's files to a folder, and parses it there. Not all
// that is drawn makes sense, and the rest is refused as bad input.
func (s Scenario) Load(dir string, set ...string) (*topologies.Scenario, error) {
	for name, content := range s.Files {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o666); err != nil {
			return nil, err
		}
	}
	return topologies.Parse(filepath.Join(dir, "drawn.yaml"), []byte(s.Text), topologies.Overrides{Set: set})
}

// A drawer holds what the parts of one scenario must agree on.
type drawer struct {
	*rand.Rand
	sort  Sort
	files map[string]string

	rate     float64
	duration time.Duration
	mtu      int

	routers, hosts, paths []string
	// reserving puts intserv on the trunks, and brokered a domain over the routers.
	reserving, brokered bool
	// unshaped is true if some route may have no limit.
	unshaped bool
}

// Draw returns the scenario of a seed.
func Draw(sort Sort, seed uint64) Scenario {
	d := &drawer{Rand: plan.Rand(seed, "drawn", fmt.Sprint(sort)), sort: sort, files: map[string]string{}}
	d.scale()
	d.reserving, d.brokered = sort != Scalable && d.chance(0.12), sort != Scalable && d.chance(0.12)
	lines := []string{
		d.maybe(0.05, "$schema", "scenario.schema.json"), d.maybe(0.05, "version", "1"),
		d.maybe(0.1, "name", `"a, b"`), d.maybe(0.05, "description", "drawn"),
		key("duration", span(d.duration)),
		key("warmup", span(d.pickTime(0, d.part(0.001, 0.9)))),
		key("interval", span(max(d.part(0.03, 1.5), 2*time.Millisecond))),
		key("seed", fmt.Sprint(d.IntN(1000))),
		key("mtu", fmt.Sprint(d.mtu)),
		key("topology", d.topology()),
		key("domains", d.domains()),
		key("flows", d.flows()),
	}
	return Scenario{Text: join(lines, "\n") + "\n", Files: d.files}
}

func (d *drawer) scale() {
	d.mtu = []int{1500, 1500, 576, 100, 9000}[d.IntN(5)]
	switch d.sort {
	case Light:
		d.mtu, d.rate, d.duration = 1500, d.between(5e5, 5e6), 2*time.Second
	case WithVideo:
		d.mtu, d.rate, d.duration = max(d.mtu, 576), d.between(3e4, 1e6), time.Duration(d.between(1e9, 2e9))
	default:
		if d.rate = d.between(1e5, 1e8); d.chance(0.2) {
			d.rate = d.between(1e3, 1e11)
		}
		d.duration = min(max(d.packetTimes(30, 600), 2*time.Millisecond), 20*time.Second)
	}
}

func (d *drawer) chance(p float64) bool { return d.Float64() < p }

// between gives each power of ten the same chance.
func (d *drawer) between(least, most float64) float64 {
	return least * math.Pow(most/least, d.Float64())
}

func (d *drawer) count(least, most int) int { return least + d.IntN(most-least+1) }

func (d *drawer) pick(choices ...string) string { return choices[d.IntN(len(choices))] }

func (d *drawer) pickTime(choices ...time.Duration) time.Duration {
	return choices[d.IntN(len(choices))]
}

func (d *drawer) maybe(p float64, name, value string) string {
	if !d.chance(p) {
		return ""
	}
	return key(name, value)
}

// part returns a share of the duration.
func (d *drawer) part(least, most float64) time.Duration {
	return time.Duration(d.between(least, most) * float64(d.duration))
}

// moment returns a time of the run. It is often a round one, at which other things happen too.
func (d *drawer) moment() time.Duration {
	if d.chance(0.3) {
		return d.duration * time.Duration(d.IntN(5)) / 4
	}
	return time.Duration(d.Float64() * float64(d.duration))
}

func (d *drawer) packetTimes(least, most float64) time.Duration {
	return time.Duration(d.between(least, most) * 8e9 * float64(d.mtu) / d.rate)
}

// someRate returns a multiple of the scenario's rate.
func (d *drawer) someRate(least, most float64) string { return d.bits(d.rate * d.between(least, most)) }

// bits writes a rate. In a scalable scenario a byte takes an even number of
// nanoseconds, so that rounding cannot change the order of two events.
func (d *drawer) bits(rate float64) string {
	if d.sort == Scalable {
		decade := math.Pow(10, math.Floor(math.Log10(min(max(rate, 1e3), 4e8))))
		rate = decade * []float64{1, 1, 2, 2.5, 4, 5, 5, 5, 8, 8}[min(int(rate/decade), 9)]
		rate = min(rate, 4e8)
	}
	return fmt.Sprintf("%.0fbit", max(rate, 100))
}

func (d *drawer) percent(least, most float64) string {
	return fmt.Sprintf("%.3f%%", d.between(least, most))
}

func (d *drawer) boolean() string { return d.pick("true", "false") }

// file keeps a file for the scenario, and returns its name.
func (d *drawer) file(extension, content string) string {
	name := fmt.Sprintf("file%d.%s", len(d.files), extension)
	d.files[name] = content
	return name
}

// span writes an even number of microseconds, which can be halved.
func span(t time.Duration) string { return fmt.Sprintf("%dus", (t.Microseconds()+1)/2*2) }

func bytes(n int) string { return fmt.Sprintf("%dB", n) }

// key, mapping and list write YAML, and leave out what is empty.
func key(name, value string) string {
	if value == "" {
		return ""
	}
	return name + ": " + value
}

func mapping(entries ...string) string { return "{" + join(entries, ", ") + "}" }

func list(items ...string) string { return "[" + join(items, ", ") + "]" }

func entries(parts ...string) string { return join(parts, ", ") }

func join(parts []string, separator string) string {
	var kept []string
	for _, p := range parts {
		if p != "" {
			kept = append(kept, p)
		}
	}
	return strings.Join(kept, separator)
}

func repeat(n int, item func(i int) string) []string {
	items := make([]string, n)
	for i := range items {
		items[i] = item(i)
	}
	return items
}
