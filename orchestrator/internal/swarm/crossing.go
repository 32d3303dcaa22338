package swarm

import (
	"context"
	"fmt"
	"net"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/docker/docker/api/types/network"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/orchestrator/internal/launch"
	"github.com/queuelab/queuelab/orchestrator/internal/swarm/member"
)

// overlayBytes is what VXLAN adds to a packet.
const overlayBytes = 50

// A crossing is a pair of links between routers on two machines. The arrays are
// by direction: element i belongs to link+i, and to the router that it leaves.
//
// A router hands a packet on when its transmission starts, with the time at which
// it is due, and the next router waits out the rest. So the real delay comes off
// the emulated one packet by packet, as long as it is the shorter.
type crossing struct {
	link    int
	routers [2]int
	network string
	macs    [2]net.HardwareAddr
	paths   [2]member.Path
}

func (c *crossing) delay() time.Duration { return (c.paths[0].Delay + c.paths[1].Delay) / 2 }

func (l *lab) makeCrossings(ctx context.Context) (err error) {
	// The overlay is made wide enough, and the probes tell whether the real network is.
	options := map[string]string{"com.docker.network.driver.mtu": strconv.Itoa(max(l.plan.MTU+plan.ShimBytes+overlayBytes, 1500))}
	for link := 0; link < len(l.plan.Links); link += 2 {
		c := &crossing{link: link, routers: [2]int{l.plan.Links[link].From, l.plan.Links[link].To}}
		if slices.ContainsFunc(l.parts, func(p *part) bool {
			return slices.Contains(p.nodes, c.routers[0]) && slices.Contains(p.nodes, c.routers[1])
		}) {
			continue
		}
		if c.network, err = l.makeNetwork(ctx, "link-"+strconv.Itoa(link), network.CreateOptions{Options: options}); err != nil {
			return err
		}
		l.crossings = append(l.crossings, c)
	}
	return nil
}

// measureCrossings refuses a link that the real network cannot give.
func (l *lab) measureCrossings(ctx context.Context) error {
	offsets, err := l.Offsets(ctx)
	if err != nil {
		return err
	}
	l.uncertainty = launch.Uncertainty(offsets)
	for _, c := range l.crossings {
		ends := []*task{l.tasks[c.routers[0]], l.tasks[c.routers[1]]}
		err := each(ctx, ends, func(ctx context.Context, i int, t *task) (err error) {
			c.paths[i], err = t.Probe(ctx, ends[1-i].addresses[c.network], l.plan.MTU+plan.ShimBytes)
			return err
		})
		if err != nil {
			return fmt.Errorf("measure link %s: %w", l.plan.Links[c.link].Name, err)
		}
		if mtu := min(c.paths[0].MTU, c.paths[1].MTU) - plan.ShimBytes; mtu < l.plan.MTU {
			return badinput.Errorf("%s, where the real network carries packets of at most %d bytes, and the scenario's mtu is %d: "+
				"add --set mtu=%d, give the real network an MTU of %d, or %s", l.where(c, 0), mtu, l.plan.MTU,
				mtu, l.plan.MTU+plan.ShimBytes+overlayBytes, l.keepTogether(c))
		}
		for i := range ends {
			if err := l.CheckDelay(c.link+i, l.plan.Links[c.link+i].Extremes().LeastDelay); err != nil {
				return err
			}
		}
	}
	return nil
}

// CheckDelay implements [launch.Spread].
func (l *lab) CheckDelay(link int, least time.Duration) error {
	c, direction := l.crossingOf(link)
	if c == nil {
		return nil
	}
	if needed := c.delay() + l.uncertainty; least < needed {
		return badinput.Errorf("%s, where the real delay is %v and the clocks are uncertain by %v, but its delay (less any jitter) is as low as %v: "+
			"give it more than %v, or %s", l.where(c, direction), rounded(c.delay()), rounded(l.uncertainty), least, rounded(needed), l.keepTogether(c))
	}
	return nil
}

func (l *lab) where(c *crossing, direction int) string {
	return fmt.Sprintf("link %s crosses from %s to %s", l.plan.Links[c.link+direction].Name,
		l.tasks[c.routers[direction]].machine.name, l.tasks[c.routers[1-direction]].machine.name)
}

func (l *lab) keepTogether(c *crossing) string {
	return fmt.Sprintf("pin %s and %s to one machine", l.plan.Nodes[c.routers[0]].Name, l.plan.Nodes[c.routers[1]].Name)
}

func (l *lab) describe(c *crossing) string {
	return fmt.Sprintf("%s: its real delay of %v is taken off its %v", l.where(c, 0), rounded(c.delay()), l.plan.Links[c.link].Delay)
}

func rounded(d time.Duration) time.Duration { return d.Round(time.Microsecond) }

func (l *lab) handOverCrossings(ctx context.Context, node int) (err error) {
	for _, c := range l.crossings {
		if i, t := slices.Index(c.routers[:], node), l.tasks[node]; i >= 0 {
			if c.macs[i], err = t.Cross(ctx, t.addresses[c.network], l.plan.Interface(c.link+i)); err != nil {
				return fmt.Errorf("attach link %s: %w", l.plan.Links[c.link+i].Name, err)
			}
		}
	}
	return nil
}

func (l *lab) crossingOf(link int) (c *crossing, direction int) {
	if i := slices.IndexFunc(l.crossings, func(c *crossing) bool { return c.link == link&^1 }); i >= 0 {
		c = l.crossings[i]
	}
	return c, link & 1
}

// Header implements [launch.Spread].
func (l *lab) Header(link int) []byte {
	c, direction := l.crossingOf(link)
	if c == nil {
		return nil
	}
	return slices.Concat(c.macs[1-direction], c.macs[direction])
}

// Offsets implements [launch.Spread]. The sites measure among themselves, so the
// way to the orchestrator adds no error.
func (l *lab) Offsets(ctx context.Context) (map[string]launch.Offset, error) {
	reference := l.sites[0]
	offsets := map[string]launch.Offset{reference.machine.name: {}}
	var mu sync.Mutex
	err := each(ctx, l.sites[1:], func(ctx context.Context, _ int, site *task) error {
		path, err := site.Probe(ctx, reference.addresses[l.control], 0)
		mu.Lock()
		defer mu.Unlock()
		offsets[site.machine.name] = launch.Offset{Value: -path.Offset.Value, Error: path.Offset.Error}
		return err
	})
	return offsets, err
}
