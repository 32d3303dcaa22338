package evaluate

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"text/template"
	"time"

	"github.com/queuelab/queuelab/internal/plan"
)

const packetBits = 1500 * 8

// A bench is the network that all cases share. Templates call its exported methods.
type bench struct {
	rate float64
	rtt  time.Duration
	// Phase is the length of the warm-up, and of each quarter of the measured time.
	Phase time.Duration
	// Call is true if the mix has a video call.
	Call bool

	// These belong to one run.
	Title, Interval string
	starts          *rand.Rand
}

func (b *bench) Duration() time.Duration        { return b.After(5) }
func (b *bench) After(phases int) time.Duration { return time.Duration(phases) * b.Phase }
func (b *bench) Stagger() time.Duration         { return b.Phase / 20 }

// period is the RFC's ten round trips, in whole seconds.
func (b *bench) period() time.Duration {
	return min((10*b.rtt + time.Second - 1).Truncate(time.Second), b.Phase)
}

// Start draws a time early in the warm-up.
func (b *bench) Start() string {
	return micros(time.Duration(b.starts.Int64N(int64(b.Stagger()))))
}

func micros(d time.Duration) string { return fmt.Sprintf("%dus", d.Microseconds()) }

// Rate returns a percentage of the bottleneck's rate.
func (b *bench) Rate(percent float64) string { return fmt.Sprintf("%.0fbit", b.rate*percent/100) }

// CallRate is the most that the video call sends.
func (b *bench) CallRate() string { return fmt.Sprintf("%.0fbit", min(b.rate/10, 500e3)) }

// A round trip crosses four access links, which take a hundredth of it each.
func (b *bench) Access() string        { return micros(b.rtt / 100) }
func (b *bench) Jitter() string        { return micros(b.rtt / 200) }
func (b *bench) Trunk(hops int) string { return micros((b.rtt/2 - b.rtt/50) / time.Duration(hops)) }

// AccessFor returns the access links that give a path a round trip, beside a trunk of half a millisecond.
func (b *bench) AccessFor(roundTrip string) (string, error) {
	rtt, err := time.ParseDuration(cmp.Or(roundTrip, b.rtt.String()))
	return fmt.Sprintf("{delay: %s, jitter: %s}", micros((rtt-time.Millisecond)/4), micros(rtt/200)), err
}

func (b *bench) bdp() float64 { return b.rate * b.rtt.Seconds() / packetBits }

// Buffer is one bandwidth-delay product, in packets (section 3.2).
func (b *bench) Buffer() int { return int(math.Round(b.bdp())) }

// The numbers of flows for the three levels of congestion (section 8.2).
func (b *bench) Mild() int   { return b.flows(0.036) }
func (b *bench) Medium() int { return b.flows(0.081) }
func (b *bench) Heavy() int  { return b.flows(0.114) }

func (b *bench) flows(share float64) int {
	return max(int(math.Round(share*(b.bdp()+float64(b.Buffer())))), 1)
}

// Steps lists the changes by which the link has its rate and a tenth of it in turn, from the end of the warm-up.
func (b *bench) Steps(every time.Duration) string {
	var changes []string
	for at := b.Phase + every; at < b.Duration(); at += every {
		changes = append(changes, fmt.Sprintf("{at: %s, rate: %s}", micros(at), b.Rate([]float64{10, 100}[len(changes)%2])))
	}
	return "[" + strings.Join(changes, ", ") + "]"
}

// fill writes out a template, which may use the parts of a case.
func (b *bench) fill(text string, c *testCase) (string, error) {
	t := template.New("").Delims("<", ">").Funcs(template.FuncMap{
		"minus": func(a, b int) int { return a - b },
		"half":  func(n int) int { return (n + 1) / 2 },
	})
	for name, part := range map[string]string{"whole": text, "topology": cmp.Or(c.topology, dumbbell), "trunk": c.trunk + " ", "flows": c.flows} {
		if _, err := t.New(name).Parse(part); err != nil {
			return "", err
		}
	}
	var out strings.Builder
	err := t.ExecuteTemplate(&out, "whole", b)
	return out.String(), err
}

// scenario returns the file of one case and seed. All managers get the same.
func (b bench) scenario(c *testCase, seed uint64) (string, error) {
	b.Title, b.Interval, b.starts = "RFC 7928 "+c.section+", "+c.name, cmp.Or(c.interval, "1s"), plan.Rand(seed, "starts", c.dir)
	return b.fill(frame, c)
}
