package evaluate

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/figures/metric"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/results"
	"github.com/queuelab/queuelab/studies/internal/study"
)

// A stretch is what one direction's bottlenecks did in a part of a run.
type stretch struct {
	length time.Duration
	// bytes reached the receivers of the flows that cross them.
	bytes int64
	links []linkSums
}

type linkSums struct {
	arrivals, departures, drops int64
	waitedMs                    float64
}

func (s *stretch) goodput() float64 { return 8 * float64(s.bytes) / s.length.Seconds() }

// delay and loss are those of a packet that crosses all the links. They are NaN where none did.
func (s *stretch) delay() (ms float64) {
	for _, l := range s.links {
		ms += l.waitedMs / float64(l.departures)
	}
	return ms
}

func (s *stretch) loss() float64 {
	passed := 1.0
	for _, l := range s.links {
		passed *= 1 - float64(l.drops)/float64(l.arrivals)
	}
	return 1 - passed
}

// divide sums the measured samples of a run, by the part that each one's time belongs to.
func divide[Part comparable](p *plan.Plan, samples *figures.Samples, links []string, partOf func(sinceWarmup time.Duration) Part) map[Part]*stretch {
	parts := map[Part]*stretch{}
	for t := p.Warmup; t < p.Duration; t += p.Interval {
		part := partOf(t - p.Warmup)
		if parts[part] == nil {
			parts[part] = &stretch{links: make([]linkSums, len(links))}
		}
		parts[part].length += p.Interval
	}
	at := func(i figures.Interval) *stretch {
		if i.Warmup || i.Time > p.Duration {
			return nil
		}
		return parts[partOf(i.Time-i.Length-p.Warmup)]
	}
	crosses := map[string]bool{}
	for i := range p.Flows {
		crosses[p.Flows[i].Name] = slices.ContainsFunc(p.Flows[i].Route, func(link int) bool { return slices.Contains(links, p.Links[link].Name) })
	}
	for _, f := range samples.Flow {
		if s := at(f.Interval); s != nil && crosses[f.Flow] {
			s.bytes += f.Bytes
		}
	}
	for _, q := range samples.Queue {
		if s, link := at(q.Interval), slices.Index(links, q.Link); s != nil && link >= 0 {
			l := &s.links[link]
			l.arrivals, l.departures, l.drops = l.arrivals+q.Arrivals, l.departures+q.Departures, l.drops+figures.Total(q.Drops)
			l.waitedMs += q.DelayMeanMs * float64(q.Departures)
		}
	}
	return parts
}

// A sheet collects a case's own rows, by manager and seed.
type sheet struct {
	managers, seeds int
	order           [][2]string
	values          map[[2]string][][]float64
}

func (s *sheet) put(subject, key string, manager, seed int, value float64) {
	k := [2]string{subject, key}
	if s.values[k] == nil {
		s.order = append(s.order, k)
		for range s.managers {
			s.values[k] = append(s.values[k], slices.Repeat([]float64{math.NaN()}, s.seeds))
		}
	}
	s.values[k][manager][seed] = value
}

func (s *sheet) putStretch(subject string, manager, seed int, part *stretch) {
	for i, value := range [len(metric.Scorecard)]float64{part.goodput(), part.delay(), part.loss()} {
		s.put(subject, metric.Scorecard[i].Key, manager, seed, value)
	}
}

// score reads the finished runs of a case, whose settings are one for each manager.
func score(dir string, c *testCase, b *bench, settings []*study.Setting) (figures.Case, error) {
	scored := figures.Case{Section: c.section, Name: c.name, Varies: c.interval != ""}
	own := sheet{managers: len(settings), seeds: len(settings[0].Runs), values: map[[2]string][][]float64{}}
	links := c.links
	if links == nil {
		links = []string{"r1-r2"}
	}
	whole := func(time.Duration) bool { return true }
	for m, setting := range settings {
		var delays, goodputs []float64
		for seed, r := range setting.Runs {
			if r.Summary == nil {
				continue
			}
			samples, err := readSamples(filepath.Join(dir, r.Dir))
			if err != nil {
				return scored, err
			}
			p := r.Scenario.Plan
			own.putStretch(figures.Bottleneck, m, seed, divide(p, &samples, links, whole)[true])
			if back := divide(p, &samples, []string{"r2-r1"}, whole)[true]; back.bytes > 0 {
				own.putStretch("the other direction", m, seed, back)
			}
			if c.phases != nil {
				phases := divide(p, &samples, links, func(t time.Duration) string { return c.phases[t/b.Phase] })
				for _, name := range c.phases {
					own.putStretch("phase: "+name, m, seed, phases[name])
				}
			}
			if c.ratio[0] != "" {
				own.put(c.ratio[0]+" over "+c.ratio[1], "goodput_ratio", m, seed, bytesOf(r.Summary, c.ratio[0])/bytesOf(r.Summary, c.ratio[1]))
			}
			periods := divide(p, &samples, links, func(t time.Duration) int { return int(t / b.period()) })
			for i := range len(periods) {
				if delay := periods[i].delay(); !math.IsNaN(delay) {
					delays, goodputs = append(delays, delay), append(goodputs, periods[i].goodput())
				}
			}
		}
		scored.Ellipses = append(scored.Ellipses, fit(delays, goodputs))
	}
	for _, k := range own.order {
		scored.Rows = append(scored.Rows, metric.Compare(k[0], k[1], own.values[k]))
	}
	comparison := study.Comparison(settings)
	scored.Variants, scored.Rows = comparison.Variants, append(scored.Rows, comparison.Rows...)
	return scored, nil
}

// readSamples refuses a damaged run, whose sums would be too small.
func readSamples(dir string) (figures.Samples, error) {
	run, err := results.Open(dir)
	if err != nil {
		return figures.Samples{}, err
	}
	if len(run.Missing) > 0 {
		return figures.Samples{}, fmt.Errorf("%s: %s: move that folder away and give the same command, to have the run made again", dir, run.Missing[0])
	}
	return run.Samples()
}

func bytesOf(s *figures.Summary, group string) (bytes float64) {
	for i := range s.Flows {
		if f := &s.Flows[i]; f.Group == group {
			bytes += float64(f.Bytes)
		}
	}
	return bytes
}

// fit gives the normal distribution of the greatest likelihood.
func fit(delays, goodputs []float64) figures.Ellipse {
	if len(delays) == 0 {
		return figures.Ellipse{}
	}
	moments := func(values []float64) (m figures.Moments) {
		m.Mean, m.Deviation = stat.PopMeanStdDev(values, nil)
		sorted := slices.Sorted(slices.Values(values))
		m.Median = (sorted[len(sorted)/2] + sorted[(len(sorted)-1)/2]) / 2
		if sorted[0] == sorted[len(sorted)-1] {
			m.Deviation = 0 // not what rounding leaves
		}
		return m
	}
	e := figures.Ellipse{N: len(delays), DelayMs: moments(delays), GoodputBps: moments(goodputs)}
	if e.DelayMs.Deviation > 0 && e.GoodputBps.Deviation > 0 {
		e.Correlation = max(-1, min(stat.Correlation(delays, goodputs, nil), 1))
	}
	return e
}
