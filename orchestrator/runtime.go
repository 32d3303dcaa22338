//go:build linux

package orchestrator

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/orchestrator/internal/docker"
	"github.com/queuelab/queuelab/orchestrator/internal/launch"
	"github.com/queuelab/queuelab/orchestrator/internal/netns"
	"github.com/queuelab/queuelab/orchestrator/internal/swarm"
	"github.com/queuelab/queuelab/orchestrator/internal/swarm/channel"
	"github.com/queuelab/queuelab/orchestrator/internal/swarm/member"
)

const (
	// The time that an engine has to answer, when it is one choice and when it was asked for.
	promptly, patiently = 3 * time.Second, 20 * time.Second
	// manyNodes is where containers take half a minute to start, and namespaces a second.
	manyNodes = 100
)

// chooseRuntime returns the runtime of that name, which can run the plan. For
// auto, why is a short phrase that tells the user how it was chosen.
func chooseRuntime(ctx context.Context, name string, p *plan.Plan) (rt launch.Runtime, why string, err error) {
	switch strings.ToLower(name) {
	case "", "auto":
		return autoRuntime(ctx, p)
	case docker.Name:
		rt, err = dockerRuntime(ctx, patiently, p)
		return rt, "", err
	case netns.Name:
		return netns.Runtime{}, "", netns.Runtime{}.Check(p)
	}
	return nil, "", badinput.Errorf("there is no runtime %q: use auto, docker, netns or swarm", name)
}

// OnSwarm reports whether a runtime's name is that of the swarm runtime.
func OnSwarm(runtime string) bool { return strings.EqualFold(runtime, swarm.Name) }

// SwarmCores returns the number of cores of each machine that can run a lab now.
func SwarmCores(ctx context.Context) ([]float64, error) {
	rt, err := swarm.Connect(ctx, patiently, swarm.Options{})
	if err != nil {
		return nil, err
	}
	return rt.Sizes(ctx)
}

// chooseRuntime adds the swarm, which alone has options, to the runtimes of one machine.
func (r *run) chooseRuntime(ctx context.Context) (launch.Runtime, string, error) {
	if !OnSwarm(r.Runtime) {
		if r.Image != "" {
			return nil, "", badinput.Errorf("--image is for a swarm: add --runtime swarm, or leave it out")
		}
		return chooseRuntime(ctx, r.Runtime, r.plan)
	}
	rt, err := swarm.Connect(ctx, patiently, swarm.Options{Image: r.Image, Cores: r.Cores, Say: func(line string) { r.say("%s", line) }})
	if err != nil {
		return nil, "", err
	}
	return rt, "", rt.Check(ctx, r.plan)
}

func dockerRuntime(ctx context.Context, patience time.Duration, p *plan.Plan) (launch.Runtime, error) {
	engine, err := docker.Connect(ctx, patience)
	if err != nil {
		return nil, err
	}
	defer engine.Close()
	if err := engine.Check(ctx, p); err != nil {
		return nil, err
	}
	return engine, nil
}

func autoRuntime(ctx context.Context, p *plan.Plan) (launch.Runtime, string, error) {
	var namespaces netns.Runtime
	if namespaces.Check(p) != nil {
		const why = "a host has an image of its own"
		rt, err := dockerRuntime(ctx, patiently, p)
		if unusable, ok := errors.AsType[*docker.Unusable](err); ok {
			err = fmt.Errorf("%s, which needs Docker, but %s", why, unusable.Reason)
		}
		return rt, why, err
	}
	if len(p.Nodes) > manyNodes {
		if _, err := netns.Probe(ctx); err == nil {
			return namespaces, fmt.Sprintf("%d containers would be slow to start", len(p.Nodes)), nil
		}
	}
	rt, err := dockerRuntime(ctx, promptly, p)
	if unusable, ok := errors.AsType[*docker.Unusable](err); ok {
		return namespaces, unusable.Reason, nil
	} else if badinput.Is(err) {
		return namespaces, "the Docker engine cannot see this machine's programs", nil
	}
	return rt, "an engine answers", err
}

// fallBack returns namespaces, and why, if the choice was left open and the engine then refused the lab.
func fallBack(asked string, p *plan.Plan, failure error) (rt launch.Runtime, why string) {
	var namespaces netns.Runtime
	unusable, refused := errors.AsType[*docker.Unusable](failure)
	if refused && (asked == "" || strings.EqualFold(asked, "auto")) && namespaces.Check(p) == nil {
		return namespaces, unusable.Reason
	}
	return nil, ""
}

// Helper runs the hidden subcommands that the runtimes start. args are the
// program's arguments without its name. If they name no such subcommand, handled is false.
func Helper(args []string) (status int, handled bool) {
	helpers := map[string]func(args []string) int{
		netns.SupervisorCommand: netns.Supervise,
		netns.JoinCommand:       netns.Join,
		listenCommand:           listen,
		docker.WireCommand:      docker.Wire,
		docker.ReapCommand:      docker.Reap,
		docker.BecomeCommand:    docker.Become,
		swarm.ReapCommand:       swarm.Reap,
		channel.GatewayCommand:  channel.Gateway,
		member.Command:          member.Main,
	}
	if len(args) == 0 || helpers[args[0]] == nil {
		return 0, false
	}
	return helpers[args[0]](args[1:]), true
}
