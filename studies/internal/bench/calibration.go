package bench

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/stat"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/orchestrator"
	"github.com/queuelab/queuelab/topologies"
)

// calibrationSeeds is the runs of each scenario in each world.
const calibrationSeeds = 2

// A calibrationCase is TCP flows across one trunk.
type calibrationCase struct {
	name string
	// mbit and rtt, in milliseconds, are the trunk's. Its buffer is 1bdp unless trunk has one.
	mbit, rtt              float64
	trunk, flows, topology string
}

func bulk(count int, cc string, keys ...string) string {
	return fmt.Sprintf("{kind: tcp, %s}, ", strings.Join(append(keys, "cc: "+cc, fmt.Sprint("count: ", count)), ", "))
}

func calibrationCases() []calibrationCase {
	const red, pie, fqCoDel = "queue: red, buffer: 100pkt", "queue: pie, buffer: 200pkt", "queue: fq_codel, buffer: 1000pkt"
	return []calibrationCase{
		{"1 Reno", 10, 40, "", bulk(1, "reno"), ""},
		{"1 CUBIC", 10, 40, "", bulk(1, "cubic"), ""},
		{"1 BBR, 3 BDP", 10, 40, "buffer: 3bdp", bulk(1, "bbr"), ""},
		{"10 Reno", 10, 40, "", bulk(10, "reno"), ""},
		{"10 CUBIC", 10, 40, "", bulk(10, "cubic"), ""},
		{"10 BBR", 10, 40, "", bulk(10, "bbr"), ""},
		{"100 CUBIC", 20, 100, "", bulk(100, "cubic"), ""},
		{"10 CUBIC", 100, 40, "", bulk(10, "cubic"), ""},
		{"1 CUBIC", 50, 5, "", bulk(1, "cubic"), ""},
		{"1 Reno, 10 packets", 0.2, 20, "buffer: 10pkt", bulk(1, "reno"), ""},
		{"1 CUBIC", 5, 300, "", bulk(1, "cubic"), ""},
		{"10 Reno, SPRED", 0.2, 20, "queue: spred, buffer: 10KiB", bulk(10, "reno", "mss: 524", "class: low"), ""},
		{"100 Reno, RED", 20, 100, "queue: red", bulk(100, "reno"), ""},
		{"10 Reno, RED", 5, 300, "queue: red", bulk(10, "reno"), ""},
		{"10 CUBIC, RED", 10, 40, red, bulk(10, "cubic"), ""},
		{"10 CUBIC, PIE", 10, 40, pie, bulk(10, "cubic"), ""},
		{"1 Reno, PIE", 10, 20, pie, bulk(1, "reno"), ""},
		{"1 CUBIC, FQ-CoDel", 10, 40, fqCoDel, bulk(1, "cubic"), ""},
		{"10 CUBIC, FQ-CoDel", 10, 40, fqCoDel, bulk(10, "cubic"), ""},
		{"10 BBR, FQ-CoDel", 10, 40, fqCoDel, bulk(10, "bbr"), ""},
		{"10 CUBIC, FQ-CoDel, ECN", 10, 40, fqCoDel, bulk(10, "cubic", "ecn: true"), ""},
		{"10 Reno, RED, ECN", 10, 40, "queue: {kind: red, ecn: true}, buffer: 100pkt", bulk(10, "reno", "ecn: true"), ""},
		{"1 CUBIC, 1% loss", 10, 20, "loss: 1%", bulk(1, "cubic"), ""},
		{"1 BBR, 2% loss", 10, 40, "loss: 2%", bulk(1, "bbr"), ""},
		{"10 Reno, 5% loss", 10, 40, "loss: 5%", bulk(10, "reno"), ""},
		{"5 CUBIC and 5 at 100 ms", 10, 20, "", bulk(5, "cubic", "path: [g1, g2]"), "path_access: {g2: {delay: 20ms}}"},
		{"5 CUBIC each way", 10, 40, "", bulk(5, "cubic") + bulk(5, "cubic", "reverse: true"), ""},
		{"5 CUBIC and 5 BBR, 4 BDP", 10, 40, "buffer: 4bdp", bulk(5, "cubic") + bulk(5, "bbr"), ""},
		{"5 flows, 4 of them capped", 10, 40, "", bulk(2, "cubic", "max_rate: 2Mbit") + bulk(2, "reno", "window: 16KiB") + bulk(1, "reno"), ""},
		{"20 CUBIC, on for 1 s in 6", 10, 40, "", bulk(20, "cubic", "arrivals: {mean_gap: 5s, mean_hold: 1s}"), ""},
		{"1 CUBIC, reordering", 10, 40, "jitter: 3ms, reorder: true", bulk(1, "cubic"), ""},
	}
}

// fast cases are shorter, and have the machine to themselves.
func (c calibrationCase) fast() bool { return c.mbit >= 50 }

func (c calibrationCase) scenario(seed uint64) (*topologies.Scenario, error) {
	duration, trunk := time.Minute, c.trunk
	if c.fast() {
		duration /= 2
	}
	if !strings.Contains(trunk, "buffer") {
		trunk = "buffer: 1bdp, " + trunk
	}
	text := fmt.Appendf(nil, "duration: %v\nwarmup: 10s\ntopology: {kind: dumbbell, trunk: {rate: %gMbit, delay: %gms, %s}, %s}\nflows: [%s]",
		duration, c.mbit, c.rtt/2, trunk, c.topology, c.flows)
	return topologies.Parse("calibration.yaml", text, topologies.Overrides{Seed: &seed})
}

// An agreement is one figure in which the two worlds must agree.
type agreement struct {
	name, unit string
	of         func(*figures.Summary, *figures.Link) float64
	// The model may be off by the larger of these two.
	absolute, relative float64
}

var agreements = []agreement{
	{"utilisation", "%", func(_ *figures.Summary, l *figures.Link) float64 { return 100 * l.Utilization }, 2, 0},
	{"mean wait", "ms", func(_ *figures.Summary, l *figures.Link) float64 { return l.QueueDelayMeanMs }, 1, 0.15},
	{"drops and marks", "%", func(_ *figures.Summary, l *figures.Link) float64 {
		signals := l.Marks
		for _, n := range l.Drops {
			signals += n
		}
		return 100 * float64(signals) / float64(max(l.Arrivals, 1))
	}, 0, 0.3},
	{"Jain's index", "", func(s *figures.Summary, _ *figures.Link) float64 {
		if s.TCPFairness == nil {
			return 1
		}
		return *s.TCPFairness
	}, 0.1, 0},
}

// row compares the means. Where the live runs differ among themselves by more than the target, that is the target.
func (a agreement) row(name string, model, kernel []*figures.Summary) Row {
	values := func(runs []*figures.Summary) (all []float64) {
		for _, s := range runs {
			all = append(all, a.of(s, trunkOf(s, "r1-r2")))
		}
		return all
	}
	live := values(kernel)
	ours, theirs := stat.Mean(values(model), nil), stat.Mean(live, nil)
	allowed := max(a.absolute, a.relative*theirs, slices.Max(live)-slices.Min(live))
	return figure(name+": "+a.name, ours, a.unit).beside("kernel", theirs).want(fmt.Sprintf("± %.2g", allowed), math.Abs(ours-theirs) <= allowed)
}

func trunkOf(s *figures.Summary, name string) *figures.Link {
	return &s.Links[slices.IndexFunc(s.Links, func(l figures.Link) bool { return l.Name == name })]
}

// calibration runs each case on the model of TCP and on the kernel's.
func calibration(s *session) (rows []Row, err error) {
	cases := calibrationCases()
	model, kernel := make([][calibrationSeeds]*figures.Summary, len(cases)), make([][calibrationSeeds]*figures.Summary, len(cases))
	all := func(into [][calibrationSeeds]*figures.Summary, world string, atOnce int, chosen func(calibrationCase) bool) error {
		group, ctx := errgroup.WithContext(s.ctx)
		group.SetLimit(atOnce)
		for seed := range calibrationSeeds {
			for i, c := range cases {
				if !chosen(c) {
					continue
				}
				group.Go(func() error {
					scenario, err := c.scenario(uint64(seed + 1))
					if err != nil || ctx.Err() != nil {
						return cmp.Or(err, ctx.Err())
					}
					dir := filepath.Join(s.dir, fmt.Sprint(world, i, "-", seed))
					defer os.RemoveAll(dir)
					result, err := orchestrator.Run(ctx, orchestrator.Job{Scenario: scenario, Runtime: world, Dir: dir})
					if err == nil {
						into[i][seed] = result.Summary
					}
					return err
				})
			}
		}
		return group.Wait()
	}
	if err := all(kernel, "netns", 4*runtime.NumCPU(), func(c calibrationCase) bool { return !c.fast() }); err != nil {
		return nil, err
	}
	if err := all(kernel, "netns", 1, calibrationCase.fast); err != nil {
		return nil, err
	}
	if err := all(model, orchestrator.Simulate, 1, func(calibrationCase) bool { return true }); err != nil {
		return nil, err
	}
	var latest, faithful float64
	for i, c := range cases {
		for _, a := range agreements {
			rows = append(rows, a.row(fmt.Sprintf("%s, %g Mbit/s, %g ms", c.name, c.mbit, c.rtt), model[i][:], kernel[i][:]))
		}
		for _, live := range kernel[i] {
			latest = max(latest, live.Fidelity.LatenessMaxUs/1000)
			if live.Fidelity.Verdict == figures.OK {
				faithful++
			}
		}
	}
	return append(rows, figure("latest packet of the live runs", latest, "ms"),
		figure("live runs that ended ok", faithful, fmt.Sprint("of ", calibrationSeeds*len(cases)))), nil
}
