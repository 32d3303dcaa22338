package e2e

import (
	"fmt"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/testkit/labtest"
)

func TestACaptureTellsWhatItLost(t *testing.T) {
	t.Parallel()
	// Large packets fill the capture's 16 MB at little cost.
	file := labtest.File(t, "capture.yaml", `
duration: 5s
warmup: 0s
mtu: 9000
topology: {kind: dumbbell, trunk: {rate: 300Mbit}}
flows: [{kind: udp, rate: 100Mbit, size: 9000B}]`)
	p := labtest.Command(t, "run", file, "--runtime", "netns", "--pcap", "r1-r2", "--out", "out", "--json").Start()
	labtest.Eventually(t, time.Minute, "samples", func() bool { return sampled(p) > 0 })
	sendSignal(t, p.Process.Pid, syscall.SIGSTOP)
	time.Sleep(4 * time.Second)
	sendSignal(t, p.Process.Pid, syscall.SIGCONT)
	s := p.Finish().Summary()

	lost := numbersIn(t, strings.Join(s.Notes, "\n"), `the capture of r1-r2 lacks (\d+) packets`)[0]
	kept := numbersIn(t, toolOutput(t, "capinfos", "-cM", filepath.Join(p.Dir, "out", "capture.pcapng")), `Number of packets: +(\d+)`)[0]
	if arrivals := labtest.Link(t, s, "r1-r2").Arrivals; int64(kept+lost) < arrivals || int64(kept+lost) > int64(*s.Flows[0].Sent) {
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
