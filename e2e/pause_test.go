package e2e

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/testkit/labtest"
)

// runUntilTraffic starts a run on namespaces, and returns when its flows have begun.
func runUntilTraffic(t *testing.T, args ...string) *labtest.Process {
	t.Helper()
	p := labtest.Command(t, append([]string{"run", "--runtime", "netns", "--out", "out"}, args...)...).Start()
	labtest.Eventually(t, time.Minute, "the traffic", func() bool {
		_, err := os.Stat(filepath.Join(p.Dir, "out", "run.json"))
		return err == nil
	})
	return p
}

// pause stops the processes for a while.
func pause(length time.Duration, pids ...int) (err error) {
	signalAll := func(s syscall.Signal) {
		for _, pid := range pids {
			err = errors.Join(err, syscall.Kill(pid, s))
		}
	}
	signalAll(syscall.SIGSTOP)
	time.Sleep(length)
	signalAll(syscall.SIGCONT)
	return err
}

// By itself the scenario drops nothing, so every drop is the machine's, whatever its load.
func TestDropsAfterAPauseAreNamed(t *testing.T) {
	t.Parallel()
	file := labtest.File(t, "pause.yaml", `
duration: 4s
warmup: 0s
topology: {kind: dumbbell, trunk: {rate: 10Mbit, delay: 1ms, buffer: 20pkt}}
flows: [{kind: udp, rate: 6Mbit}]`)
	p := runUntilTraffic(t, file, "--json")
	time.Sleep(time.Second)
	_ = pause(80*time.Millisecond, p.Family()...) // on a slow machine the run may be over
	s := p.Finish().Summary()
	drops, reasons := figures.Total(labtest.Link(t, s, "r1-r2").Drops), strings.Join(s.Fidelity.Reasons, "\n")
	if drops > 0 && !strings.Contains(reasons, "at link r1-r2 followed a burst") || s.Fidelity.BurstDrops > drops || strings.Contains(reasons, "audit") {
		t.Errorf("%d drops: %+v", drops, s.Fidelity)
	}
}

// The kernel's TCP and the routers carry on, so no packet is late. Only the transfers are.
func TestStoppedHostsOfAWebFlowAreInvalid(t *testing.T) {
	t.Parallel()
	p := runUntilTraffic(t, labtest.File(t, "web.yaml", `
duration: 8s
warmup: 0s
topology: {kind: dumbbell, trunk: {rate: 10Mbit, delay: 5ms}}
flows: [{kind: web, load: 20%, size: 10kB}]`))
	router := p.Router()
	hosts := slices.DeleteFunc(p.Family(), func(pid int) bool { return pid == router || pid == p.Process.Pid })
	_ = pause(2*time.Second, hosts...) // a passing child may have ended
	wantText(t, p.Wait(3).Out(), "invalid", "behind")
}
