package reproduce

import (
	"maps"
	"math"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/orchestrator"
	"github.com/queuelab/queuelab/studies/internal/study"
)

func loaded(t *testing.T, request Request) (*Reproduction, map[string]*plan.Plan) {
	t.Helper()
	request.Repeat = max(request.Repeat, 1)
	r, err := Load(request)
	if err != nil {
		t.Fatal(err)
	}
	plans := map[string]*plan.Plan{}
	for _, s := range r.Settings {
		plans[s.Dir] = s.Runs[0].Scenario.Plan
	}
	return r, plans
}

func TestTheExperimentsHaveThePapersFlows(t *testing.T) {
	_, plans := loaded(t, Request{})
	for dir, want := range map[string]map[string]int{
		"spred/case-2-spred":           {"news": 2},
		"spred/case-3-droptail":        {"news": 2, "ftp": 5, "noise": 5},
		"premium-service/both-premium": {"news": 2, "ftp": 12, "noise": 12},
		"tsq/audio-1-hint-3":           {"audio": 1, "ftp": 99},
		"tsq/audio-75-pi":              {"audio": 75, "ftp": 25},
		"intserv/peer-to-peer-heavy":   {"gs": 4, "cl": 8, "be": 5},
		"intserv/parking-lot-heavy":    {"gs": 4, "cl": 8, "be": 8},
		"intserv/chain-light":          {"gs": 3, "cl": 4, "be": 4},
		"intserv/non-conforming":       {"gs": 4, "cl": 6, "cl-g4": 1, "cheat": 1, "be": 8},
	} {
		got := map[string]int{}
		for _, f := range plans[dir].Flows {
			got[f.Group]++
		}
		if !maps.Equal(got, want) {
			t.Errorf("%s has %v, want %v", dir, got, want)
		}
	}
}

func TestEveryDiffREDHopHasALoadOfOne(t *testing.T) {
	_, plans := loaded(t, Request{Papers: []string{"PLoP"}})
	p := plans["diffred/oplp"]
	load, voice := map[int]float64{}, map[int]float64{}
	for _, f := range p.Flows {
		d := f.Datagrams
		for _, link := range f.Route[1 : len(f.Route)-1] {
			l := p.Links[link]
			share := d.Rate * float64(d.Size+l.Overhead) / float64(d.Size) * float64(d.MeanOn) / float64(d.MeanOn+d.MeanOff) / l.Rate
			if load[link] += share; f.Kind == plan.KindVoice {
				voice[link] += share
			}
		}
	}
	if len(load) != 9 || p.Duration != 50000*time.Second || p.Warmup != 10000*time.Second {
		t.Errorf("%d hops, %v less %v", len(load), p.Duration, p.Warmup)
	}
	for link := range load {
		if math.Abs(load[link]-1) > 0.02 || math.Abs(voice[link]-0.1) > 0.01 {
			t.Errorf("%s has the load %.3f, of which %.3f is voice", p.Links[link].Name, load[link], voice[link])
		}
	}
}

func TestIntServIsSlowedByOneFactor(t *testing.T) {
	_, plans := loaded(t, Request{Papers: []string{"intserv"}})
	p := plans["intserv/parking-lot-light"]
	gs, cl, be := p.Flows[0], p.Flows[4], p.Flows[8]
	rates := []float64{p.Links[gs.Route[1]].Rate, gs.Datagrams.Rate, cl.Datagrams.Rate, cl.TSpec.Rate, be.TCP.MaxRate}
	for i, want := range []float64{10e6, 1.5e6, 1.5e6, 1e6, 1e6} {
		if rates[i]*slower != want {
			t.Errorf("rate %d is %g, and the paper's %g", i, rates[i], want)
		}
	}
	times := []time.Duration{p.Duration, p.Warmup, gs.DelayBound, cl.Datagrams.MeanOn}
	for i, want := range []time.Duration{300 * time.Second, 50 * time.Second, gsBound * time.Millisecond, 2 * time.Millisecond} {
		if times[i] != want*slower {
			t.Errorf("time %d is %v, and the paper's %v", i, times[i], want)
		}
	}
}

func TestPapersShareARunOnlyAtTheSameLength(t *testing.T) {
	const own = "premium-service/chain-droptail"
	both := Request{Papers: []string{"premium-service", "spred"}}
	if _, plans := loaded(t, both); len(plans) != 12 || plans[own] != nil {
		t.Errorf("%v", slices.Collect(maps.Keys(plans)))
	}
	both.Durations = []string{"1min", "premium-service=20s"}
	r, plans := loaded(t, both)
	if plans[own].Duration != 20*time.Second || plans["spred/chain-droptail"].Duration != time.Minute {
		t.Error("the lengths are not those asked for")
	}
	if note := r.judge(r.parts[1], t.TempDir()).Notes[0]; !strings.Contains(note, "20 s, where the paper's last 450 s") {
		t.Error(note)
	}
}

func TestNoClaimHoldsWithoutRuns(t *testing.T) {
	r, _ := loaded(t, Request{Quick: true, Repeat: 2})
	for _, p := range r.parts {
		for _, c := range r.judge(p, t.TempDir()).Claims {
			if c.Holds || c.Ours.N > 0 || c.Outcome() != "not measured" {
				t.Errorf("%s: %+v", p.name, c)
			}
		}
	}
}

func TestBadRequestsNameTheirRemedy(t *testing.T) {
	for want, request := range map[string]Request{
		"premium-service": {Papers: []string{"premium"}, Repeat: 1},
		"1 or more":       {},
		"limit of":        {Repeat: 1 << 40},
		"from 1s":         {Durations: []string{"0s"}, Repeat: 1},
		"--duration soon": {Durations: []string{"soon"}, Repeat: 1},
		"not among":       {Papers: []string{"tsq"}, Durations: []string{"spred=9s"}, Repeat: 1},
		"send video":      {Papers: []string{"tsq"}, Video: "a.mp4", Repeat: 1},
	} {
		if _, err := Load(request); !badinput.Is(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want bad input with %q", request, err, want)
		}
	}
}

func TestDiffREDFromRequestToManual(t *testing.T) {
	r, _ := loaded(t, Request{Papers: []string{"diffred"}, Durations: []string{"5s"}, Repeat: 1})
	result, err := r.Run(t.Context(), &study.Runner{
		Dir: t.TempDir(), Command: []string{"queuelab", "reproduce", "--video", "/home/someone/clip.mp4"},
		Execute: orchestrator.Run, Say: func(string) {}, Progress: func(float64, string) {},
	})
	if err != nil {
		t.Fatal(err)
	}
	p := result.Papers[0]
	for _, c := range p.Claims {
		if c.Ours.N != 1 {
			t.Errorf("%q was not measured", c.Statement)
		}
		if strings.Contains(c.Statement, "ulp rises") && !c.Holds {
			t.Errorf("loss does not add up along the path: %+v", c)
		}
	}
	if p.Fidelity[figures.OK] != 4 {
		t.Errorf("fidelity %v", p.Fidelity)
	}

	manual, err := os.ReadFile("../../../docs/reproduction.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, name := range Names() {
		result.Papers[0].Name = name
		once, err := Rewrite(string(manual), result)
		if err != nil {
			t.Fatal(err)
		}
		if twice, _ := Rewrite(once, result); twice != once || !strings.Contains(once, "--video clip.mp4\n") ||
			strings.Count(once, "\n## ") != strings.Count(string(manual), "\n## ") {
			t.Errorf("%s: the page lost a section or the command, or changed when written again", name)
		}
	}
	if _, err := Rewrite("no markers", result); err == nil {
		t.Error("a page with no markers was accepted")
	}
}
