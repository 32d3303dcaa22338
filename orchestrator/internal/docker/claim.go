package docker

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"
	"strings"
	"time"

	"github.com/docker/docker/api/types/container"
	"github.com/docker/docker/api/types/filters"

	"github.com/queuelab/queuelab/nodeimage"
	"github.com/queuelab/queuelab/orchestrator/internal/proc"
)

// The labels of everything that is made for a lab.
const (
	LabelRun   = "queuelab.run"
	LabelLab   = "queuelab.lab"   // random, whatever the run is called
	labelOwner = "queuelab.owner" // the orchestrator's proc.ID, in JSON
	LabelNode  = "queuelab.node"
)

// OfLab selects what belongs to the lab with that token.
func OfLab(token string) filters.Args { return withLabels(LabelLab + "=" + token) }

// OfAnyLab selects what belongs to a lab.
func OfAnyLab() filters.Args { return withLabels(LabelRun, LabelLab, labelOwner) }

// A Claim is one lab's hold on an engine: the engine has the node image, and a
// reaper stands by to remove what has the claim's labels.
type Claim struct {
	Image  *nodeimage.Image
	Labels map[string]string
	// Token is the value of [LabelLab].
	Token string

	engine *Engine
	owner  proc.ID
	reaper *reaper
}

// Claim begins a lab. The reaper is this program with the hidden subcommand reapCommand.
func (e *Engine) Claim(ctx context.Context, runID, reapCommand string) (c *Claim, err error) {
	c = &Claim{engine: e, Token: strings.ToLower(rand.Text()[:10])}
	if c.Image, err = nodeimage.Own(); err != nil {
		return nil, err
	}
	if err := e.ensureImage(ctx, c.Image); err != nil {
		return nil, err
	}
	if c.owner, err = proc.Identify(os.Getpid()); err != nil {
		return nil, err
	}
	owner, err := json.Marshal(c.owner)
	if err != nil {
		return nil, err
	}
	c.Labels = map[string]string{LabelRun: runID, LabelLab: c.Token, labelOwner: string(owner)}
	c.reaper, err = startReaper(reapCommand, c.Token)
	return c, err
}

// Name returns the engine's name for something of the lab.
func (c *Claim) Name(own string) string { return "queuelab-" + c.Token + "-" + own }

// Settle removes the lab, or else sets the reaper to it. It is called once.
func (c *Claim) Settle(patience time.Duration, sweep Sweep) error {
	defer c.engine.Close()
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	if _, err := sweep(c.engine, ctx, c.Token); err != nil {
		c.reaper.release()
		return fmt.Errorf("remove the lab (`queuelab clean` will try again): %w", err)
	}
	c.reaper.dismiss()
	return nil
}

func (c *Claim) spec(name string, args ...string) *spec {
	s := c.engine.newSpec(c.Image, c.Labels, args...)
	s.name = c.Name(name)
	return s
}

// Attend runs a hidden subcommand in a container without rights on one network,
// until life ends. It returns the container's standard streams and its address.
func (c *Claim) Attend(ctx, life context.Context, network, command string) (io.ReadWriteCloser, netip.Prefix, error) {
	s := c.spec(strings.TrimLeft(command, "_"), command)
	s.host.NetworkMode = container.NetworkMode(network)
	started, err := c.engine.start(ctx, life, s)
	if err != nil {
		return nil, netip.Prefix{}, err
	}
	stream, lastWords := started.split()
	state, err := c.engine.api.ContainerInspect(ctx, started.id)
	if err == nil {
		for _, endpoint := range state.NetworkSettings.Networks {
			if address, err := netip.ParseAddr(endpoint.IPAddress); err == nil {
				return stream, netip.PrefixFrom(address, endpoint.IPPrefixLen), nil
			}
		}
		err = fmt.Errorf("it ended at once: %s", lastWords)
	}
	return nil, netip.Prefix{}, errors.Join(err, stream.Close())
}
