package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/testkit/labtest"
)

// By itself the scenario drops nothing, so every drop is the machine's, whatever its load.
func TestDropsAfterAPauseAreNamed(t *testing.T) {
	t.Parallel()
	file := labtest.File(t, "pause.yaml", `
duration: 4s
warmup: 0s
topology: {kind: dumbbell, trunk: {rate: 10Mbit, delay: 1ms, buffer: 20pkt}}
flows: [{kind: udp, rate: 6Mbit}]`)
	p := labtest.Command(t, "run", file, "--runtime", "netns", "--json", "--out", "out").Start()
	labtest.Eventually(t, time.Minute, "the traffic", func() bool {
		_, err := os.Stat(filepath.Join(p.Dir, "out", "run.json"))
		return err == nil
	})
	time.Sleep(time.Second)
	family := p.Family()
	for _, signal := range []syscall.Signal{syscall.SIGSTOP, syscall.SIGCONT} {
		for _, pid := range family {
			_ = syscall.Kill(pid, signal) // on a slow machine the run may be over
		}
		time.Sleep(80 * time.Millisecond)
	}
	s := p.Finish().Summary()
	drops, reasons := figures.Total(labtest.Link(t, s, "r1-r2").Drops), strings.Join(s.Fidelity.Reasons, "\n")
	if drops > 0 && !strings.Contains(reasons, "at link r1-r2 followed a burst") || s.Fidelity.BurstDrops > drops || strings.Contains(reasons, "audit") {
		t.Errorf("%d drops: %+v", drops, s.Fidelity)
	}
}
