package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/testkit/labtest"
	"github.com/queuelab/queuelab/results"
)

func TestACaptureTellsWhatItLost(t *testing.T) {
	t.Parallel()
	// Large packets fill the capture's 16 MB at little cost.
	lab := newLogin(t, true).up("demo", `
duration: 600s
warmup: 0s
mtu: 9000
topology: {kind: dumbbell, trunk: {rate: 300Mbit}}
flows: [{kind: udp, rate: 200Mbit, size: 9000B}]`, "--pcap", "r1-r2")
	counters := fmt.Sprintf("/proc/%d/net/dev", lab.starter.Router())
	delivered := func() float64 {
		text, err := os.ReadFile(counters)
		must(t, err)
		return slices.Max(numbersIn(t, string(text), `ql\d+:(?: *\d+ ){8} *(\d+)`))
	}
	sendSignal(t, lab.PID, syscall.SIGSTOP)
	before := delivered()
	labtest.Eventually(t, time.Minute, "80 MB of traffic", func() bool { return delivered() > before+80e6 })
	sendSignal(t, lab.PID, syscall.SIGCONT)
	labtest.Eventually(t, time.Minute, "the samples", func() bool {
		run, err := results.Open(lab.Dir)
		return err == nil && run.Summary.DurationS > 3
	})
	s := lab.down()

	lost := numbersIn(t, strings.Join(s.Notes, "\n"), `the capture of r1-r2 lacks (\d+) packets`)[0]
	kept := numbersIn(t, toolOutput(t, "capinfos", "-cM", filepath.Join(lab.Dir, "capture.pcapng")), `Number of packets: +(\d+)`)[0]
	if arrivals := labtest.Link(t, s, "r1-r2").Arrivals; int64(kept+lost) < arrivals {
		t.Errorf("the file has %v packets and lacks %v, of %d", kept, lost, arrivals)
	}
	if s.Fidelity.RouterRSSBytes > 64e6 {
		t.Errorf("the routers grew to %d bytes", s.Fidelity.RouterRSSBytes)
	}
}

func TestARouterAnswersAPingInFragments(t *testing.T) {
	t.Parallel()
	lab := newLogin(t, true).up("demo", emptyLab)
	for _, size := range []int{1473, 4000} {
		out := lab.exec("s1", "ping", "-n", "-c", "1", "-s", fmt.Sprint(size), "r2").Wait(0).Out()
		if wantText(t, out, fmt.Sprint(size+8, " bytes from")); strings.Contains(out, "wrong data") || strings.Contains(out, "BAD") {
			t.Error(out)
		}
	}
	lab.down()
}

func TestALabBeyondTheLimitsIsRefused(t *testing.T) {
	t.Parallel()
	p := labtest.Command(t, "run", labtest.File(t, "wide.yaml", "topology: {kind: dumbbell, paths: 100}\nflows: []"), "--runtime", "netns")
	wrap(t, p, append([]string{"prlimit", "--nofile=200:200"}, p.Args...)...)
	wantText(t, p.Wait(2).Err(), "too large for this machine", "ulimit -n")
}
