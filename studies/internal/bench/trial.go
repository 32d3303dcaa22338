package bench

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/system"
	"github.com/queuelab/queuelab/internal/system/clock"
	"github.com/queuelab/queuelab/orchestrator"
	"github.com/queuelab/queuelab/studies/internal/drawn"
	"github.com/queuelab/queuelab/topologies"
)

// A session runs trials one after another, with their folders in dir.
type session struct {
	ctx    context.Context
	dir    string
	trials int
	// runtime is that of the trials that name none, and netns if empty.
	runtime string
}

func newSession(ctx context.Context) (*session, error) {
	dir, err := os.MkdirTemp("", "queuelab-bench-")
	return &session{ctx: ctx, dir: dir}, err
}

// A trial is one lab.
type trial struct {
	// scenario is YAML, or the name of a built-in one.
	scenario string
	duration string
	// drawn takes the place of scenario.
	drawn   *drawn.Scenario
	runtime string
	edit    func(*plan.Plan)
	// packets keeps each datagram's times.
	packets bool
}

// kernel returns the trial that the kernel carries out, with the given link to d1.
func kernel(head, link, flow string) trial {
	return trial{
		scenario: fmt.Sprintf("%s\ntopology: {kind: dumbbell, routers: 1, links: [{name: r1-d1, %s}]}\nflows: [%s]", head, link, flow),
		edit:     func(p *plan.Plan) { p.Kernel = true },
	}
}

// line returns a trial of one flow across routers in a line.
func line(head string, routers int, trunk, flow string) trial {
	return trial{scenario: fmt.Sprintf("%s\ntopology: {kind: dumbbell, routers: %d, trunk: {%s}}\nflows: [%s]", head, routers, trunk, flow)}
}

func (t trial) withPackets() trial {
	t.packets = true
	return t
}

// An outcome is a trial's summary, and what the summary does not hold.
type outcome struct {
	*figures.Summary
	dir string
	// ready is the time from asking for the lab until its traffic starts, and wall that of the whole trial.
	ready, wall time.Duration
	// cores is what the nodes and the orchestrator used while the traffic ran.
	cores float64
	// memory is the nodes' proportional set size at the end, which counts shared pages once.
	memory int64
	// sent and received are of the first flow, by sequence number. A lost packet has no time.
	sent, received map[int64]time.Duration
}

func (s *session) load(t trial) (*topologies.Scenario, error) {
	overrides := topologies.Overrides{Duration: t.duration}
	switch {
	case t.drawn != nil:
		return t.drawn.Load(s.dir)
	case strings.Contains(t.scenario, ":"):
		return topologies.Parse("bench.yaml", []byte(t.scenario), overrides)
	}
	return topologies.Load(t.scenario, overrides)
}

func (s *session) run(t trial) (*outcome, error) {
	scenario, err := s.load(t)
	if err != nil {
		return nil, err
	}
	p := scenario.Plan
	if t.edit != nil {
		t.edit(p)
	}
	s.trials++
	o := &outcome{dir: filepath.Join(s.dir, fmt.Sprint(s.trials)), sent: map[int64]time.Duration{}, received: map[int64]time.Duration{}}
	job := orchestrator.Job{Scenario: scenario, Runtime: cmp.Or(t.runtime, s.runtime, "netns"), Dir: o.dir}
	var lab *orchestrator.Lab
	var cpuAtStart time.Duration
	began := time.Now()
	job.Started = func(_ string, m figures.Manifest, l *orchestrator.Lab) {
		lab, o.ready, cpuAtStart = l, m.Started.Sub(began), clock.ProcessCPU()
	}
	job.Progress = func(now figures.Live) {
		if now.Time == p.Duration && lab != nil {
			o.cores = (clock.ProcessCPU() - cpuAtStart).Seconds() / p.Duration.Seconds()
			counted := map[int]bool{}
			for node := range p.Nodes {
				if pid := lab.PID(node); !counted[pid] {
					counted[pid] = true
					o.memory += system.ProcBytes(fmt.Sprintf("/proc/%d/smaps_rollup", pid), "Pss:")
				}
			}
		}
	}
	if t.packets {
		job.Observe = o.observe
	}
	result, err := orchestrator.Run(s.ctx, job)
	if err != nil {
		return nil, err
	}
	o.Summary, o.wall = result.Summary, time.Since(began)
	o.cores += o.Fidelity.CPUCores
	return o, nil
}

// runAll runs trials in turn, and stops at the first error.
func (s *session) runAll(trials ...trial) (outcomes []*outcome, err error) {
	for _, t := range trials {
		o, err := s.run(t)
		if err != nil {
			return nil, err
		}
		outcomes = append(outcomes, o)
	}
	return outcomes, nil
}

func (o *outcome) observe(tick []*telemetry.Report) {
	for _, r := range tick {
		for _, p := range r.Sent {
			o.sent[p.Seq] = p.At
		}
		for _, p := range r.Received {
			o.received[p.Seq] = p.At
		}
	}
}

// excess returns by how many microseconds each packet took longer than fixed.
func (o *outcome) excess(fixed time.Duration) (us []float64) {
	for seq, at := range o.received {
		if sent := o.sent[seq]; sent.Seconds() >= o.WarmupS {
			us = append(us, micros(at-sent-fixed))
		}
	}
	return us
}

func micros(d time.Duration) float64 { return float64(d) / float64(time.Microsecond) }

// quantile returns zero for no values.
func quantile(values []float64, q float64) float64 {
	if len(values) == 0 {
		return 0
	}
	return stat.Quantile(q, stat.Empirical, slices.Sorted(slices.Values(values)), nil)
}
