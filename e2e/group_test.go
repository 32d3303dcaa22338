package e2e

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/testkit/labtest"
	"github.com/queuelab/queuelab/results"
)

// routerProcesses counts the processes of a lab on netns that have a router's veths.
func routerProcesses(p *labtest.Process) (n int) {
	for _, pid := range p.Family() {
		if interfaces, _ := os.ReadFile(fmt.Sprintf("/proc/%d/net/dev", pid)); strings.Contains(string(interfaces), " ql") {
			n++
		}
	}
	return n
}

// The wires' losses follow from the seed and the order of the packets alone, so they hold under any load.
func TestRoutersTogetherAndApartLoseTheSamePackets(t *testing.T) {
	t.Parallel()
	const scenario = `
duration: 2s
warmup: 0s
topology: {kind: dumbbell, routers: 4, trunk: {rate: 100Mbit, delay: 2ms, loss: 10%%, buffer: 1000pkt}}
flows: [{name: u, kind: udp, rate: 800kbit, size: 500B, stop: %dms}]`
	losses := func(s *figures.Summary) string {
		text := fmt.Sprint(*labtest.Flow(t, s, "u").Received)
		for _, name := range []string{"r1-r2", "r2-r3", "r3-r4"} {
			l := labtest.Link(t, s, name)
			if text += fmt.Sprint(" ", l.Arrivals, l.Drops); len(l.Drops) == 0 {
				t.Errorf("%s lost nothing", name)
			}
		}
		return text
	}
	for routers, processes := range map[string]int{"": 1, "apart": 4} {
		u := newLogin(t, true)
		u.env = append(u.env, "QUEUELAB_ROUTERS="+routers)
		lab := u.up("demo", fmt.Sprintf(scenario, 1000))
		if got := routerProcesses(lab.starter); got != processes {
			t.Errorf("%d processes run the routers, want %d", got, processes)
		}
		labtest.Eventually(t, time.Minute, "the traffic's end", func() bool {
			run, err := results.Open(lab.Dir)
			return err == nil && run.Summary.DurationS >= 1.5
		})
		live := lab.down()
		// A source that was held up sends fewer packets, so the simulation sends as many.
		file := labtest.File(t, "lossy.yaml", fmt.Sprintf(scenario, 5**labtest.Flow(t, live, "u").Sent))
		if got, want := losses(live), losses(labtest.Command(t, "simulate", file, "--json").Wait(0).Summary()); got != want {
			t.Errorf("in %d processes: %s; in virtual time: %s", processes, got, want)
		}
	}
}
