package swarm

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/docker/docker/api/types/container"
	"github.com/docker/docker/api/types/mount"
	"github.com/docker/docker/api/types/network"
	swarmtypes "github.com/docker/docker/api/types/swarm"

	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/nodeimage"
	"github.com/queuelab/queuelab/orchestrator/internal/docker"
	"github.com/queuelab/queuelab/orchestrator/internal/swarm/member"
	"github.com/queuelab/queuelab/orchestrator/internal/wire"
)

// A service is one that has been created, and whose tasks are awaited.
type service struct {
	// What says what it is for, and image what it runs, in the user's words.
	id, what, image string
	replicas        int
	// machine is the ID of the machine that it is bound to, if any.
	machine string
	// nanoCPUs is its reservation.
	nanoCPUs int64
}

// finishing makes a call that is not cancelled with ctx: the swarm would finish
// it anyway, later than the clean-up that follows.
func finishing[T any](ctx context.Context, call func(context.Context) (T, error)) (none T, err error) {
	if err := ctx.Err(); err != nil {
		return none, err
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), callTimeout)
	defer cancel()
	return call(ctx)
}

func (l *lab) annotations(name string) swarmtypes.Annotations {
	return swarmtypes.Annotations{Name: l.claim.Name(name), Labels: maps.Clone(l.claim.Labels)}
}

// makeNetwork makes an overlay with no way out.
func (l *lab) makeNetwork(ctx context.Context, name string, o network.CreateOptions) (id string, err error) {
	o.Driver, o.Internal, o.Labels = "overlay", true, l.claim.Labels
	made, err := finishing(ctx, func(ctx context.Context) (network.CreateResponse, error) {
		return l.api.NetworkCreate(ctx, l.claim.Name(name), o)
	})
	if err != nil {
		return "", fmt.Errorf("make an overlay network: %w", err)
	}
	return made.ID, nil
}

// spec describes a member that has no rights and never restarts.
func (l *lab) spec(name string) *swarmtypes.ServiceSpec {
	return &swarmtypes.ServiceSpec{
		Annotations: l.annotations(name),
		// The other mode needs IPVS.
		EndpointSpec: &swarmtypes.EndpointSpec{Mode: swarmtypes.ResolutionModeDNSRR},
		TaskTemplate: swarmtypes.TaskSpec{
			ContainerSpec: &swarmtypes.ContainerSpec{
				Image: l.image, Args: []string{member.Command, l.gateway.String()},
				Env:    []string{member.TaskVariable + "={{.Task.ID}}"},
				Labels: map[string]string{docker.LabelRun: l.claim.Labels[docker.LabelRun]},
				Secrets: []*swarmtypes.SecretReference{{
					SecretID: l.secret, SecretName: l.claim.Name("secret"),
					File: &swarmtypes.SecretReferenceFileTarget{Name: member.SecretFile, UID: "0", GID: "0", Mode: 0o400},
				}},
				ReadOnly: true, CapabilityDrop: []string{"ALL"}, Init: new(false), StopGracePeriod: new(time.Second),
			},
			RestartPolicy: &swarmtypes.RestartPolicy{Condition: swarmtypes.RestartPolicyConditionNone},
			Placement:     &swarmtypes.Placement{},
			Networks:      []swarmtypes.NetworkAttachmentConfig{{Target: l.control}},
			LogDriver:     &swarmtypes.Driver{Name: "none"},
		},
	}
}

func (l *lab) create(ctx context.Context, spec *swarmtypes.ServiceSpec, s service) (*service, error) {
	if s.machine != "" {
		spec.TaskTemplate.Placement.Constraints = []string{"node.id==" + s.machine}
	}
	// Swarm's own job mode will not do: Docker 20.10 keeps a removed job's tasks,
	// and evicts later labs for the cores that those had reserved.
	spec.Mode.Replicated = &swarmtypes.ReplicatedService{Replicas: new(uint64(s.replicas))}
	spec.TaskTemplate.Resources = &swarmtypes.ResourceRequirements{Reservations: &swarmtypes.Resources{NanoCPUs: s.nanoCPUs}}
	made, err := finishing(ctx, func(ctx context.Context) (swarmtypes.ServiceCreateResponse, error) {
		return l.api.ServiceCreate(ctx, *spec, swarmtypes.ServiceCreateOptions{})
	})
	if err != nil {
		return nil, fmt.Errorf("create the service of %s: %w", s.what, err)
	}
	s.id = made.ID
	return &s, nil
}

// imageID gives the name by which no engine tries to pull an image.
func (l *lab) imageID(ctx context.Context, name string) (string, error) {
	found, err := l.api.ImageInspect(ctx, name)
	if err != nil {
		return "", fmt.Errorf("look for the image %s on the manager: %w", name, err)
	}
	return found.ID, nil
}

// startSites finds each part its machine. The parts without a pin share one
// service, whose tasks the scheduler keeps apart.
func (l *lab) startSites(ctx context.Context) (err error) {
	if l.image = l.Image; l.image == "" {
		if l.image, err = l.imageID(ctx, l.claim.Image.Tag); err != nil {
			return err
		}
	}
	var services []*service
	var order, free []int
	elsewhere := []string{"node.platform.os==linux", "node.platform.arch==" + l.engine.Info().Architecture, "node.labels." + spareLabel + "!=" + spareValue}
	for i, part := range l.parts {
		if part.pin == "" {
			free = append(free, i)
			continue
		}
		s, err := l.create(ctx, l.siteSpec("site-"+strconv.Itoa(i)), l.site(part.pin, 1))
		if err != nil {
			return err
		}
		services, order, elsewhere = append(services, s), append(order, i), append(elsewhere, "node.id!="+part.pin)
	}
	if len(free) > 0 {
		spec := l.siteSpec("site")
		spec.TaskTemplate.Placement = &swarmtypes.Placement{Constraints: elsewhere, MaxReplicas: 1}
		s, err := l.create(ctx, spec, l.site("", len(free)))
		if err != nil {
			return err
		}
		services, order = append(services, s), append(order, free...)
	}
	tasks, err := l.await(ctx, services)
	l.sites = make([]*task, len(l.parts))
	for i, t := range tasks {
		l.sites[order[i]] = t
	}
	return err
}

func (l *lab) site(pin string, replicas int) service {
	var largest int64
	for _, m := range l.known {
		if pin == "" || m.id == pin {
			largest = max(largest, m.nanoCPUs)
		}
	}
	return service{what: "the lab's site", replicas: replicas, machine: pin, nanoCPUs: int64(min(l.Cores*1e9, float64(largest)))}
}

// siteSpec has what it takes to find the nodes' namespaces (the machine's /proc,
// SYS_PTRACE), enter them (SYS_ADMIN) and configure them (NET_ADMIN).
func (l *lab) siteSpec(name string) *swarmtypes.ServiceSpec {
	spec := l.spec(name)
	c := spec.TaskTemplate.ContainerSpec
	c.CapabilityAdd = []string{"CAP_SYS_PTRACE", "CAP_SYS_ADMIN", "CAP_NET_ADMIN"}
	c.Mounts = []mount.Mount{{Type: mount.TypeBind, Source: "/proc", Target: member.MachineProc}}
	if slices.ContainsFunc(l.plan.Nodes, func(n plan.Node) bool { return n.Image != "" }) {
		c.Mounts = append(c.Mounts, l.programVolume())
	}
	return spec
}

// programVolume brings this program into a user's image. The engine fills it
// from the node image when the site mounts it.
func (l *lab) programVolume() mount.Mount {
	return mount.Mount{
		Type: mount.TypeVolume, Source: docker.VolumeName(l.claim.Image), Target: nodeimage.Dir, ReadOnly: true,
		VolumeOptions: &mount.VolumeOptions{Labels: map[string]string{nodeimage.Label: "1"}},
	}
}

func (l *lab) startNodes(ctx context.Context) (err error) {
	var names []string
	for _, n := range wire.NewLayout(l.plan).Names() {
		names = append(names, n.Addr.String()+" "+n.Name)
	}
	services := make([]*service, len(l.plan.Nodes))
	for i, part := range l.parts {
		for _, node := range part.nodes {
			spec, err := l.nodeSpec(ctx, node, names)
			if err != nil {
				return err
			}
			n := l.plan.Nodes[node]
			services[node], err = l.create(ctx, spec, service{what: "node " + n.Name, image: n.Image, replicas: 1, machine: l.sites[i].machine.id})
			if err != nil {
				return err
			}
		}
	}
	l.tasks, err = l.await(ctx, services)
	return err
}

func (l *lab) nodeSpec(ctx context.Context, node int, names []string) (_ *swarmtypes.ServiceSpec, err error) {
	n, spec := l.plan.Nodes[node], l.spec(strconv.Itoa(node))
	c := spec.TaskTemplate.ContainerSpec
	spec.Labels[docker.LabelNode], c.Labels[docker.LabelNode] = n.Name, n.Name
	// The last two make the agent's namespace, and are kept from the agent.
	c.CapabilityAdd = []string{"CAP_NET_RAW", "CAP_NET_ADMIN", "CAP_SYS_NICE", "CAP_SYS_ADMIN", "CAP_SETPCAP"}
	for _, crossing := range l.crossings {
		if slices.Contains(crossing.routers[:], node) {
			spec.TaskTemplate.Networks = append(spec.TaskTemplate.Networks, swarmtypes.NetworkAttachmentConfig{Target: crossing.network})
		}
	}
	if !n.Router {
		c.Hosts = names
	}
	if n.Image != "" {
		c.Command, c.User, c.Mounts = l.claim.Image.Entrypoint, "0:0", []mount.Mount{l.programVolume()}
		c.ReadOnly, c.CapabilityDrop, c.Healthcheck = false, nil, &container.HealthConfig{Test: []string{"NONE"}}
		c.Image, err = l.imageID(ctx, n.Image)
	}
	return spec, err
}
