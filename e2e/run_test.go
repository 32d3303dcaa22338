package e2e

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/testkit/influxtest"
	"github.com/queuelab/queuelab/internal/testkit/labtest"
	"github.com/queuelab/queuelab/results"
)

// checkProtection holds a run of a built-in scenario under SPRED to the paper's main claim.
func checkProtection(t *testing.T, s *figures.Summary) {
	t.Helper()
	front, back := labtest.Flow(t, s, "news/foreground"), labtest.Flow(t, s, "news/background")
	// A source that the machine stops leaves packets out. That damages the picture too, and then the verdict has to say so.
	unsent := strings.Contains(strings.Join(s.Fidelity.Reasons, "\n"), "the source of news/foreground left out")
	if *front.Sent == 0 || *front.Lost != 0 || *front.PSNRdB != *front.ReferencePSNRdB && !unsent {
		t.Errorf("the foreground lost %d of %d packets, with %v dB against %v: %+v", *front.Lost, *front.Sent, *front.PSNRdB, *front.ReferencePSNRdB, s.Fidelity)
	}
	if *back.Lost == 0 {
		t.Error("the background lost nothing")
	}
	for _, f := range s.Flows {
		if f.Reordered != nil && *f.Reordered != 0 {
			t.Errorf("%s was reordered", f.Name)
		}
	}
	if f := s.Fidelity; f.UnaccountedPackets != 0 || f.RouterRSSBytes == 0 || f.RouterRSSBytes > 30e6 {
		t.Errorf("%d packets are unaccounted for, and a router used %d bytes", f.UnaccountedPackets, f.RouterRSSBytes)
	}
}

func TestMainJob(t *testing.T) {
	for _, c := range []struct {
		scenario, runtime string
		root              bool
	}{{"chain", "docker", true}, {"parking-lot", "netns", true}, {"peer-to-peer", "docker", false}, {"chain", "netns", false}} {
		t.Run(fmt.Sprintf("%s on %s, root %v", c.scenario, c.runtime, c.root), func(t *testing.T) {
			t.Parallel()
			p := labtest.Command(t, "run", c.scenario, "--queue", "spred", "--runtime", c.runtime, "--duration", "8s", "--json")
			if !c.root {
				p.AsUser()
			}
			s := p.Wait(0).Summary()
			if s.Runtime != c.runtime || !strings.Contains(p.Err(), "runtime: "+c.runtime) {
				t.Errorf("the runtime was %s:\n%s", s.Runtime, p.Err())
			}
			checkProtection(t, s)
			for _, file := range []string{"scenario.yaml", "summary.json", "queue.csv", "flow.csv", "report.html", s.Videos[0].Received} {
				if found, _ := filepath.Glob(filepath.Join(p.Dir, "runs", "*", file)); len(found) != 1 {
					t.Errorf("the run folder lacks %s", file)
				}
			}
			if left := p.Leftovers(s.RunID); len(left) > 0 {
				t.Errorf("left behind: %v", left)
			}
		})
	}
}

func TestDropTailProtectsNothing(t *testing.T) {
	t.Parallel()
	s := labtest.Command(t, "run", "chain", "--queue", "droptail", "--runtime", "netns", "--duration", "25s", "--json").Wait(0).Summary()
	for _, name := range []string{"news/foreground", "news/background"} {
		if f := labtest.Flow(t, s, name); *f.Lost == 0 {
			t.Errorf("%s lost none of %d packets", name, *f.Sent)
		}
	}
}

func TestWithNoEngineAndNoFFmpeg(t *testing.T) {
	t.Parallel()
	p := labtest.Command(t, "run", "peer-to-peer", "--duration", "3s")
	p.Env = append(p.Env, "PATH="+p.Dir, "DOCKER_HOST=unix://"+filepath.Join(p.Dir, "none.sock"))
	p.Wait(0)
	if !strings.Contains(p.Err(), "runtime: netns (") || !strings.Contains(p.Out(), "ffmpeg") || !strings.Contains(p.Out(), "news/foreground") {
		t.Errorf("the output does not tell of netns, ffmpeg and the video:\n%s%s", p.Err(), p.Out())
	}
}

const openLoop = `
duration: 8s
topology: {kind: chain, routers: 3, trunk: {rate: 2Mbit, delay: 2ms, buffer: 20pkt, queue: red}}
flows:
  - {name: noise, kind: udp, path: all, count: 2, pattern: onoff, rate: 1.5Mbit, size: 500B}
  - {name: steady, kind: udp, pattern: poisson, rate: 400kbit, size: 200B}
`

func TestSimulateAgreesWithRun(t *testing.T) {
	t.Parallel()
	file := labtest.File(t, "open.yaml", openLoop)
	simulate := func(seed string) *figures.Summary {
		return labtest.Command(t, "simulate", file, "--seed", seed, "--json").Wait(0).Summary()
	}
	simulated := simulate("7")
	if again := simulate("7"); !reflect.DeepEqual(again.Flows, simulated.Flows) || !reflect.DeepEqual(again.Links, simulated.Links) {
		t.Error("the same seed gave other figures")
	}
	if reflect.DeepEqual(simulate("8").Flows, simulated.Flows) {
		t.Error("another seed gave the same figures")
	}
	live := labtest.Command(t, "run", file, "--seed", "7", "--runtime", "netns", "--json").Finish().Summary()
	loss := func(s *figures.Summary) float64 {
		var lost, sent int64
		for _, f := range s.Flows {
			lost, sent = lost+*f.Lost, sent+*f.Sent
		}
		return float64(lost) / float64(sent)
	}
	if loss(simulated) < 0.05 || math.Abs(loss(live)-loss(simulated)) > 0.01 {
		t.Errorf("the loss is %v live and %v simulated", loss(live), loss(simulated))
	}
}

func TestSamplesInInfluxDBAddUpToTheSummary(t *testing.T) {
	t.Parallel()
	server := influxtest.Start(t)
	p := labtest.Command(t, "run", "peer-to-peer", "--runtime", "netns", "--duration", "5s", "--influx", server.URL, "--out", "out", "--json")
	s := p.Wait(0).Summary()
	check := func() {
		t.Helper()
		back, link := labtest.Flow(t, s, "news/background"), labtest.Link(t, s, "r1-r2")
		for query, want := range map[string]int64{
			`SELECT sum(sent) FROM flow WHERE flow = 'news/background'`: *back.Sent,
			`SELECT sum(lost) FROM flow WHERE flow = 'news/background'`: *back.Lost,
			`SELECT sum(arrivals) FROM queue WHERE link = 'r1-r2'`:      link.Arrivals,
			`SELECT sum(drops) FROM queue WHERE link = 'r1-r2'`:         figures.Total(link.Drops),
		} {
			if rows := server.Query(t, query+` AND warmup = 'false' AND run = '`+s.RunID+`'`); len(rows) != 1 || rows[0]["sum"] != fmt.Sprint(want) {
				t.Errorf("%s gave %v, want %d", query, rows, want)
			}
		}
	}
	check()
	labtest.Command(t, "export", filepath.Join(p.Dir, "out"), "--influx", server.URL).Wait(0)
	check()
}

func TestDeadInfluxDBOnlyWarns(t *testing.T) {
	t.Parallel()
	file := labtest.File(t, "open.yaml", openLoop)
	p := labtest.Command(t, "simulate", file, "--out", "kept", "--influx", "http://me:secret@"+influxtest.FreeAddress(t)).Wait(0)
	run, err := results.Open(filepath.Join(p.Dir, "kept"))
	if err != nil || len(run.Missing) > 0 {
		t.Fatalf("the folder is not whole: %v", err)
	}
	if !strings.Contains(p.Err(), "queuelab export kept") || strings.Contains(fmt.Sprint(p.Err(), run.Manifest), "secret") {
		t.Errorf("the message should name the export command, and nothing the token:\n%s%v", p.Err(), run.Manifest.Command)
	}
}

// All of a lab stands still for longer than a node may be silent, as when a virtual machine is paused.
func TestAPausedMachineLosesNoNode(t *testing.T) {
	t.Parallel()
	p := labtest.Command(t, "run", labtest.File(t, "open.yaml", openLoop), "--runtime", "netns", "--out", "out").Start()
	awaitSamples(t, p, 1)
	family := p.Family()
	for _, pid := range family {
		must(t, syscall.Kill(pid, syscall.SIGSTOP))
	}
	time.Sleep(17 * time.Second)
	must(t, p.Process.Signal(syscall.SIGCONT))
	time.Sleep(time.Second)
	for _, pid := range family {
		must(t, syscall.Kill(pid, syscall.SIGCONT))
	}
	if out := p.Wait(3).Out(); !strings.Contains(out, "behind") {
		t.Error(out)
	}
}

func TestCtrlCKeepsTheResultsSoFar(t *testing.T) {
	t.Parallel()
	p := labtest.Command(t, "run", "peer-to-peer", "--runtime", "docker", "--duration", "120s", "--set", "warmup=1s", "--out", "out").Start()
	dir := filepath.Join(p.Dir, "out")
	labtest.Eventually(t, time.Minute, "four seconds of samples", func() bool {
		run, err := results.Open(dir)
		return err == nil && run.Summary.DurationS >= 4
	})
	if err := p.Process.Signal(os.Interrupt); err != nil {
		t.Fatal(err)
	}
	p.Wait(1)
	run, err := results.Open(dir)
	if err != nil || len(run.Missing) > 0 || run.Summary.Stopped != "interrupted" || run.Summary.DurationS > 30 {
		t.Fatalf("the folder holds %+v, %v", run, err)
	}
	if front := labtest.Flow(t, run.Summary, "news/foreground"); *front.Received == 0 || *front.Lost != 0 || front.PSNRdB == nil {
		t.Errorf("the foreground is %+v", front)
	}
	if left := p.Leftovers(run.Summary.RunID); len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}
}
