package e2e

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/testkit/labtest"
)

const overloadedLink = `duration: 3s
warmup: 1s
topology: {kind: dumbbell, trunk: {rate: 200kbit, delay: 100ms, buffer: 10pkt}}
flows: [{name: load, kind: udp, rate: 400kbit}]
`

func decodeStudy[T figures.Comparison | figures.Reproduction](t *testing.T, text string) (study T) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &study); err != nil {
		t.Fatalf("%v\n%s", err, text)
	}
	return study
}

func comparedRow(t *testing.T, c figures.Comparison, subject, metric string) figures.Row {
	t.Helper()
	for _, row := range c.Rows {
		if row.Subject == subject && row.Metric == metric {
			return row
		}
	}
	t.Fatalf("no row for %s of %s", metric, subject)
	return figures.Row{}
}

func TestCompareSweepsInVirtualTime(t *testing.T) {
	t.Parallel()
	args := []string{
		"compare", labtest.File(t, "a.yaml", overloadedLink), "--runtime", "simulate", "--repeat", "3", "--out", "out",
		"--queue", "droptail,{kind: red, min_th: 2, max_th: 4, w_q: 0.5}", "--vary", "topology.trunk.buffer=10pkt,20pkt", "--pcap", "r1-r2",
	}
	p := labtest.Command(t, append(args, "--json")...).Wait(0)
	c := decodeStudy[figures.Comparison](t, p.Out())
	// A packet takes 40 ms, so ten more in a full buffer add 400.
	delay := comparedRow(t, c, "load", "delay_ms.p99")
	if d := delay.Differences; len(d) != 4 || d[1].N != 3 || d[1].Mean < 390 || d[1].Mean > 410 || d[2].Mean > -100 {
		t.Errorf("%+v", delay)
	}
	for _, name := range []string{"comparison.json", "comparison.csv", "report.html", c.Variants[3].Runs[2] + "/capture.pcapng"} {
		if _, err := os.Stat(filepath.Join(p.Dir, "out", name)); err != nil {
			t.Error(err)
		}
	}

	again := labtest.Command(t, args...)
	again.Dir = p.Dir
	if again.Wait(0); !strings.Contains(again.Err(), "12 of 12 runs are already") || !strings.Contains(again.Out(), "95% intervals") {
		t.Error(again.Err(), again.Out())
	}
	other := labtest.Command(t, append(args, "--seed", "9")...)
	other.Dir = p.Dir
	if other.Wait(2); !strings.Contains(other.Err(), "different study") {
		t.Error(other.Err())
	}
}

func TestAnInterruptedComparisonPrintsTheCommandThatResumesIt(t *testing.T) {
	t.Parallel()
	p := labtest.Command(t, "compare", labtest.File(t, "it's.yaml", overloadedLink), "--runtime", "netns", "--parallel", "1", "--json",
		"--vary", "flows.load.rate=100kbit,400kbit").Start()
	labtest.Eventually(t, time.Minute, "the second run", func() bool {
		begun, _ := filepath.Glob(filepath.Join(p.Dir, "runs/*/*/*/run.json"))
		return len(begun) == 2
	})
	if err := p.Process.Signal(os.Interrupt); err != nil {
		t.Fatal(err)
	}
	_, command, found := strings.Cut(p.Wait(1).Err(), "1 of 2 runs finished\nTo go on from here:\n")
	if !found {
		t.Fatal(p.Err())
	}

	var messages strings.Builder
	resume := exec.CommandContext(t.Context(), "sh", "-c", command)
	resume.Dir, resume.Env, resume.Stderr = p.Dir, p.Env, &messages
	out, err := resume.Output()
	if err != nil || !strings.Contains(messages.String(), "1 of 2 runs are already") {
		t.Fatalf("%s: %v\n%s", command, err, &messages)
	}
	loss := comparedRow(t, decodeStudy[figures.Comparison](t, string(out)), "load", "loss").Values
	if loss[0].Mean != 0 || loss[1].Mean < 0.4 || loss[1].Mean > 0.6 {
		t.Errorf("loss %+v", loss)
	}
}

// It fills the machine, so it runs alone.
func TestAComparisonWithAnInvalidRunEndsWithStatus3(t *testing.T) {
	file := labtest.File(t, "flood.yaml", "duration: 1s\ntopology: {kind: dumbbell}\nflows: [{kind: udp, rate: 1Mbit, size: 40B}]\n")
	p := labtest.Command(t, "compare", file, "--runtime", "netns", "--vary", "flows.0.rate=10kbit,10Gbit").Wait(3)
	if !strings.Contains(p.Out(), "invalid") || !strings.Contains(p.Out(), "rate-10Gbit/seed-1: ") {
		t.Error(p.Out())
	}
}

func TestStudiesRefuseBadInputBeforeAnythingStarts(t *testing.T) {
	t.Parallel()
	for want, args := range map[string][]string{
		"max_p":      {"compare", "chain", "--queue", "red,{kind: red, max_p: 7}"},
		"r1-r2":      {"compare", "chain", "--vary", "topology.routers=4,2", "--pcap", "r3-r4"},
		"netns":      {"compare", "chain", "--repeat", "2", "--runtime", "cloud"},
		"--parallel": {"compare", "chain", "--repeat", "2", "--parallel", "-1"},
		"diffred":    {"reproduce", "dred"},
		"none.mp4":   {"reproduce", "spred", "--video", "none.mp4"},
	} {
		p := labtest.Command(t, args...).Wait(2)
		if made, _ := os.ReadDir(p.Dir); !strings.Contains(p.Err(), want) || len(made) > 0 {
			t.Errorf("%v made %v, and should name %q:\n%s", args, made, want, p.Err())
		}
	}
}

func TestReproducePremiumServiceThroughTheBroker(t *testing.T) {
	t.Parallel()
	p := labtest.Command(t, "reproduce", "premium-service", "--duration", "8s", "--repeat", "1",
		"--runtime", "netns", "--parallel", "3", "--out", "out", "--json").Wait(0)
	held := map[string]bool{}
	for _, c := range decodeStudy[figures.Reproduction](t, p.Out()).Papers[0].Claims {
		if held[c.Statement] = c.Holds; c.Ours.N != 1 {
			t.Errorf("%q was not measured", c.Statement)
		}
	}
	for _, statement := range []string{
		"Cases 2 and 3: the broker refuses no request", "Case 2: no foreground is lost", "Case 3: neither object loses a packet",
	} {
		if !held[statement] {
			t.Errorf("%q does not hold:\n%s", statement, p.Out())
		}
	}
	labtest.Command(t, "validate", filepath.Join(p.Dir, "out/premium-service/both-premium/seed-1/scenario.yaml")).Wait(0)
}
