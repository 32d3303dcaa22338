// Package orchestrator takes a plan through the life of a lab: it starts the
// nodes on a runtime, admits and starts the flows, gathers the nodes' reports
// into a run folder and removes the lab. It serves queuelab's own commands.
package orchestrator

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/video/media"
	"github.com/queuelab/queuelab/orchestrator/internal/virtual"
	"github.com/queuelab/queuelab/sources/video"
	"github.com/queuelab/queuelab/topologies"
)

// Simulate is the runtime that needs no nodes: the same links in virtual time.
const Simulate = "simulate"

// A Job is one run of a scenario. Its functions may be nil.
type Job struct {
	Scenario *topologies.Scenario
	// Runtime is auto, docker, netns, swarm or [Simulate].
	Runtime string
	// Image names the node image in a registry, for a swarm.
	Image string
	// Cores, if not zero, keeps the lab whole on a machine of a swarm where so
	// many cores can be reserved, or all that the largest machine has.
	Cores float64
	// Dir is the run folder, by default a new one under runs/.
	Dir string
	// Capture names the links whose packets are saved.
	Capture []string
	// Command is the command line that repeats the run.
	Command []string

	// Say gets one line for each thing that the user should know of.
	Say func(line string)
	// Reached, if set, gets the lines that every lab says as it starts, in place of Say.
	Reached func(stage Stage, line string)
	// Started is called once the run folder exists, as the traffic starts. The
	// lab is nil in a simulation.
	Started func(dir string, m figures.Manifest, lab *Lab)
	// Progress is called after each sampling interval.
	Progress func(figures.Live)
	// Observe gets the nodes' reports of each interval, and must not keep them.
	Observe func(tick []*telemetry.Report)
}

// A Stage is a step of a lab's start.
type Stage int

// The stages.
const (
	RuntimeChosen Stage = iota
	NodesReady
)

// A Result is a finished run folder.
type Result struct {
	Dir     string
	Summary *figures.Summary
}

// Run carries out a job and leaves nothing behind but its folder. If the run
// ends early, because ctx ends or a node fails, it returns both the result so
// far and an error.
func Run(ctx context.Context, job Job) (*Result, error) {
	r := &run{Job: job, plan: job.Scenario.Plan, id: figures.NewRunID()}
	if r.Dir == "" {
		r.Dir = figures.RunDir(r.id, r.plan.Name)
	}
	defer r.closeClips()
	if err := r.prepare(ctx); err != nil {
		return nil, err
	}
	if r.Runtime == Simulate {
		return r.simulate(ctx)
	}
	return r.live(ctx)
}

// CheckJob finds what would make [Run] refuse a job, and starts nothing. It
// encodes the job's videos, which Run then finds in the cache.
func CheckJob(ctx context.Context, job Job) error {
	r := &run{Job: job, plan: job.Scenario.Plan}
	defer r.closeClips()
	if err := r.prepare(ctx); err != nil || r.Runtime == Simulate {
		return err
	}
	_, _, err := r.chooseRuntime(ctx)
	return err
}

// A run is a job with its input checked and its videos encoded.
type run struct {
	Job
	plan    *plan.Plan
	id      string
	capture []int
	clips   []*video.Clip
	notes   []string
}

// prepare finds all that is wrong with the input before anything starts.
func (r *run) prepare(ctx context.Context) error {
	if r.Runtime == Simulate {
		if err := virtual.Check(r.plan); err != nil {
			return err
		}
	}
	for _, name := range r.Capture {
		link, err := findLink(r.plan, name)
		if err != nil {
			return fmt.Errorf("--pcap: %w", err)
		}
		if !slices.Contains(r.capture, link) {
			r.capture = append(r.capture, link)
		}
	}
	if err := r.checkFolder(); err != nil {
		return err
	}
	r.note(r.Scenario.Notes...)
	for i := range r.plan.Videos {
		clip, err := video.Prepare(ctx, r.plan, i)
		if err != nil {
			return err
		}
		r.clips = append(r.clips, clip)
		r.note(clip.Notes...)
	}
	return nil
}

func (r *run) closeClips() {
	for _, clip := range r.clips {
		clip.Close()
	}
}

func (r *run) say(format string, args ...any) {
	if r.Say != nil {
		r.Say(fmt.Sprintf(format, args...))
	}
}

func (r *run) reach(stage Stage, line string) {
	if r.Reached != nil {
		r.Reached(stage, line)
	} else {
		r.say("%s", line)
	}
}

// note keeps lines for the summary.
func (r *run) note(lines ...string) {
	for _, line := range lines {
		if !slices.Contains(r.notes, line) {
			r.notes = append(r.notes, line)
		}
	}
}

// stream returns the encoded video of a flow, or nil.
func (r *run) stream(flow int) *media.Stream {
	f := &r.plan.Flows[flow]
	if f.Kind != plan.KindVideo {
		return nil
	}
	return &r.clips[f.Object.Video].Streams[slices.Index(r.plan.Videos[f.Object.Video].Flows, flow)]
}

func findLink(p *plan.Plan, name string) (int, error) {
	var trunks, access []string
	for i := range p.Links {
		switch l := &p.Links[i]; {
		case l.Name == name:
			return i, nil
		case l.Access:
			access = append(access, l.Name)
		default:
			trunks = append(trunks, l.Name)
		}
	}
	return 0, badinput.Errorf("there is no link %q: choose one of %s", name, shortList(append(trunks, access...)))
}

// shortList joins the first few names, as a large lab has too many for a message.
func shortList(names []string) string {
	const most = 12
	if len(names) > most {
		return strings.Join(names[:most], ", ") + ", ..."
	}
	return strings.Join(names, ", ")
}

// errInterrupted stands for a context that ended with no cause of its own.
var errInterrupted = errors.New("interrupted")

func whyEnded(ctx context.Context) error {
	if cause := context.Cause(ctx); !errors.Is(cause, context.Canceled) {
		return cause
	}
	return errInterrupted
}
