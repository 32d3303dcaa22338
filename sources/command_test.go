package sources

import (
	"bufio"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/system/clock"
)

func startScript(t *testing.T, script string, span time.Duration) *Host {
	h, err := Open(planOf(span, plan.Flow{Kind: plan.KindCommand, Command: []string{"sh", "-c", script}}), 0, nil)
	must(t, err)
	t.Cleanup(func() { must(t, h.Close()) })
	h.Start(clock.Lab{Epoch: clock.Monotonic()})
	return h
}

// outputUntil collects until the text has the given end, or else the program has exited.
func outputUntil(t *testing.T, h *Host, end string) (text string, last telemetry.Output) {
	for deadline := time.Now().Add(20 * time.Second); time.Now().Before(deadline); time.Sleep(5 * ms) {
		var r telemetry.Report
		must(t, h.Collect(&r))
		for _, last = range r.Output {
			text += string(last.Text)
		}
		if last.Exited || end != "" && strings.HasSuffix(text, end) {
			return text, last
		}
	}
	t.Fatalf("the program goes on, after %q", text)
	return
}

func awaitDeath(t *testing.T, pid string) {
	for deadline := time.Now().Add(10 * time.Second); time.Now().Before(deadline); time.Sleep(5 * ms) {
		if stat, err := os.ReadFile("/proc/" + pid + "/stat"); err != nil || strings.Contains(string(stat), ") Z ") {
			return
		}
	}
	t.Errorf("process %s lives on", pid)
}

func TestCommandOutputAndStatus(t *testing.T) {
	for _, c := range []struct {
		script, text string
		span         time.Duration
		status       int
	}{
		{"echo out; echo err >&2; cat; exit 3", "out\nerr\n", time.Minute, 3},
		{"kill -USR1 $$", "", time.Minute, 138},
		{"(sleep 0.1; echo late) &", "late\n", time.Minute, 0},
		{"exec sleep 30", "", 500 * ms, -1},
	} {
		if text, last := outputUntil(t, startScript(t, c.script, c.span), ""); text != c.text || last.Status != c.status {
			t.Errorf("%s: printed %q with status %d", c.script, text, last.Status)
		}
	}
}

func TestCommandOutputIsBounded(t *testing.T) {
	text, _ := outputUntil(t, startScript(t, "echo first; head -c 20000000 /dev/zero; echo last", time.Minute), "")
	note := fmt.Sprintf("\n[queuelab: %d bytes of output left out]\n", 20000011-outputHead-outputTail)
	if len(text) != outputHead+len(note)+outputTail || !strings.HasPrefix(text, "first\n") || !strings.HasSuffix(text, "last\n") || !strings.Contains(text, note) {
		t.Errorf("kept %d bytes", len(text))
	}
}

func TestCommandGetsTermThenKill(t *testing.T) {
	h := startScript(t, `trap "" TERM; sleep 30 & trap "echo bye" TERM; echo $!; wait; wait`, time.Minute)
	child, _ := outputUntil(t, h, "\n")
	h.Stop()
	if text, last := outputUntil(t, h, ""); text != "bye\n" || last.Status != -1 {
		t.Errorf("printed %q with status %d", text, last.Status)
	}
	awaitDeath(t, strings.TrimSpace(child))
}

func TestCommandDiesWithTheAgent(t *testing.T) {
	const asAgent = "QUEUELAB_TEST_AS_AGENT"
	if os.Getenv(asAgent) != "" {
		text, _ := outputUntil(t, startScript(t, "sleep 30 & sleep 0.2; echo $$ $!; wait", time.Minute), "\n")
		fmt.Print(text)
		time.Sleep(30 * time.Second)
		return
	}
	agent := exec.Command("/proc/self/exe", "-test.run=^"+t.Name()+"$")
	agent.Env = append(os.Environ(), asAgent+"=1")
	out, err := agent.StdoutPipe()
	must(t, err)
	must(t, agent.Start())
	var shell, child int
	_, err = fmt.Fscan(bufio.NewReader(out), &shell, &child)
	must(t, agent.Process.Kill())
	must(t, err)
	if agent.Wait() == nil {
		t.Error("the agent ended by itself")
	}
	awaitDeath(t, fmt.Sprint(shell))
	awaitDeath(t, fmt.Sprint(child))
}
