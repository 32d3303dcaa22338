// Package evaluate runs buffer managers through the test cases of RFC 7928, sections 5 to 10.
//
// Each case (cases.go) is filled in for a network (bench.go) and becomes an
// ordinary scenario. A study runs them, and their samples give the scorecard (score.go).
package evaluate

import (
	"cmp"
	"context"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/plan/units"
	"github.com/queuelab/queuelab/internal/video/ffmpeg"
	"github.com/queuelab/queuelab/studies/internal/study"
	"github.com/queuelab/queuelab/topologies"
)

// A Request is what `queuelab evaluate` was asked for.
type Request struct {
	// Queues holds lists such as "a,b,c".
	Queues              []string
	Rate, RTT, Duration string
	// Only names sections. Each stands for those below it too.
	Only   []string
	Repeat int
}

// An Evaluation is a request with its scenarios resolved.
type Evaluation struct {
	// Settings has, case after case, one for each manager.
	Settings []*study.Setting

	bench    bench
	cases    []*testCase
	managers []string
	seeds    []uint64
}

// Sections returns the sections of the RFC that have cases.
func Sections() (sections []string) {
	for _, c := range testCases {
		sections = append(sections, c.section)
	}
	return slices.Compact(sections)
}

// Load checks a request, and runs nothing.
func Load(ctx context.Context, r Request) (e *Evaluation, err error) {
	e = new(Evaluation)
	if len(r.Queues) == 0 {
		return nil, badinput.Errorf("name the managers, your own first: --queue mine,fq_codel,droptail")
	}
	if e.managers, err = study.SplitQueues(r.Queues); err != nil {
		return nil, err
	}
	if e.bench, err = r.bench(); err != nil {
		return nil, err
	}
	if e.cases, err = choose(r.Only); err != nil {
		return nil, err
	}
	if err := study.CheckSize(len(e.cases)*len(e.managers), r.Repeat); err != nil {
		return nil, err
	}
	if slices.ContainsFunc(e.cases, hasCall) {
		e.bench.Call, _ = ffmpeg.HasEncoder(ctx, "libx264") // without it the mix goes without the call, and says so
	}
	for seed := range r.Repeat {
		e.seeds = append(e.seeds, uint64(seed+1))
	}
	for _, c := range e.cases {
		if err := e.add(c); err != nil {
			return nil, err
		}
	}
	return e, nil
}

func hasCall(c *testCase) bool { return strings.Contains(c.flows, ".Call") }

func (r Request) bench() (b bench, err error) {
	if b.rate, err = units.ParseRate(r.Rate); err != nil {
		return b, badinput.Errorf("--rate: %w", err)
	}
	if b.rtt, err = units.ParseDuration(r.RTT); err != nil {
		return b, badinput.Errorf("--rtt: %w", err)
	}
	length, err := units.ParseDuration(r.Duration)
	switch b.Phase = length / 5; {
	case err != nil:
		return b, badinput.Errorf("--duration: %w", err)
	case length <= 0 || length%(5*time.Second) != 0 || length > 10*time.Minute:
		return b, badinput.Errorf("--duration %s: a case has a warm-up and four phases of whole seconds, so give a multiple of 5s, up to 10min", r.Duration)
	case !(b.rate >= 1e6 && b.rate <= 1e9):
		return b, badinput.Errorf("--rate %s: the cases are made for links of 1Mbit to 1Gbit", r.Rate)
	case b.rtt < 2*time.Millisecond || b.rtt > time.Second:
		return b, badinput.Errorf("--rtt %s: the cases are made for round trips of 2ms to 1s", r.RTT)
	case b.Buffer() < 4:
		return b, badinput.Errorf("--rate %s and --rtt %s give a buffer of under 4 packets, in which managers cannot differ: raise one of them", r.Rate, r.RTT)
	}
	return b, nil
}

func choose(only []string) (chosen []*testCase, err error) {
	within := func(c testCase, section string) bool {
		return strings.HasPrefix(c.section+".", strings.TrimSuffix(strings.TrimSpace(section), ".")+".")
	}
	for _, section := range only {
		if !slices.ContainsFunc(testCases, func(c testCase) bool { return within(c, section) }) {
			return nil, badinput.Errorf("--only %s: RFC 7928 has no test case in that section: choose from %s, or a whole section such as 8",
				section, strings.Join(Sections(), ", "))
		}
	}
	for i, c := range testCases {
		if len(only) == 0 || slices.ContainsFunc(only, func(section string) bool { return within(c, section) }) {
			chosen = append(chosen, &testCases[i])
		}
	}
	return chosen, nil
}

// add makes a case's setting for each manager.
func (e *Evaluation) add(c *testCase) error {
	for i, manager := range e.managers {
		s := &study.Setting{Label: c.section + " " + c.name + ", " + manager, Dir: path.Join(c.section+"-"+c.dir, study.FolderName(e.managers[:i+1])), Family: c.dir}
		for _, seed := range e.seeds {
			file, err := e.bench.scenario(c, seed)
			if err != nil {
				return err
			}
			scenario, err := topologies.Parse(c.dir+".yaml", []byte(file), topologies.Overrides{Queue: manager, Seed: &seed})
			if err != nil {
				return err
			}
			s.Add(scenario)
		}
		e.Settings = append(e.Settings, s)
	}
	return nil
}

// Run carries out the runs that the runner's folder lacks, and writes the scorecard and its report.
func (e *Evaluation) Run(ctx context.Context, runner *study.Runner) (*figures.Evaluation, error) {
	var result *figures.Evaluation
	err := runner.Run(ctx, e.Settings, func() (err error) {
		if result, err = e.result(runner.Dir); err != nil {
			return err
		}
		result.Command = runner.Command
		return study.Save(runner.Dir, "evaluation.json", result)
	})
	return result, err
}

func (e *Evaluation) result(dir string) (*figures.Evaluation, error) {
	b := &e.bench
	result := &figures.Evaluation{
		Version: figures.Version, Managers: e.managers, Seeds: e.seeds, Verdict: study.Verdict(e.Settings), Notes: slices.Clone(departures),
		RateBps: b.rate, RTTMs: b.rtt.Seconds() * 1000, BufferPackets: b.Buffer(), PeriodS: b.period().Seconds(),
	}
	if slices.ContainsFunc(e.cases, hasCall) && !b.Call {
		result.Notes = append(result.Notes, "9.1: the mix has no video call, because that needs an ffmpeg with libx264.")
	}
	for i, c := range e.cases {
		traffic, err := b.fill(c.traffic, c)
		scored, failed := score(dir, c, b, e.Settings[i*len(e.managers):][:len(e.managers)])
		if err = cmp.Or(err, failed); err != nil {
			return nil, err
		}
		scored.Traffic = traffic
		for m, manager := range e.managers {
			scored.Variants[m].Label = manager
		}
		result.Cases = append(result.Cases, scored)
	}
	return result, nil
}
