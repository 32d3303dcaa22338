// Package docker runs a lab in containers.
//
// Each node is a container without a network, driven through its attached
// standard streams. A helper container wires them, so the orchestrator needs no
// right but that of talking to the engine, which may be on another machine. A
// container removes itself when its input closes; a detached reaper removes
// those that cannot, should the orchestrator be killed.
package docker

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/docker/docker/api/types"
	"github.com/docker/docker/api/types/system"
	"github.com/docker/docker/client"
	"golang.org/x/sys/unix"
)

// Name is the runtime's name.
const Name = "docker"

// An Engine is a Docker engine that has answered. It is the docker runtime.
type Engine struct {
	api  *client.Client
	info system.Info
	// podman is true for Podman's service, which speaks Docker's API.
	podman bool
}

// An Unusable error tells why there is no engine to work with.
type Unusable struct {
	// Reason is a short phrase.
	Reason string
	Remedy string
}

func (u *Unusable) Error() string { return u.Reason + ": " + u.Remedy }

// Connect finds the engine as the docker command does, and gives it so long to
// answer. Unless ctx ends, the error is an [*Unusable].
func Connect(ctx context.Context, patience time.Duration) (*Engine, error) {
	options, err := settings()
	if err != nil {
		return nil, &Unusable{"the Docker settings cannot be read", err.Error()}
	}
	return connect(ctx, patience, options...)
}

func connect(ctx context.Context, patience time.Duration, options ...client.Opt) (*Engine, error) {
	api, err := client.NewClientWithOpts(append(options, client.WithAPIVersionNegotiation())...)
	if err != nil {
		return nil, &Unusable{"the Docker settings are wrong", fmt.Sprintf("check the DOCKER_* variables (%v)", err)}
	}
	if strings.HasPrefix(api.DaemonHost(), "ssh:") {
		return nil, &Unusable{"queuelab cannot reach Docker over ssh",
			"forward the socket with `ssh -NL /tmp/docker.sock:/var/run/docker.sock HOST`, and set DOCKER_HOST=unix:///tmp/docker.sock"}
	}
	e := &Engine{api: api}
	if err := e.greet(ctx, patience); err != nil {
		e.Close()
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		return nil, err
	}
	return e, nil
}

func (e *Engine) greet(ctx context.Context, patience time.Duration) error {
	brief, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	ping, err := e.api.Ping(brief)
	switch {
	case errors.Is(err, os.ErrPermission):
		return &Unusable{"this user may not use the Docker engine", "join the group docker and log in again, or use --runtime netns"}
	case err != nil:
		return &Unusable{"no Docker engine answers at " + e.Address(), "start it, check DOCKER_HOST, or use --runtime netns"}
	}
	e.api.NegotiateAPIVersionPing(ping)

	long, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	if e.info, err = e.api.Info(long); err != nil {
		return &Unusable{"the Docker engine at " + e.Address() + " does not work", err.Error()}
	}
	if version, err := e.api.ServerVersion(long); err == nil {
		e.podman = slices.ContainsFunc(version.Components, func(c types.ComponentVersion) bool { return strings.HasPrefix(c.Name, "Podman") })
	}
	// Docker names the architecture as the kernel does, and Podman as Go does.
	if _, _, arch := uname(); e.info.OSType != "linux" || e.info.Architecture != arch && e.info.Architecture != runtime.GOARCH {
		return &Unusable{fmt.Sprintf("the Docker engine runs %s/%s, not linux/%s", e.info.OSType, e.info.Architecture, arch),
			"run queuelab on a machine of the engine's kind, or use --runtime netns"}
	}
	return nil
}

// callTimeout bounds a call that must not be cancelled half-way.
const callTimeout = time.Minute

// Name returns [Name].
func (e *Engine) Name() string { return Name }

// API returns the engine's client.
func (e *Engine) API() *client.Client { return e.api }

// Info is what the engine said of itself when it was found.
func (e *Engine) Info() *system.Info { return &e.info }

// Address is where the engine listens.
func (e *Engine) Address() string { return e.api.DaemonHost() }

// Version tells the engine's release and the API version in use.
func (e *Engine) Version() string {
	product := "Docker"
	if e.podman {
		product = "Podman"
	}
	return fmt.Sprintf("%s %s (API %s)", product, e.info.ServerVersion, e.api.ClientVersion())
}

// Close drops idle connections. The engine can still be used.
func (e *Engine) Close() { e.api.Close() }

// Local reports whether the engine sees the user's files. Docker Desktop does
// not, nor does a snap, nor an engine whose socket is forwarded or mounted into a container.
func (e *Engine) Local() bool {
	name, release, _ := uname()
	return strings.HasPrefix(e.Address(), "unix://") && e.info.Name == name && e.info.KernelVersion == release && !e.snap()
}

// snap reports whether the engine is confined as Ubuntu's snap is: it has a root
// folder of its own, and AppArmor refuses a container that may gain no privileges.
func (e *Engine) snap() bool { return strings.HasPrefix(e.info.DockerRootDir, "/var/snap/") }

func (e *Engine) rootless() bool { return slices.Contains(e.info.SecurityOptions, "name=rootless") }

func uname() (name, release, arch string) {
	var u unix.Utsname
	_ = unix.Uname(&u) // fails only for a bad pointer
	return unix.ByteSliceToString(u.Nodename[:]), unix.ByteSliceToString(u.Release[:]), unix.ByteSliceToString(u.Machine[:])
}
