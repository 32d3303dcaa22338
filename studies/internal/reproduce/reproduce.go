// Package reproduce runs the papers' experiments and judges their claims.
//
// Each paper is one file, which lists its experiments and its claims. A claim
// measures one number for each seed (seed.go), and a rule (rule.go) judges those
// numbers (judge.go). Neither may be changed to make a claim hold.
package reproduce

import (
	"cmp"
	"context"
	"embed"
	"fmt"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/plan/units"
	"github.com/queuelab/queuelab/studies/internal/study"
	"github.com/queuelab/queuelab/topologies"
)

// File is the name of the result in a reproduction's folder.
const File = "reproduction.json"

//go:embed scenarios
var scenarios embed.FS

type paper struct {
	name, alias, title string
	// full is the length of the paper's runs, and quick a short one. Both are in the paper's time.
	full, quick time.Duration
	// warmup is the share of a run that is left out. Zero leaves it to the scenario.
	warmup float64
	// seeds is how many a simulation needs to decide the claims.
	seeds int
	// slower, if not zero, is the factor by which a live lab's time is stretched.
	slower int
	// simulate is for a paper whose runs are too long to be live.
	simulate, video bool
	notes           []string
	// experiments takes the length of a run in the paper's time.
	experiments func(length time.Duration) []experiment
	// claims are what the mechanism is said to do, and printed the paper's figures.
	claims, printed []claim
	// details gives what is measured and not judged, a line for each.
	details func(seeds) []string
	plots   func(seeds) []figures.Plot
}

type experiment struct {
	name string
	// home names another paper that has the same experiment, whose runs then serve both.
	home string
	// scenario is a built-in one, or a file of this package.
	scenario, queue string
	set             []string
	// write, if set, gives the scenario's text for a lab that is so many times slower.
	write func(slower int) (string, error)
	// length, if not zero, replaces that of the paper's other runs.
	length time.Duration
}

type claim struct {
	statement, published, unit string
	rule                       rule
	// measure returns NaN where a seed has no value.
	measure func(seed) float64
}

func papers() []paper { return []paper{spred(), premium(), tsq(), diffred(), intserv()} }

// Names lists the papers.
func Names() (names []string) {
	for _, p := range papers() {
		names = append(names, p.name)
	}
	return names
}

func find(name string) (paper, error) {
	for _, p := range papers() {
		if strings.EqualFold(name, p.name) || p.alias != "" && strings.EqualFold(name, p.alias) {
			return p, nil
		}
	}
	return paper{}, badinput.Errorf("there is no paper %q: choose from %s", name, strings.Join(Names(), ", "))
}

// A Request is what `queuelab reproduce` was asked for.
type Request struct {
	// Papers is empty for all.
	Papers []string
	Quick  bool
	// Simulate runs all papers in virtual time.
	Simulate bool
	// Repeat is the number of seeds. Zero is each paper's own number in virtual time, and liveSeeds otherwise.
	Repeat int
	// Durations each hold TIME or PAPER=TIME.
	Durations []string
	Video     string
	// Beside is the folder of a live reproduction, whose results are shown beside the simulated ones.
	Beside string
}

// liveSeeds is the fewest that give a useful interval.
const liveSeeds = 3

// A Reproduction is a request with its scenarios loaded.
type Reproduction struct {
	// Settings holds the experiments, those that take longest first.
	Settings []*study.Setting
	request  Request
	parts    []part
	beside   *figures.Reproduction
}

// A part is one paper of a reproduction, with its seeds, slower and simulate as they apply.
type part struct {
	paper
	length time.Duration
	// settings has one entry for each of names.
	names    []string
	settings []*study.Setting
}

// Load checks a request and loads its scenarios.
func Load(request Request) (*Reproduction, error) {
	r := &Reproduction{request: request}
	if err := r.choose(); err != nil {
		return nil, err
	}
	if err := r.readBeside(); err != nil {
		return nil, fmt.Errorf("--beside: %w", err)
	}
	for i := range r.parts {
		p := &r.parts[i]
		for _, e := range p.experiments(p.length) {
			if err := study.CheckSize(len(r.Settings)+1, p.seeds); err != nil {
				return nil, err
			}
			s, err := r.setting(p, e)
			if err != nil {
				return nil, fmt.Errorf("%s %s: %w", p.name, e.name, err)
			}
			p.names, p.settings = append(p.names, e.name), append(p.settings, s)
		}
	}
	wallTime := func(s *study.Setting) time.Duration {
		if s.Simulate {
			return s.Runs[0].Scenario.Plan.Duration / 1e6 // after all live runs
		}
		return s.Runs[0].Scenario.Plan.Duration
	}
	slices.SortStableFunc(r.Settings, func(a, b *study.Setting) int { return cmp.Compare(wallTime(b), wallTime(a)) })
	return r, nil
}

// choose finds the papers and their lengths.
func (r *Reproduction) choose() error {
	wanted := map[string]bool{}
	for _, name := range r.request.Papers {
		p, err := find(name)
		if err != nil {
			return err
		}
		wanted[p.name] = true
	}
	for _, p := range papers() {
		if len(wanted) == 0 || wanted[p.name] {
			r.parts = append(r.parts, r.newPart(p))
		}
	}
	if r.request.Video != "" && !slices.ContainsFunc(r.parts, func(p part) bool { return p.video }) {
		return badinput.Errorf("--video: only spred and premium-service send video: leave it out")
	}
	for _, text := range r.request.Durations {
		if err := r.setLength(text); err != nil {
			return badinput.Errorf("--duration %s: %w", text, err)
		}
	}
	return nil
}

func (r *Reproduction) newPart(p paper) part {
	length := p.full
	if r.request.Quick {
		length = p.quick
	}
	p.simulate = p.simulate || r.request.Simulate
	if p.simulate || p.slower == 0 {
		p.slower = 1
	}
	if r.request.Quick || !p.simulate {
		p.seeds = liveSeeds
	}
	p.seeds = cmp.Or(r.request.Repeat, p.seeds)
	return part{paper: p, length: length}
}

func (r *Reproduction) readBeside() (err error) {
	if r.request.Beside == "" {
		return nil
	}
	if !r.request.Simulate {
		return badinput.Errorf("live results are shown beside simulated ones: add --runtime simulate")
	}
	if r.beside, err = Read(r.request.Beside); err != nil {
		return err
	}
	for _, live := range r.beside.Papers {
		if ranLive(live) && slices.ContainsFunc(r.parts, func(p part) bool { return p.name == live.Name }) {
			return nil
		}
	}
	return badinput.Errorf("%s has no current live results of these papers: run `queuelab reproduce` without --runtime simulate first", r.request.Beside)
}

func (r *Reproduction) setLength(text string) error {
	var only paper
	name, value, named := strings.Cut(text, "=")
	if !named {
		value = text
	}
	length, err := units.ParseDuration(value)
	if err == nil && named {
		only, err = find(name)
	}
	if err != nil {
		return err
	}
	const longest = 6 * 24 * time.Hour
	if length < time.Second || length > longest {
		return fmt.Errorf("give a time from 1s to %gh", longest.Hours())
	}
	used := false
	for i := range r.parts {
		if !named || r.parts[i].name == only.name {
			r.parts[i].length, used = length, true
		}
	}
	if !used {
		return fmt.Errorf("%s is not among the papers to run: add it, or leave this out", only.name)
	}
	return nil
}

func (p *part) labTime() time.Duration { return p.length * time.Duration(p.slower) }

// setting loads an experiment, or finds it among those of its home.
func (r *Reproduction) setting(p *part, e experiment) (*study.Setting, error) {
	for _, other := range r.parts {
		if i := slices.Index(other.names, e.name); i >= 0 && other.name == e.home && other.length == p.length && other.seeds == p.seeds {
			return other.settings[i], nil
		}
	}
	s := &study.Setting{Label: p.name + " " + e.name, Dir: path.Join(p.name, e.name), Family: p.name, Simulate: p.simulate}
	length := cmp.Or(e.length, p.labTime())
	o := topologies.Overrides{Queue: e.queue, Duration: seconds(length), Set: slices.Concat(e.set, []string{"name=" + s.Label})}
	if p.warmup > 0 {
		o.Set = append(o.Set, "warmup="+seconds(time.Duration(p.warmup*float64(length))))
	}
	if p.video {
		o.Video = r.request.Video
	}
	for n := range p.seeds {
		o.Seed = new(uint64(n + 1))
		scenario, err := e.load(p.slower, o)
		if err != nil {
			return nil, err
		}
		s.Add(scenario)
	}
	r.Settings = append(r.Settings, s)
	return s, nil
}

func (e experiment) load(slower int, o topologies.Overrides) (*topologies.Scenario, error) {
	if e.write != nil {
		text, err := e.write(slower)
		if err != nil {
			return nil, err
		}
		return topologies.Parse(e.name+".yaml", []byte(text), o)
	}
	if data, err := scenarios.ReadFile("scenarios/" + e.scenario); err == nil {
		return topologies.Parse(e.scenario, data, o)
	}
	return topologies.Load(e.scenario, o)
}

func seconds(d time.Duration) string { return plainSeconds(d) + "s" }

func plainSeconds(d time.Duration) string {
	return strings.TrimSuffix(strings.TrimRight(fmt.Sprintf("%.3f", d.Seconds()), "0"), ".")
}

// Run carries out the experiments that the runner's folder lacks, and judges the claims.
func (r *Reproduction) Run(ctx context.Context, runner *study.Runner) (*figures.Reproduction, error) {
	result := &figures.Reproduction{Version: figures.Version, Command: runner.Command, Quick: r.request.Quick}
	err := runner.Run(ctx, r.Settings, func() error {
		result.Verdict = study.Verdict(r.Settings)
		for _, p := range r.parts {
			judged := r.judge(p, runner.Dir)
			if r.beside != nil {
				setBeside(&judged, r.beside)
			}
			result.Papers = append(result.Papers, judged)
		}
		return study.Save(runner.Dir, File, result)
	})
	return result, err
}
