package e2e

import (
	"math"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/testkit/labtest"
	"github.com/queuelab/queuelab/results"
)

func plotted(t *testing.T, dir string, names ...string) {
	t.Helper()
	for _, name := range names {
		if _, err := os.Stat(filepath.Join(dir, "plots", name)); err != nil {
			t.Error(err)
		}
	}
}

// RED's own average must follow the queue that the link measures, also on a link with a conditioner.
func TestAManagersGaugesBecomeSeriesAndPlots(t *testing.T) {
	dir := t.TempDir()
	labtest.Command(t, "simulate", "--influx", "off", "--out", dir, labtest.File(t, "red.yaml", `duration: 20s
warmup: 10s
topology:
  kind: dumbbell
  trunk: {rate: 10Mbit, buffer: 100pkt, queue: {kind: red, w_q: 0.02}}
  access: {queue: red}
flows: [{name: load, kind: udp, rate: 10.5Mbit, conditioner: {action: mark, rate: 5Mbit}}]
`)).Wait(0)
	run, err := results.Open(dir)
	if err != nil {
		t.Fatal(err)
	}
	samples, _ := run.Samples()
	sum, rows := 0.0, map[string]float64{}
	for _, g := range samples.Gauges {
		if g.Name == "average_packets" && !g.Warmup && g.Time <= 20*time.Second {
			if rows[g.Of]++; g.Of == "r1-r2" {
				sum += g.Value
			}
		}
	}
	got, want := sum/rows["r1-r2"], labtest.Link(t, run.Summary, "r1-r2").QueuePacketsMean
	if rows["r1-r2"] != 100 || rows["s1-r1"] != 100 || math.Abs(got-want) > 0.1*want {
		t.Errorf("RED's average is %v and the queue %v, in the rows %v", got, want, rows)
	}
	plotted(t, dir, "gauge-average-packets.svg", "gauge-probability.svg")
}

func TestACommandsNumbersAreComparedLikeOurOwn(t *testing.T) {
	dir := t.TempDir()
	file := labtest.File(t, "app.yaml", `duration: 2s
warmup: 0s
topology: {kind: dumbbell}
flows: [{name: app, kind: command, from: s1, command: "true"}]
`)
	vary := `flows.app.command="echo load_ms 10 >&3; sleep 0.3; echo load_ms 30 >&3","echo load_ms=50 >/dev/fd/3; echo oops >&3"`
	p := labtest.Command(t, "compare", file, "--vary", vary, "--runtime", "netns", "--parallel", "2", "--influx", "off", "--out", dir, "--json").Finish()
	c := decodeStudy[figures.Comparison](t, p.Out())
	if row := comparedRow(t, c, "app", "numbers.load_ms.mean"); row.Values[0].Mean != 20 || row.Differences[1].Mean != 30 {
		t.Errorf("got %+v", row)
	}
	plotted(t, dir, "means-app-load.svg")
	page, _ := os.ReadFile(filepath.Join(dir, c.Variants[1].Runs[0], "report.html"))
	wantText(t, string(page), "Numbers that commands reported", "oops")
}
