package reproduce

import (
	"encoding/json"
	"fmt"
	"path"
	"slices"
	"time"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/system/folder"
	"github.com/queuelab/queuelab/studies/internal/study"
)

func (r *Reproduction) judge(p part, dir string) figures.Paper {
	out := figures.Paper{
		Name: p.name, Title: p.title, Simulated: p.simulate, LengthS: p.length.Seconds(),
		Notes: slices.Concat(r.conditions(p), p.notes), Fidelity: map[figures.Verdict]int{},
	}
	all := make(seeds, p.seeds)
	for n := range all {
		all[n], out.Seeds = seed{}, append(out.Seeds, uint64(n+1))
	}
	for i, s := range p.settings {
		variant := s.Variant()
		variant.Label = p.names[i]
		out.Experiments = append(out.Experiments, variant)
		for n, one := range s.Runs {
			all[n][p.names[i]] = newRun(one, dir, p.slower)
			if one.Summary != nil {
				out.Fidelity[one.Summary.Fidelity.Verdict]++
			}
		}
	}
	add := func(kind figures.ClaimKind, claims []claim) {
		for _, c := range claims {
			values := all.values(c.measure)
			out.Claims = append(out.Claims, figures.Claim{
				Statement: c.statement, Kind: kind, Published: c.published, Unit: c.unit,
				Ours: study.Estimate(values), Rule: c.rule.text, Holds: c.rule.judge(values),
			})
		}
	}
	add(figures.Mechanism, p.claims)
	add(figures.Printed, p.printed)
	if p.details != nil {
		out.Details = p.details(all)
	}
	if p.plots != nil {
		out.Plots = p.plots(all)
	}
	return out
}

// conditions states what this reproduction was asked for.
func (r *Reproduction) conditions(p part) []string {
	text := fmt.Sprintf("Each run lasts %s s, as in the paper.", plainSeconds(p.length))
	if p.length != p.full {
		text = fmt.Sprintf("Each run lasts %s s, where the paper's last %s s.", plainSeconds(p.length), plainSeconds(p.full))
	}
	warmup := p.settings[0].Runs[0].Scenario.Plan.Warmup / time.Duration(p.slower)
	text += fmt.Sprintf(" The first %s s are left out.", plainSeconds(warmup))
	switch {
	case p.simulate:
		text += " The runs are simulated, in virtual time."
	case p.slower > 1:
		text += fmt.Sprintf(" The lab runs %d times slower, so for %s s, though TCP's timers do not; all figures are in the paper's units.",
			p.slower, plainSeconds(p.labTime()))
	}
	switch {
	case p.video && r.request.Video != "":
		text += " The video is " + path.Base(r.request.Video) + "."
	case p.video:
		text += " The video is the built-in clip, not the paper's Akiyo."
	}
	return []string{text}
}

// Read returns the result in a reproduction's folder.
func Read(dir string) (*figures.Reproduction, error) {
	r := new(figures.Reproduction)
	data, err := folder.Read(dir, File)
	if err == nil {
		err = json.Unmarshal(data, r)
	}
	if err != nil {
		return nil, badinput.Errorf("%s holds no reproduction (%w): give a folder that `queuelab reproduce` wrote", dir, err)
	}
	return r, nil
}

// ranLive reports whether p was run live, and judged by today's two kinds of claims.
func ranLive(p figures.Paper) bool { return !p.Simulated && p.LengthS > 0 }

// setBeside gives a simulated paper's claims the results that a live reproduction has for them.
func setBeside(p *figures.Paper, live *figures.Reproduction) {
	i := slices.IndexFunc(live.Papers, func(other figures.Paper) bool { return other.Name == p.Name && ranLive(other) })
	if i < 0 || !p.Simulated {
		return
	}
	other := live.Papers[i]
	p.Live = &figures.LiveRuns{Command: live.Command, LengthS: other.LengthS, Seeds: other.Seeds, Fidelity: other.Fidelity}
	for i := range p.Claims {
		c := &p.Claims[i]
		c.Live = nil
		for _, theirs := range other.Claims {
			if theirs.Statement == c.Statement && theirs.Rule == c.Rule {
				c.Live = &figures.LiveResult{Ours: theirs.Ours, Holds: theirs.Holds}
			}
		}
	}
}
