package study

import (
	"bytes"
	"encoding/csv"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/topologies"
)

const overload = `duration: 2s
seed: 7
topology: {kind: dumbbell, trunk: {rate: 1Mbit, buffer: 20pkt}}
flows: [{name: load, kind: udp, pattern: poisson, rate: 1.5Mbit}]
`

func scenarioFile(t *testing.T) string {
	t.Helper()
	file := filepath.Join(t.TempDir(), "overload.yaml")
	if err := os.WriteFile(file, []byte(overload), 0o666); err != nil {
		t.Fatal(err)
	}
	return file
}

func settingsOf(t *testing.T, d Design) []*Setting {
	t.Helper()
	d.Scenario = scenarioFile(t)
	settings, err := d.Settings()
	if err != nil {
		t.Fatal(err)
	}
	return settings
}

func TestListsSplitOutsideYAML(t *testing.T) {
	for list, want := range map[string][]string{
		"a, b,c":                              {"a", "b", "c"},
		"red,{kind: tsq, base: {kind: pi}},x": {"red", "{kind: tsq, base: {kind: pi}}", "x"},
		"[g1, g2],all":                        {"[g1, g2]", "all"},
		`"a,\"}",'it''s, so',it's,b`:          {`"a,\"}"`, `'it''s, so'`, "it's", "b"},
		`{name: "}"},b`:                       {`{name: "}"}`, "b"},
	} {
		if got, err := split("", list); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s: got %q, %v", list, got, err)
		}
	}
}

func TestVariantsAreTheProductAndShareSeeds(t *testing.T) {
	settings := settingsOf(t, Design{
		Queues: []string{"droptail", "{kind: red, max_p: 0.2}"}, Repeat: 2,
		Vary:      []string{"topology.trunk.rate=1Mbit,2Mbit", "flows.load.rate=3Mbit", "flows.load.size=100B,200B"},
		Overrides: topologies.Overrides{Set: []string{"seed=40"}},
	})
	if len(settings) != 8 {
		t.Fatalf("%d variants", len(settings))
	}
	dirs := map[string]bool{}
	for i, s := range settings {
		for n, r := range s.Runs {
			p := r.Scenario.Plan
			trunk := p.Links[p.Flows[0].Route[1]]
			if p.Seed != uint64(40+n) || trunk.Queue.Kind != []string{"droptail", "red"}[i/4] ||
				trunk.Rate != float64(1+i/2%2)*1e6 || p.Flows[0].Datagrams.Size != 100*(1+i%2) {
				t.Errorf("%s, run %d:\n%s", s.Label, n, r.Scenario.YAML)
			}
			dirs[r.Dir] = filepath.IsLocal(r.Dir)
		}
	}
	if got := settings[1].Label; got != "droptail trunk.rate=1Mbit load.rate=3Mbit size=200B" || len(dirs) != 16 {
		t.Errorf("label %q, folders %v", got, dirs)
	}
}

func TestBadDesignsNameTheirRemedy(t *testing.T) {
	many := "=1,2,3,4,5,6,7,8,9,10"
	for want, d := range map[string]Design{
		"nothing to compare": {Queues: []string{"red"}, Repeat: 1},
		"is there twice":     {Queues: []string{"red,pi", "red"}, Repeat: 1},
		"is empty":           {Queues: []string{"red,"}, Repeat: 1},
		"not closed":         {Queues: []string{"red,{kind: pi"}, Repeat: 1},
		`"spred"`:            {Queues: []string{"red,sprde"}, Repeat: 1},
		"PATH=A,B,C":         {Vary: []string{"mtu"}, Repeat: 1},
		"--seed":             {Vary: []string{"seed=1,2"}, Repeat: 1},
		"one list":           {Vary: []string{"mtu=500", "mtu=600"}, Repeat: 1},
		"1 or more":          {Queues: []string{"red,pi"}, Repeat: -1},
		"limit of":           {Vary: []string{"a" + many, "b" + many, "c" + many, "d" + many}, Repeat: 1},
	} {
		d.Scenario = scenarioFile(t)
		if _, err := d.Settings(); !badinput.Is(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want bad input with %q", d, err, want)
		}
	}
}

// madeUp gives each run one group, of two flows that send 100 and 300 packets. Only the first loses any.
func madeUp(settings []*Setting, group string, lost [][]int64) {
	for v, s := range settings {
		for n, r := range s.Runs {
			if lost[v][n] < 0 {
				continue
			}
			r.Summary = &figures.Summary{
				Fidelity: figures.Fidelity{Verdict: figures.OK},
				// The flows take turns, so their rates do not add up.
				Groups: []figures.Group{{Name: group, Kind: "udp", ThroughputBps: 4000}},
				Flows: []figures.Flow{
					{Group: group, Kind: "udp", ThroughputBps: 5000, Sent: new(int64(100)), Loss: new(float64(lost[v][n]) / 100)},
					{Group: group, Kind: "udp", ThroughputBps: 3000, Sent: new(int64(300)), Loss: new(0.0)},
				},
				Links: []figures.Link{
					{Name: "busy", Arrivals: 400, Utilization: 1},
					{Name: "lossy", Arrivals: 400, Drops: map[string]int64{"overflow": lost[v][n]}},
				},
			}
		}
	}
}

func TestDifferencesArePairedBySeed(t *testing.T) {
	settings := settingsOf(t, Design{Queues: []string{"droptail,red"}, Repeat: 4})
	// The seeds differ far more than the variants do, and one run is missing.
	madeUp(settings, "load", [][]int64{{10, 50, 70, 90}, {14, -1, 74, 94}})
	settings[0].Runs[1].Summary.Fidelity.Verdict = figures.Invalid
	settings[1].Runs[0].Summary.Fidelity.Verdict = figures.Degraded
	c := Comparison(settings)

	rows := map[string]figures.Row{}
	for _, row := range c.Rows {
		rows[row.Subject+" "+row.Metric] = row
	}
	loss := rows["load loss"]
	if d := loss.Differences[1]; d.N != 3 || math.Abs(d.Mean-0.01) > 1e-9 || *d.CI95 > 1e-9 {
		t.Errorf("difference %+v", d)
	}
	if v := loss.Values[0]; v.N != 4 || math.Abs(v.Mean-55.0/400) > 1e-9 || *v.CI95 < 0.1 {
		t.Errorf("value %+v", v)
	}
	if rows["load throughput_bps"].Values[0].Mean != 4000 || rows["lossy drop_rate"].Values == nil || rows["busy utilization"].Values != nil {
		t.Errorf("rows %v", rows)
	}
	if c.Verdict != figures.Invalid || !slices.Equal(c.Seeds, []uint64{7, 8, 9, 10}) || len(c.Variants[1].Runs) != 3 {
		t.Errorf("%+v", c)
	}
}

func TestNamesStayTextInTheCSV(t *testing.T) {
	const group = "=cmd(\"a,b\")\x1b[2J"
	settings := settingsOf(t, Design{Vary: []string{"mtu=1100,1200,1300,1400,1500,1600,1700,1800"}, Repeat: 2})
	madeUp(settings, group, slices.Repeat([][]int64{{1, 2}}, 8))
	c := Comparison(settings)
	data, err := encodeCSV(c)
	if err != nil {
		t.Fatal(err)
	}
	lines, err := csv.NewReader(bytes.NewReader(data)).ReadAll()
	if err != nil || len(lines) != 1+8*len(c.Rows) || !slices.Equal(lines[1][:4], []string{"'" + group, "throughput_bps", "mtu=1100", "4000"}) {
		t.Errorf("%v\n%s", err, data)
	}
}

func TestEverySeedCountsInEveryClassOfSizes(t *testing.T) {
	settings := settingsOf(t, Design{Queues: []string{"droptail,red"}, Repeat: 2})
	classes := []figures.SizeClass{{UpToBytes: 1000, Transfers: 10}, {OverBytes: 1000, Transfers: 4}}
	for _, s := range settings {
		for seed, r := range s.Runs {
			r.Summary = &figures.Summary{Flows: []figures.Flow{{Group: "web", BySize: classes[:seed+1]}}}
		}
	}
	var means []float64
	for _, row := range Comparison(settings).Rows {
		if row.Metric == "transfers" && row.Values[0].N == 2 {
			means = append(means, row.Values[0].Mean)
		}
	}
	if !slices.Equal(means, []float64{10, 2}) {
		t.Errorf("got %v", means)
	}
}
