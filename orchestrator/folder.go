package orchestrator

import (
	"errors"
	"io/fs"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"time"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/system"
	"github.com/queuelab/queuelab/internal/text"
	"github.com/queuelab/queuelab/orchestrator/internal/capture"
	"github.com/queuelab/queuelab/results"
)

// checkFolder spares the user a lab that could not keep its results. The last
// word is that of results.Create, which also settles a race for the folder.
func (r *run) checkFolder() error {
	var names, videos []string
	if len(r.Capture) > 0 {
		names = append(names, capture.File)
	}
	for i, v := range r.plan.Videos {
		videos = append(videos, v.Name)
		names = append(names, filepath.Join("video", text.FileName(videos, i)))
	}
	dir := r.Dir
	if dir != "" {
		if err := results.Check(dir, slices.AppendSeq(names, maps.Values(outputFiles(r.plan)))...); err != nil {
			return err
		}
	}
	for at := dir; ; at = filepath.Dir(at) {
		err := system.Writable(at)
		if err == nil {
			return nil
		}
		if !errors.Is(err, fs.ErrNotExist) || at == filepath.Dir(at) {
			return badinput.Errorf("cannot write results in %s: %w: choose another folder with --out", at, err)
		}
	}
}

// outputFiles names, by flow, the files that keep what the commands print.
func outputFiles(p *plan.Plan) map[int]string {
	var names []string
	files := map[int]string{}
	for i := range p.Flows {
		if names = append(names, p.Flows[i].Name); p.Flows[i].Kind == plan.KindCommand {
			files[i] = filepath.Join("output", text.FileName(names, i)+".txt")
		}
	}
	return files
}

// manifest describes a run whose lab time zero is started. The lab is nil in a simulation.
func (r *run) manifest(started time.Time, lab *Lab) figures.Manifest {
	p := r.plan
	m := figures.Manifest{
		Version: figures.Version, RunID: r.id, Name: p.Name, Runtime: r.Runtime, Seed: p.Seed, Started: started.UTC(),
		DurationS: p.Duration.Seconds(), WarmupS: p.Warmup.Seconds(),
		Queuelab: system.Version(), Kernel: system.Kernel(), Command: r.Command,
	}
	for i, n := range p.Nodes {
		info := figures.NodeInfo{Name: n.Name, Router: n.Router, Address: plan.Addr(i).String()}
		if lab != nil {
			info.Machine = lab.nodes[i].Machine
		}
		if n.Place.Set {
			info.Latitude, info.Longitude = new(n.Place.Value.Latitude), new(n.Place.Value.Longitude)
		}
		m.Nodes = append(m.Nodes, info)
	}
	for i := range p.Links {
		l := &p.Links[i]
		info := figures.LinkInfo{
			Name: l.Name, From: p.Nodes[l.From].Name, To: p.Nodes[l.To].Name,
			DelayMs: float64(l.Delay) / float64(time.Millisecond), Queue: l.Queue.Kind, Access: l.Access,
		}
		if !math.IsInf(l.Rate, 1) {
			info.RateBps = l.Rate
		}
		m.Links = append(m.Links, info)
	}
	for i := range p.Flows {
		f := &p.Flows[i]
		info := figures.FlowInfo{Name: f.Name, Group: f.Group, Kind: string(f.Kind), Path: f.Path}
		for _, link := range f.Route {
			info.Route = append(info.Route, p.Links[link].Name)
		}
		m.Flows = append(m.Flows, info)
	}
	return m
}
