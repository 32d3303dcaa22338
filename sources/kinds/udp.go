package kinds

import (
	"math"
	"slices"
	"time"

	"github.com/queuelab/queuelab/internal/node/endpoint"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/plan/units"
	"github.com/queuelab/queuelab/internal/wire/datagram"
	"github.com/queuelab/queuelab/sources/internal/congestion"
	"github.com/queuelab/queuelab/sources/internal/paced"
	"github.com/queuelab/queuelab/sources/internal/schedule"
)

func init() {
	register(Kind{
		Name: plan.KindUDP, Help: "datagrams on a schedule, or under a congestion control",
		Keys: []Key{
			{"pattern", oneOf("cbr", "poisson", "onoff", "pareto", "h-type", "d-type", "mix"), "cbr", "the timing of the packets"},
			{"cc", oneOf("prague", "ledbat"), "", "a congestion control, which sets the rate"},
			{"rate", anyRate, "", "the rate; for on/off patterns, the peak; with cc, the most"},
			{"size", packetSize, "", "the size of a packet; by default 1000B, or the MTU if that is less; with cc, the MTU"},
			{"mean_on", period, "", "the mean length of a burst; by default 100ms"},
			{"mean_off", period, "", "the mean length of a pause; by default 150ms"},
			{"shape", between(Number, 1.01, 100), "", "the shape of the Pareto distribution; by default 1.5"},
			{"dither", between(Percent, 0, 1), "", "how far each gap within a burst varies either way"},
		},
		Shares: CountByLoad | Arrivals | Marks | Service | Shaper,
		Describe: func(e Entry, p *plan.Plan, f *plan.Flow) (err error) {
			if e.Has("cc") {
				f.Datagrams, err = controlledUDP(e, p)
			} else {
				f.Datagrams, err = scheduledUDP(e, p)
			}
			return err
		},
		Place: func(e Entry, _ *plan.Plan, f *plan.Flow, k int) error {
			if k%4 == 3 && e.Text("pattern") == "mix" {
				f.Datagrams = dType
			}
			return nil
		},

		Transport: UDP, Virtual: bothWorlds,
		Feedback: func(_ *plan.Plan, f *plan.Flow) bool { return f.Datagrams.CC != "" },
		Source: func(s Setup) endpoint.Source {
			if cc := s.flow().Datagrams.CC; cc != "" {
				return paced.NewSource(s.flow(), controllers[cc])
			}
			return scheduled(s)
		},
		Sink: func(s Setup) endpoint.Sink {
			if s.flow().Datagrams.CC != "" {
				return new(paced.Sink)
			}
			return plainSink{}
		},
	})
}

var controllers = map[string]func() congestion.Controller{
	"prague": func() congestion.Controller { return new(congestion.Prague) },
	"ledbat": func() congestion.Controller { return new(congestion.LEDBAT) },
}

// scheduled returns a source that sends the same whatever the network does.
func scheduled(s Setup) endpoint.Source {
	return schedule.Source(schedule.New(s.Plan, s.Flow, s.Stream))
}

type plainSink struct{ endpoint.Silent }

func (plainSink) Receive(a *endpoint.Arrival) (int64, bool) { return datagram.ParsePlain(a.Payload) }

// The background sources of Sanneck and Zander's Table I. Its sizes and rates
// include 8 bytes of link overhead; these send as many packets, in IP bytes.
var (
	hType = plan.Datagrams{Pattern: plan.Pareto, Rate: 256e3 * 552 / 560, Size: 552,
		MeanOn: 350 * time.Millisecond, MeanOff: 700 * time.Millisecond, Shape: 1.9, Dither: 0.05}
	dType = plan.Datagrams{Pattern: plan.OnOff, Rate: 32e3 * 120 / 128, Size: 120,
		MeanOn: 130 * time.Millisecond, MeanOff: 130 * time.Millisecond, Dither: 0.05}
)

func scheduledUDP(e Entry, p *plan.Plan) (plan.Datagrams, error) {
	pattern := e.Text("pattern")
	keys := map[string][]string{
		"cbr":     {"rate", "size", "dither"},
		"poisson": {"rate", "size"},
		"onoff":   {"rate", "size", "dither", "mean_on", "mean_off"},
		"pareto":  {"rate", "size", "dither", "mean_on", "mean_off", "shape"},
	}
	for _, key := range keys["pareto"] {
		switch {
		case !e.Has(key), slices.Contains(keys[pattern], key):
		case e.FromFlag("pattern") && !e.FromFlag(key):
			e.Delete(key)
		case key == "shape":
			return plan.Datagrams{}, e.Errorf(key, "the pattern %s has no shape: remove it, or write pattern: pareto", pattern)
		default:
			return plan.Datagrams{}, e.Errorf(key, "%s cannot be set for the pattern %s: remove it, or write pattern: onoff or pareto", key, pattern)
		}
	}
	if keys[pattern] == nil {
		preset := hType
		if pattern == "d-type" {
			preset = dType
		}
		if preset.Size > p.MTU {
			return preset, e.Errorf("pattern", "the pattern %s sends packets of %dB: raise mtu to at least that", pattern, preset.Size)
		}
		return preset, nil
	}
	if !e.Has("rate") {
		return plan.Datagrams{}, e.Errorf("", "a udp flow needs the key \"rate\": write something like rate: 100kbit")
	}
	if slices.Contains(keys[pattern], "mean_on") {
		defaultDuration(e, "mean_on", 100*time.Millisecond)
		defaultDuration(e, "mean_off", 150*time.Millisecond)
	}
	if pattern == "pareto" {
		e.Default("shape", "1.5", 1.5)
	}
	return datagrams(e, p, plan.Pattern(pattern))
}

func controlledUDP(e Entry, p *plan.Plan) (plan.Datagrams, error) {
	cc := e.Text("cc")
	for _, key := range []string{"pattern", "mean_on", "mean_off", "shape", "dither", "load", "shaper"} {
		if e.Has(key) && e.Text(key) != "cbr" && e.Text(key) != "false" {
			return plan.Datagrams{}, e.Errorf(key, "%s conflicts with cc: %s, which times the packets itself: remove one of them", key, cc)
		}
	}
	if cc == "prague" {
		if e.Default("ecn", "l4s", 1); e.Text("ecn") != "l4s" {
			return plan.Datagrams{}, e.Errorf("ecn", "prague needs the marks of an L4S queue: write ecn: l4s, or leave it out")
		}
	}
	e.Default("size", units.FormatSize(p.MTU), float64(p.MTU))
	if e.Int("size") < datagram.MinStamped {
		return plan.Datagrams{}, e.Errorf("size", "with cc a packet also carries its time: write a size of %dB or more", datagram.MinStamped)
	}
	d, err := datagrams(e, p, plan.CBR)
	if d.CC = cc; !e.Has("rate") {
		d.Rate = math.Inf(1)
	}
	return d, err
}
