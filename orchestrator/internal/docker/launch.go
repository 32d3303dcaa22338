package docker

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"sync"

	"github.com/containerd/errdefs"
	"github.com/docker/docker/api/types/container"
	"golang.org/x/sync/errgroup"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/orchestrator/internal/launch"
	"github.com/queuelab/queuelab/orchestrator/internal/proc"
	"github.com/queuelab/queuelab/orchestrator/internal/wire"
)

// parallel is how many containers are started or removed at once.
const parallel = 16

// nodeCaps allow packet sockets, routes and congestion controls, and real-time priority.
var nodeCaps = []string{"NET_RAW", "NET_ADMIN", "SYS_NICE"}

// Check returns bad input if the engine cannot run a plan.
func (e *Engine) Check(ctx context.Context, p *plan.Plan) error {
	viewers := viewers(p)
	for i, n := range p.Nodes {
		if viewers[i] && !e.Local() {
			return badinput.Errorf("host %s runs a program of this machine, which the Docker engine at %s cannot see: "+
				"give the host an image that has the program, or use --runtime netns", n.Name, e.Address())
		}
		if n.Image == "" {
			continue
		}
		_, err := e.api.ImageInspect(ctx, n.Image)
		if errdefs.IsNotFound(err) || errdefs.IsInvalidArgument(err) {
			return badinput.Errorf("host %s names the image %q, which the Docker engine does not have, and queuelab never pulls: "+
				"check the name, or run `docker pull` or `docker build` first", n.Name, n.Image)
		} else if err != nil {
			return fmt.Errorf("look for the image of host %s: %w", n.Name, err)
		}
	}
	return nil
}

// viewers returns the hosts that run programs of the user's machine.
func viewers(p *plan.Plan) map[int]bool {
	hosts := map[int]bool{}
	for i := range p.Flows {
		if f := &p.Flows[i]; f.Kind == plan.KindCommand && p.Nodes[f.Src].Image == "" {
			hosts[f.Src] = true
		}
	}
	return hosts
}

type lab struct {
	*Claim
	// life ends with the lab, and closes its connections.
	life  context.Context
	nodes []launch.Node
	close func() error
}

func (l *lab) Nodes() []launch.Node { return l.nodes }
func (l *lab) Close() error         { return l.close() }

// Launch implements [launch.Runtime].
func (e *Engine) Launch(ctx context.Context, runID string, p *plan.Plan) (launch.Lab, error) {
	if err := e.Check(ctx, p); err != nil {
		return nil, err
	}
	l, err := e.newLab(ctx, runID)
	if err != nil {
		return nil, e.refusal(ctx, err)
	}
	if err := l.build(ctx, p); err != nil {
		return nil, errors.Join(e.refusal(ctx, err), l.Close())
	}
	return l, nil
}

func (e *Engine) newLab(ctx context.Context, runID string) (*lab, error) {
	claim, err := e.Claim(ctx, runID, ReapCommand)
	if err != nil {
		return nil, err
	}
	life, end := context.WithCancel(context.Background())
	l := &lab{Claim: claim, life: life}
	l.close = sync.OnceValue(func() error {
		end()
		for _, n := range l.nodes {
			if n.Stream != nil {
				n.Stream.Close()
			}
		}
		return claim.Settle(callTimeout, (*Engine).Sweep)
	})
	return l, nil
}

func (l *lab) build(ctx context.Context, p *plan.Plan) error {
	job := wiring{Layout: wire.NewLayout(p), PIDs: make([]int, len(p.Nodes))}
	specs, err := l.nodeSpecs(p, job.Layout)
	if err != nil {
		return err
	}
	l.nodes = make([]launch.Node, len(specs))
	var helper *session
	group, starting := errgroup.WithContext(ctx)
	group.SetLimit(parallel)
	group.Go(func() (err error) {
		if helper, err = l.engine.start(starting, l.life, l.helperSpec()); err != nil {
			return fmt.Errorf("start the container that wires the lab: %w", err)
		}
		return nil
	})
	for i, s := range specs {
		group.Go(func() (err error) {
			if job.PIDs[i], err = l.startNode(starting, s, &l.nodes[i]); err != nil {
				return fmt.Errorf("start node %s: %w", p.Nodes[i].Name, err)
			}
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	there, err := job.ask(ctx, helper)
	if err != nil {
		return err
	}
	for i := range l.nodes {
		switch {
		case there.Boot != l.owner.Boot:
			l.nodes[i].Machine = l.engine.machine(there)
		case there == l.owner.Place:
			l.nodes[i].PID = job.PIDs[i]
		}
	}
	return nil
}

// machine names an engine's machine, which is not this one.
func (e *Engine) machine(there proc.Place) string {
	if e.info.Name == "" {
		return there.Boot
	}
	return e.info.Name
}

// startNode returns the agent's process on the engine's machine.
func (l *lab) startNode(ctx context.Context, s *spec, node *launch.Node) (pid int, err error) {
	started, err := l.engine.start(ctx, l.life, s)
	if err != nil {
		return 0, err
	}
	stream, tail := started.split()
	node.Stream, node.LastWords = stream, tail.String
	node.Door = launch.Door{Runtime: Name, Engine: l.engine.Address(), Container: started.id}
	if !l.engine.Local() {
		node.Door.Refusal = fmt.Sprintf("the lab runs on the Docker engine at %s, which cannot see this machine's programs: "+
			"use `docker exec` on a host that has an image of its own, or start the lab with --runtime netns", l.engine.Address())
	}
	state, err := l.engine.api.ContainerInspect(ctx, started.id)
	if errdefs.IsNotFound(err) || err == nil && state.State.Pid == 0 {
		return 0, fmt.Errorf("it ended at once: %s", tail)
	} else if err != nil {
		return 0, err
	}
	return state.State.Pid, nil
}

func (l *lab) nodeSpecs(p *plan.Plan, layout wire.Layout) ([]*spec, error) {
	var names []string
	for _, n := range layout.Names() {
		names = append(names, n.Name+":"+n.Addr.String())
	}
	specs, viewers := make([]*spec, len(p.Nodes)), viewers(p)
	for i, n := range p.Nodes {
		s := l.spec(strconv.Itoa(i), launch.AgentCommand)
		s.config.Labels[LabelNode], s.host.CapAdd, specs[i] = n.Name, nodeCaps, s
		if n.Router {
			// It still gets a namespace, and the engine saves the work of a sandbox.
			s.config.NetworkDisabled = true
			continue
		}
		s.config.Hostname, s.host.ExtraHosts, s.host.DNS = layout[i].Hostname, names, []string{wire.Nameserver}
		if n.Image != "" {
			s.useImage(n.Image)
		} else if viewers[i] {
			if err := l.engine.viewMachine(s, slices.Concat(s.config.Entrypoint, s.config.Cmd)); err != nil {
				return nil, err
			}
		}
	}
	return specs, nil
}

// useImage runs the agent in a user's image, whose programs expect what
// `docker run` gives them: a root to write to, and the default capabilities.
func (s *spec) useImage(name string) {
	s.config.Image, s.config.User = name, "0:0"
	s.config.Healthcheck = &container.HealthConfig{Test: []string{"NONE"}}
	s.host.ReadonlyRootfs, s.host.CapDrop = false, nil
}
