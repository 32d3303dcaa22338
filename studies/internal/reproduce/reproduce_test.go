package reproduce

import (
	"cmp"
	"maps"
	"math"
	"os"
	"path/filepath"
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
		"intserv/non-conforming":       {"gs": 4, "cl": 7, "cheat": 1, "be": 8},
	} {
		got := map[string]int{}
		for _, f := range plans[dir].Flows {
			group, _, _ := strings.Cut(f.Group, "-")
			got[group]++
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

func TestRedAndDiffREDSpaceTheirDropsAsNS2Does(t *testing.T) {
	_, plans := loaded(t, Request{Papers: []string{"diffred"}})
	for _, dir := range []string{"diffred/diffred", "diffred/one-hop-red-100"} {
		if q := plans[dir].Links[0].Queue; q.Args["spacing"].Text != "wait" {
			t.Errorf("%s has %+v", dir, q)
		}
	}
}

func TestIntServHasThePapersSetUpAndIsSlowedOnlyLive(t *testing.T) {
	for simulate, slower := range map[bool]int{true: 1, false: 5} {
		_, plans := loaded(t, Request{Papers: []string{"intserv"}, Simulate: simulate})
		p := plans["intserv/parking-lot-light"]
		gs, cl, be := p.Flows[0], p.Flows[4], p.Flows[8]
		rates := []float64{gs.Datagrams.Rate, cl.Datagrams.Rate, cl.TSpec.Rate, be.TCP.MaxRate}
		for i, want := range []float64{1.5e6, 1.5e6, 1e6, 1e6} {
			if rates[i]*float64(slower) != want {
				t.Errorf("rate %d is %g, and the paper's %g", i, rates[i], want)
			}
		}
		times := []time.Duration{p.Duration, p.Warmup, gs.DelayBound, cl.Datagrams.MeanOn}
		for i, want := range []time.Duration{300 * time.Second, 50 * time.Second, gsBound * time.Millisecond, 2 * time.Millisecond} {
			if times[i] != want*time.Duration(slower) {
				t.Errorf("time %d is %v, and the paper's %v", i, times[i], want)
			}
		}
		for _, l := range p.Links {
			if l.Rate*float64(slower) != 10e6 || l.Delay != time.Duration(slower)*5*time.Microsecond {
				t.Errorf("%s has %g bit/s and %v", l.Name, l.Rate, l.Delay)
			}
		}
		if routers := 5; len(p.Nodes) != routers+2*len(p.Flows) || len(gs.Route) != routers+1 {
			t.Errorf("%d flows have %d nodes, and G1 has %d links", len(p.Flows), len(p.Nodes), len(gs.Route))
		}
	}
}

func TestEachPaperHasItsOwnSeedsOnlyInVirtualTime(t *testing.T) {
	for want, request := range map[int]Request{20: {Simulate: true}, 3: {}, 7: {Simulate: true, Repeat: 7}} {
		request.Papers = []string{"tsq"}
		r := &Reproduction{request: request}
		if err := r.choose(); err != nil || r.parts[0].seeds != want {
			t.Errorf("%+v: %d seeds, %v", request, r.parts[0].seeds, err)
		}
	}
}

func TestDropTailsSynchronyIsReportedAndNotCounted(t *testing.T) {
	r, _ := loaded(t, Request{Papers: []string{"spred"}})
	p := r.judge(r.parts[0], t.TempDir())
	for _, c := range p.Claims {
		if strings.Contains(c.Statement, "drop-tail") && strings.Contains(c.Statement, "synchronis") {
			t.Errorf("%q is counted", c.Statement)
		}
	}
	if n := strings.Count(strings.Join(p.Details, ""), "synchronisation index"); n != 3 {
		t.Errorf("the index is reported %d times", n)
	}
	if claims, printed := len(p.ClaimsOf(figures.Mechanism)), len(p.ClaimsOf(figures.Printed)); claims != 12 || printed != 15 {
		t.Errorf("%d claims and %d printed figures", claims, printed)
	}
}

func TestStairs(t *testing.T) {
	want := [][2]float64{{0, 0}, {0, 0.25}, {27, 0.25}, {27, 0.75}, {53, 0.75}, {53, 1}}
	if got := stairs("", []float64{27, 53, 0, 27}).Points; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

// Drop-tail's points lie on clp = 20 + ulp. RED's lie between them, 5 and 3 points lower.
func TestREDsGainIsTakenAtEqualLoss(t *testing.T) {
	s := seed{}
	put := func(queue string, i int, ulp, clp float64) {
		hop := figures.Hop{Link: "r1-r2", PathULP: new(ulp / 100), PathCLP: new(clp / 100)}
		s[sweepName(queue, sweepLoads[i])] = &run{
			Summary: figures.Summary{Flows: []figures.Flow{{Hops: []figures.Hop{hop}}}}, plan: &plan.Plan{Flows: []plan.Flow{{Name: "voice"}}},
		}
	}
	for i := range sweepLoads {
		ulp := 10 * float64(i)
		put("droptail", i, ulp, 20+ulp)
		put("red", i, ulp+4, 24+ulp-cmp.Or(map[int]float64{2: 3}[i], 5))
	}
	if got := redsLeastGain(s); math.Abs(got-3) > 1e-9 {
		t.Errorf("the least gain is %g", got)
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
	r, _ := loaded(t, Request{Quick: true, Repeat: 1})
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
		"premium-service":       {Papers: []string{"premium"}, Repeat: 1},
		"1 or more":             {Repeat: -1},
		"--runtime simulate":    {Beside: "."},
		"holds no reproduction": {Beside: ".", Simulate: true},
		"limit of":              {Repeat: 1 << 40},
		"from 1s":               {Durations: []string{"0s"}, Repeat: 1},
		"--duration soon":       {Durations: []string{"soon"}, Repeat: 1},
		"not among":             {Papers: []string{"tsq"}, Durations: []string{"spred=9s"}, Repeat: 1},
		"send video":            {Papers: []string{"tsq"}, Video: "a.mp4", Repeat: 1},
	} {
		if _, err := Load(request); !badinput.Is(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want bad input with %q", request, err, want)
		}
	}
}

func TestDiffREDFromRequestToManual(t *testing.T) {
	r, _ := loaded(t, Request{Papers: []string{"diffred"}, Durations: []string{"5s"}, Repeat: 1})
	dir := t.TempDir()
	result, err := r.Run(t.Context(), &study.Runner{
		Dir: dir, Command: []string{"queuelab", "reproduce", "--video", "/home/someone/clip.mp4"},
		Execute: orchestrator.Run, Say: func(string) {}, Progress: func(float64, string) {},
	})
	if err != nil {
		t.Fatal(err)
	}
	p := result.Papers[0]
	for _, c := range p.Claims {
		// A second of one hop may lose no voice at all.
		if c.Ours.N != 1 && !strings.HasPrefix(c.Statement, "One hop") {
			t.Errorf("%q was not measured", c.Statement)
		}
		if strings.Contains(c.Statement, "ulp rises") && !c.Holds {
			t.Errorf("loss does not add up along the path: %+v", c)
		}
	}
	if p.Fidelity[figures.OK] != 4+2*len(sweepLoads) {
		t.Errorf("fidelity %v", p.Fidelity)
	}
	if ulp := p.Plots[1].Curves[0].Points; len(ulp) != diffredHops || ulp[diffredHops-1][1] <= ulp[0][1] {
		t.Errorf("%s: drop-tail has %v", p.Plots[1].Title, ulp)
	}
	if drawn, _ := filepath.Glob(filepath.Join(dir, "plots", "diffred-figure-*.svg")); len(drawn) != len(p.Plots) {
		t.Errorf("of %d plots the report has %v", len(p.Plots), drawn)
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

func TestLiveResultsStandBesideTheSimulatedOnes(t *testing.T) {
	paper := func(simulated bool, mean float64, rule string) *figures.Reproduction {
		return &figures.Reproduction{Command: []string{"queuelab"}, Papers: []figures.Paper{{
			Name: "tsq", Simulated: simulated, LengthS: 100, Claims: []figures.Claim{
				{Statement: "fast", Kind: figures.Mechanism, Rule: "r", Ours: figures.Estimate{Mean: mean, N: 1}, Holds: simulated},
				{Statement: "six", Kind: figures.Printed, Rule: rule, Ours: figures.Estimate{Mean: mean, N: 1}, Holds: true},
			},
		}}}
	}
	const page = "| [`tsq`](#tsq) | hints | old |\n<!-- begin tsq -->\n<!-- end tsq -->"
	got, err := Rewrite(page, paper(false, 2, "another rule"), paper(true, 1, "r"))
	for _, want := range []string{
		"| hints | 1 of 1 | 0 of 1 | 1 of 1 | not run |\n", "| 1.00 | holds | 2.00 | does not hold |\n", "| 1.00 | holds | - | not measured |\n",
	} {
		if !strings.Contains(got, want) {
			t.Errorf("%q is not in the page (%v):\n%s", want, err, got)
		}
	}
	if _, err := Rewrite(page, paper(false, 2, "r")); err == nil {
		t.Error("live results alone were accepted")
	}
}
