//go:build linux

package orchestrator

import (
	"io/fs"
	"math"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/system"
	"github.com/queuelab/queuelab/orchestrator/internal/docker"
	"github.com/queuelab/queuelab/orchestrator/internal/launch"
	"github.com/queuelab/queuelab/orchestrator/internal/netns"
)

// The least that an agent takes, with its share of the kernel, and what a container adds.
const (
	agentBytes, containerBytes = 5e6, 10e6
	agentThreads, agentFiles   = 5, 3
)

// room is what a lab may use of this machine.
type room struct{ bytes, threads, files int64 }

const noLimit = math.MaxInt64

// checkFit refuses a lab that this machine cannot hold.
func checkFit(rt launch.Runtime, p *plan.Plan) error {
	r := room{system.ProcBytes("/proc/meminfo", "MemAvailable:"), noLimit, softLimit(unix.RLIMIT_NOFILE)}
	if r.bytes == 0 {
		r.bytes = noLimit
	}
	if engine, ok := rt.(*docker.Engine); ok && engine.Local() {
		return r.holds(int64(len(p.Nodes)), agentBytes+containerBytes)
	} else if rt.Name() != netns.Name {
		return nil
	}
	// These agents are our own descendants, and share our limits.
	root := os.DirFS("/")
	r.bytes = min(r.bytes, cgroupLimit(root, "memory", "memory.max", "memory.limit_in_bytes"))
	if r.threads = cgroupLimit(root, "pids", "pids.max", "pids.max"); os.Geteuid() != 0 {
		r.threads = min(r.threads, softLimit(unix.RLIMIT_NPROC))
	}
	agents := int64(1)
	for _, n := range p.Nodes {
		if !n.Router {
			agents++
		}
	}
	return r.holds(agents, agentBytes)
}

func (r room) holds(agents, bytesEach int64) error {
	const tooLarge, otherwise = "%w: its %d processes need", "use fewer hosts, `queuelab simulate` or --runtime swarm"
	switch {
	case agents*bytesEach > r.bytes:
		return badinput.Errorf(tooLarge+" %d MB of memory, and %d MB can be had. Free some, or %s", system.ErrTooLarge, agents, agents*bytesEach/1e6, r.bytes/1e6, otherwise)
	case agents*agentThreads > r.threads:
		return badinput.Errorf(tooLarge+" %d threads, and %d are allowed. Raise `ulimit -u` or the cgroup's pids.max, or %s", system.ErrTooLarge, agents, agents*agentThreads, r.threads, otherwise)
	case agents*agentFiles > r.files:
		return badinput.Errorf(tooLarge+" %d open files, and %d are allowed. Raise `ulimit -n`, or %s", system.ErrTooLarge, agents, agents*agentFiles, r.files, otherwise)
	}
	return nil
}

func softLimit(resource int) int64 {
	var limit unix.Rlimit
	if unix.Getrlimit(resource, &limit) != nil {
		return noLimit
	}
	return int64(min(limit.Cur, noLimit))
}

// cgroupLimit returns the lowest limit that a controller sets for this process's
// cgroup or one above it. The limit's file has a name in each version of cgroups.
func cgroupLimit(root fs.FS, controller, version2, version1 string) int64 {
	least := int64(noLimit)
	memberships, _ := fs.ReadFile(root, "proc/self/cgroup") // no cgroups, no limit
	for line := range strings.Lines(string(memberships)) {
		_, rest, _ := strings.Cut(strings.TrimSpace(line), ":")
		controllers, group, _ := strings.Cut(rest, ":")
		file := version2
		if slices.Contains(strings.Split(controllers, ","), controller) {
			file = version1
		} else if controllers != "" {
			continue
		}
		for above := path.Join("/", group); ; above = path.Dir(above) {
			text, _ := fs.ReadFile(root, path.Join("sys/fs/cgroup", controllers, above, file))
			if limit, err := strconv.ParseInt(strings.TrimSpace(string(text)), 10, 64); err == nil {
				least = min(least, limit)
			}
			if above == "/" {
				break
			}
		}
	}
	return least
}
