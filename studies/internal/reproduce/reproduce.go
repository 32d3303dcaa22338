// Package reproduce runs the papers' experiments and judges their claims.
//
// Each paper is one file, which lists its experiments and its claims. A claim
// measures one number for each seed (seed.go), and a rule (rule.go) judges those
// numbers. Neither may be changed to make a claim hold.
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
	// slower, if not zero, is the factor by which the lab's time is stretched.
	slower          int
	simulate, video bool
	notes           []string
	// experiments takes the length of a run in the lab's time.
	experiments func(length time.Duration) []experiment
	claims      []claim
	// details gives the curves behind the claims, a line for each.
	details func(seeds) []string
}

type experiment struct {
	name string
	// home names another paper that has the same experiment, whose runs then serve both.
	home string
	// scenario is a built-in one, or a file of this package.
	scenario, queue string
	set             []string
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
	Repeat int
	// Durations each hold TIME or PAPER=TIME.
	Durations []string
	Video     string
}

// A Reproduction is a request with its scenarios loaded.
type Reproduction struct {
	// Settings holds the experiments, those that take longest first.
	Settings []*study.Setting
	request  Request
	parts    []part
}

// A part is one paper of a reproduction.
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
	for i := range r.parts {
		p := &r.parts[i]
		for _, e := range p.experiments(p.labTime()) {
			if err := study.CheckSize(len(r.Settings)+1, request.Repeat); err != nil {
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
			return 0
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
		length := p.full
		if r.request.Quick {
			length = p.quick
		}
		if len(wanted) == 0 || wanted[p.name] {
			r.parts = append(r.parts, part{paper: p, length: length})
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

func (p *part) labTime() time.Duration { return p.length * time.Duration(max(p.slower, 1)) }

// setting loads an experiment, or finds it among those of its home.
func (r *Reproduction) setting(p *part, e experiment) (*study.Setting, error) {
	for _, other := range r.parts {
		if i := slices.Index(other.names, e.name); i >= 0 && other.name == e.home && other.length == p.length {
			return other.settings[i], nil
		}
	}
	s := &study.Setting{Label: p.name + " " + e.name, Dir: path.Join(p.name, e.name), Family: p.name, Simulate: p.simulate}
	o := topologies.Overrides{Queue: e.queue, Duration: seconds(p.labTime()), Set: slices.Concat(e.set, []string{"name=" + s.Label})}
	if p.warmup > 0 {
		o.Set = append(o.Set, "warmup="+seconds(time.Duration(p.warmup*float64(p.labTime()))))
	}
	if p.video {
		o.Video = r.request.Video
	}
	for n := range r.request.Repeat {
		o.Seed = new(uint64(n + 1))
		scenario, err := load(e.scenario, o)
		if err != nil {
			return nil, err
		}
		s.Add(scenario)
	}
	r.Settings = append(r.Settings, s)
	return s, nil
}

func load(name string, o topologies.Overrides) (*topologies.Scenario, error) {
	if data, err := scenarios.ReadFile("scenarios/" + name); err == nil {
		return topologies.Parse(name, data, o)
	}
	return topologies.Load(name, o)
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
			result.Papers = append(result.Papers, r.judge(p, runner.Dir))
		}
		return study.Save(runner.Dir, File, result)
	})
	return result, err
}

func (r *Reproduction) judge(p part, dir string) figures.Paper {
	out := figures.Paper{Name: p.name, Title: p.title, Notes: slices.Concat(r.conditions(p), p.notes), Fidelity: map[figures.Verdict]int{}}
	all := make(seeds, r.request.Repeat)
	for n := range all {
		all[n], out.Seeds = seed{}, append(out.Seeds, uint64(n+1))
	}
	for i, s := range p.settings {
		variant := s.Variant()
		variant.Label = p.names[i]
		out.Experiments = append(out.Experiments, variant)
		for n, one := range s.Runs {
			all[n][p.names[i]] = newRun(one, dir)
			if one.Summary != nil {
				out.Fidelity[one.Summary.Fidelity.Verdict]++
			}
		}
	}
	for _, c := range p.claims {
		values := all.values(c.measure)
		out.Claims = append(out.Claims, figures.Claim{
			Statement: c.statement, Published: c.published, Unit: c.unit,
			Ours: study.Estimate(values), Rule: c.rule.text, Holds: c.rule.judge(values),
		})
	}
	if p.details != nil {
		out.Details = p.details(all)
	}
	return out
}

// conditions states what this reproduction was asked for.
func (r *Reproduction) conditions(p part) []string {
	text := fmt.Sprintf("Each run lasts %s s, as in the paper.", plainSeconds(p.length))
	if p.length != p.full {
		text = fmt.Sprintf("Each run lasts %s s, where the paper's last %s s.", plainSeconds(p.length), plainSeconds(p.full))
	}
	warmup := p.settings[0].Runs[0].Scenario.Plan.Warmup / time.Duration(max(p.slower, 1))
	text += fmt.Sprintf(" The first %s s are left out.", plainSeconds(warmup))
	switch {
	case p.slower > 0:
		text += fmt.Sprintf(" The lab runs %d times slower, so for %s s; all figures are in the paper's units.", p.slower, plainSeconds(p.labTime()))
	case p.simulate:
		text += " The runs are simulated, in virtual time."
	case p.video && r.request.Video != "":
		text += " The video is " + path.Base(r.request.Video) + "."
	case p.video:
		text += " The video is the built-in clip, not the paper's Akiyo."
	}
	return []string{text}
}
