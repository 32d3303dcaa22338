package orchestrator

import (
	"errors"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sys/unix"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/system"
)

// checkFolder spares the user a lab that could not keep its results. The last
// word is that of results.Create, which also settles a race for the folder.
func checkFolder(dir string) error {
	if _, err := os.Lstat(filepath.Join(dir, "run.json")); err == nil {
		return badinput.Errorf("%s already holds a run, and results are never overwritten: choose another folder with --out", dir)
	}
	for at := dir; ; at = filepath.Dir(at) {
		err := unix.Access(at+"/.", unix.W_OK)
		if err == nil {
			return nil
		}
		if !errors.Is(err, fs.ErrNotExist) || at == filepath.Dir(at) {
			return badinput.Errorf("cannot write results in %s: %w: choose another folder with --out", at, err)
		}
	}
}

// manifest describes a run whose lab time zero is started. The lab is nil in a simulation.
func (r *run) manifest(started time.Time, lab *Lab) figures.Manifest {
	p := r.plan
	m := figures.Manifest{
		Version: figures.Version, RunID: r.id, Name: p.Name, Runtime: r.Runtime, Seed: p.Seed, Started: started.UTC(),
		DurationS: p.Duration.Seconds(), WarmupS: p.Warmup.Seconds(),
		Queuelab: system.Version(), Kernel: kernel(), Command: r.Command,
	}
	for i, n := range p.Nodes {
		info := figures.NodeInfo{Name: n.Name, Router: n.Router, Address: plan.Addr(i).String()}
		if lab != nil {
			info.Machine = lab.nodes[i].Machine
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

func kernel() string {
	var name unix.Utsname
	if unix.Uname(&name) != nil {
		return "unknown"
	}
	return unix.ByteSliceToString(name.Sysname[:]) + " " + unix.ByteSliceToString(name.Release[:])
}
