package resolve

import (
	"math"
	"slices"
	"strings"
	"time"

	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/plan/units"
	"github.com/queuelab/queuelab/internal/wire/dscp"
	"github.com/queuelab/queuelab/internal/wire/ipv4"
	"github.com/queuelab/queuelab/topologies/internal/doc"
	"github.com/queuelab/queuelab/topologies/internal/grammar"
)

// describe fills in a group's parts with what its kind sends.
func (r *resolver) describe(g *group) (err error) {
	n := g.node
	f := plan.Flow{Kind: plan.Kind(n.Text("kind"))}
	switch f.Kind {
	case plan.KindVideo:
		return r.describeVideo(g)
	case plan.KindTCP:
		f.TCP, err = r.tcp(n)
	case plan.KindUDP:
		f.Datagrams, err = r.udp(n)
	case plan.KindVoice:
		if !marked(n) && !reserved(n) && !n.Has("conditioner") {
			n.Default("marking", "alternate", 0)
		}
		f.Datagrams, err = r.datagrams(n, plan.OnOff)
	case plan.KindAudio:
		f.Datagrams, err = r.datagrams(n, plan.CBR)
	case plan.KindCommand:
		f.Command, err = command(n.Get("command"))
	}
	if err != nil {
		return err
	}
	return r.addPart(g, f, n)
}

// addPart completes f with the marks and the service that n gives.
func (r *resolver) addPart(g *group, f plan.Flow, n *doc.Node) error {
	f.ECN, f.Alternate = n.Bool("ecn"), n.Text("marking") == "alternate"
	switch {
	case n.Text("class") == "high":
		f.DSCP = dscp.High
	case n.Text("class") == "low":
		f.DSCP = dscp.Low
	case n.Has("delay_hint"):
		f.DSCP = dscp.FromHint(n.Int("delay_hint"))
	default:
		f.DSCP = uint8(n.Int("dscp"))
	}
	if err := r.service(&f, n); err != nil {
		return err
	}
	g.parts = append(g.parts, part{f, n})
	return nil
}

func marked(n *doc.Node) bool { return slices.ContainsFunc(grammar.MarkKeys(), n.Has) }

func (r *resolver) tcp(n *doc.Node) (plan.TCP, error) {
	if most := r.plan.MTU - ipv4.TCPOverhead; n.Int("mss") > most {
		return plan.TCP{}, n.Get("mss").Errorf("an mss of %s does not fit the MTU of %d: write at most %d, or raise mtu", n.Text("mss"), r.plan.MTU, most)
	}
	return plan.TCP{CC: n.Text("cc"), MaxRate: n.Float("max_rate"), Window: n.Int("window"), MSS: n.Int("mss"), FileSize: n.Int("file_size")}, nil
}

func command(n *doc.Node) (argv []string, err error) {
	for _, word := range grammar.Items(n) {
		argv = append(argv, word.Value)
	}
	if strings.TrimSpace(argv[0]) == "" {
		return nil, n.Errorf("the command is empty: write something like [ping, d1]")
	}
	if n.Kind == doc.Scalar {
		return []string{"sh", "-c", n.Value}, nil
	}
	return argv, nil
}

func (r *resolver) datagrams(n *doc.Node, pattern plan.Pattern) (plan.Datagrams, error) {
	usual := min(1000, r.plan.MTU)
	n.Default("size", units.FormatSize(usual), float64(usual))
	if n.Int("size") > r.plan.MTU {
		return plan.Datagrams{}, n.Get("size").Errorf("a size of %s, headers included, does not fit the MTU of %d: write at most %[2]dB, or raise mtu",
			n.Text("size"), r.plan.MTU)
	}
	return plan.Datagrams{
		Pattern: pattern, Rate: n.Float("rate"), Size: n.Int("size"),
		MeanOn: n.Duration("mean_on"), MeanOff: n.Duration("mean_off"), Shape: n.Float("shape"), Dither: n.Float("dither"),
	}, nil
}

// The background sources of Sanneck and Zander's Table I. Its sizes and rates
// include 8 bytes of link overhead; these send as many packets, in IP bytes.
var (
	hType = plan.Datagrams{Pattern: plan.Pareto, Rate: 256e3 * 552 / 560, Size: 552,
		MeanOn: 350 * time.Millisecond, MeanOff: 700 * time.Millisecond, Shape: 1.9, Dither: 0.05}
	dType = plan.Datagrams{Pattern: plan.OnOff, Rate: 32e3 * 120 / 128, Size: 120,
		MeanOn: 130 * time.Millisecond, MeanOff: 130 * time.Millisecond, Dither: 0.05}
)

// datagrams returns what the k-th source on a path sends: d, unless it is one of a mix's d-type quarter.
func (g *group) datagrams(d plan.Datagrams, k int) plan.Datagrams {
	if k%4 == 3 && g.node.Text("pattern") == "mix" {
		return dType
	}
	return d
}

func (r *resolver) udp(n *doc.Node) (plan.Datagrams, error) {
	pattern := n.Text("pattern")
	keys := map[string][]string{
		"cbr":     {"rate", "size", "dither"},
		"poisson": {"rate", "size"},
		"onoff":   {"rate", "size", "dither", "mean_on", "mean_off"},
		"pareto":  {"rate", "size", "dither", "mean_on", "mean_off", "shape"},
	}
	for _, key := range keys["pareto"] {
		switch v := n.Get(key); {
		case v == nil, slices.Contains(keys[pattern], key):
		case n.Get("pattern").Pos.FromFlag() && !v.Pos.FromFlag():
			n.Delete(key)
		case key == "shape":
			return plan.Datagrams{}, v.Errorf("the pattern %s has no shape: remove it, or write pattern: pareto", pattern)
		default:
			return plan.Datagrams{}, v.Errorf("%s cannot be set for the pattern %s: remove it, or write pattern: onoff or pareto", key, pattern)
		}
	}
	if keys[pattern] == nil {
		preset := hType
		if pattern == "d-type" {
			preset = dType
		}
		if preset.Size > r.plan.MTU {
			return preset, n.Get("pattern").Errorf("the pattern %s sends packets of %dB: raise mtu to at least that", pattern, preset.Size)
		}
		return preset, nil
	}
	if !n.Has("rate") {
		return plan.Datagrams{}, n.Errorf("a udp flow needs the key \"rate\": write something like rate: 100kbit")
	}
	if slices.Contains(keys[pattern], "mean_on") {
		defaultDuration(n, "mean_on", 100*time.Millisecond)
		defaultDuration(n, "mean_off", 150*time.Millisecond)
	}
	if pattern == "pareto" {
		n.Default("shape", "1.5", 1.5)
	}
	return r.datagrams(n, plan.Pattern(pattern))
}

// countForLoad returns the number of sources whose mean rate, with the link's
// overhead, comes nearest to the group's share of the route's slowest link.
func (r *resolver) countForLoad(g *group, route []int) (int, error) {
	l := r.slowest(route, true)
	if trunk := r.slowest(route, false); trunk != nil && trunk.Rate <= l.Rate {
		l = trunk
	}
	load := g.node.Get("load")
	if math.IsInf(l.Rate, 1) {
		return 0, load.Errorf("no link of the path has a limit on its rate, so there is no share to take: write count")
	}
	left := load.Number * l.Rate
	for count := range grammar.MaxFlows + 1 {
		d := g.datagrams(g.parts[0].Datagrams, count)
		mean := d.Rate * float64(d.Size+l.Overhead) / float64(d.Size)
		if d.MeanOn > 0 {
			mean *= float64(d.MeanOn) / float64(d.MeanOn+d.MeanOff)
		}
		switch {
		case left >= mean/2:
			left -= mean
		case count == 0:
			return 0, load.Errorf("one flow offers %s, over twice the %s that %s of %s is: raise the load, or send less",
				roughRate(mean), roughRate(left), load.Value, l.Name)
		default:
			return count, nil
		}
	}
	return 0, load.Errorf("a load of %s on %s takes more than the limit of %d flows: use faster sources", load.Value, l.Name, grammar.MaxFlows)
}
