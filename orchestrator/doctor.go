//go:build linux

package orchestrator

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"slices"
	"strings"

	"github.com/queuelab/queuelab/internal/system/clock"
	"github.com/queuelab/queuelab/internal/video/ffmpeg"
	"github.com/queuelab/queuelab/orchestrator/internal/docker"
	"github.com/queuelab/queuelab/orchestrator/internal/netns"
)

// A Check is one finding about this machine.
type Check struct {
	Name   string `json:"name"`
	OK     bool   `json:"ok"`
	Detail string `json:"detail"`
	// Remedy is empty if OK.
	Remedy string `json:"remedy,omitempty"`
}

// Doctor examines this machine and leaves nothing behind but the node image. Labs can run if one of the
// checks named docker and netns is OK; the others tell what runs would lack.
func Doctor(ctx context.Context) []Check {
	return []Check{checkEngine(ctx), checkNamespaces(ctx), checkRealTime(), checkCongestionControls(), checkFFmpeg(ctx)}
}

func checkEngine(ctx context.Context) Check {
	engine, err := docker.Connect(ctx, promptly)
	if err == nil {
		defer engine.Close()
		err = engine.Try(ctx)
	}
	if unusable, ok := errors.AsType[*docker.Unusable](err); ok {
		return Check{docker.Name, false, unusable.Reason, unusable.Remedy}
	} else if err != nil {
		return Check{docker.Name, false, err.Error(), "try again"}
	}
	detail := engine.Version() + " at " + engine.Address() + " builds a lab"
	if !engine.Local() {
		detail += "; it cannot run this machine's programs"
	}
	return Check{Name: docker.Name, OK: true, Detail: detail}
}

func checkNamespaces(ctx context.Context) Check {
	userNamespace, err := netns.Probe(ctx)
	if err != nil {
		return Check{netns.Name, false, err.Error(), netns.Remedy}
	}
	detail := "namespaces can be made, as root"
	if userNamespace {
		detail = "namespaces can be made without root, in a user namespace"
		if _, err := exec.LookPath("nsenter"); err != nil {
			detail += "; `queuelab exec` needs nsenter, from util-linux"
		}
	}
	return Check{Name: netns.Name, OK: true, Detail: detail}
}

func checkRealTime() Check {
	const name = "real-time priority"
	allowed := make(chan bool)
	go func() { allowed <- clock.Precise() }() // the thread ends with the goroutine
	if <-allowed {
		return Check{Name: name, OK: true, Detail: "routers can run ahead of other work"}
	}
	return Check{name, false, "not allowed for this user, so on netns a busy machine delays packets more",
		"use Docker or root, or add the line `USER - rtprio 10` to /etc/security/limits.conf and log in again"}
}

func checkCongestionControls() Check {
	const name = "congestion controls"
	text, err := os.ReadFile("/proc/sys/net/ipv4/tcp_available_congestion_control")
	if err != nil {
		return Check{name, false, err.Error(), "mount /proc"}
	}
	loaded := strings.Fields(string(text))
	check := Check{Name: name, OK: true, Detail: strings.Join(loaded, ", ")}
	// Reno is in every kernel, and others matter only to a scenario that names them.
	for _, common := range []string{"cubic", "bbr"} {
		if !slices.Contains(loaded, common) {
			check.Detail += "; for " + common + ", run `sudo modprobe tcp_" + common + "`"
		}
	}
	return check
}

func checkFFmpeg(ctx context.Context) Check {
	const name, remedy = "ffmpeg", "install your system's ffmpeg package, as with `sudo apt install ffmpeg`"
	path, err := exec.LookPath(name)
	if err != nil {
		return Check{name, false, "not found: the built-in clip still streams, but PSNR and --video need it", remedy}
	}
	switch encodes, err := ffmpeg.HasEncoder(ctx, "mpeg4"); {
	case err != nil:
		return Check{name, false, err.Error(), remedy}
	case !encodes:
		return Check{name, false, path + " has no mpeg4 encoder", remedy}
	}
	return Check{Name: name, OK: true, Detail: path + ", with the mpeg4 encoder"}
}
