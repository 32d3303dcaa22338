package evaluate

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/figures/metric"
	"github.com/queuelab/queuelab/orchestrator"
	"github.com/queuelab/queuelab/studies/internal/study"
)

func request(only ...string) Request {
	return Request{Queues: []string{"codel,droptail"}, Rate: "10Mbit", RTT: "100ms", Duration: "10s", Repeat: 2, Only: only}
}

func TestEveryCaseIsAScenarioOnAnyNetwork(t *testing.T) {
	for _, network := range [][2]string{{"10Mbit", "100ms"}, {"1Mbit", "50ms"}, {"100Mbit", "2ms"}, {"5Mbit", "1s"}} {
		r := request()
		r.Rate, r.RTT, r.Repeat = network[0], network[1], 1
		e, err := Load(t.Context(), r)
		if err != nil {
			t.Fatalf("%v: %v", network, err)
		}
		for i, c := range e.cases {
			p := e.Settings[2*i].Runs[0].Scenario.Plan
			var oneWay time.Duration
			for _, link := range p.Flows[0].Route {
				oneWay += p.Links[link].Delay
			}
			if (2*oneWay - e.bench.rtt).Abs() > 10*time.Microsecond {
				t.Errorf("%v, %s: the first flow's round trip is %v", network, c.name, 2*oneWay)
			}
		}
	}
}

// 10 Mbit/s over 100 ms hold 83.3 packets, and with the buffer S is 166.3.
func TestTheLevelsOfCongestionFollowTheRFC(t *testing.T) {
	b := bench{rate: 10e6, rtt: 100 * time.Millisecond}
	if got := [...]int{b.Buffer(), b.Mild(), b.Medium(), b.Heavy()}; got != [...]int{83, 6, 13, 19} {
		t.Errorf("the buffer and the flows are %v", got)
	}
}

func TestTheScorecardAgreesWithArithmetic(t *testing.T) {
	e, err := Load(t.Context(), request("5.3", "8.2.6"))
	if err != nil {
		t.Fatal(err)
	}
	result, err := e.Run(t.Context(), &study.Runner{
		Dir: t.TempDir(), Runtime: orchestrator.Simulate, Execute: orchestrator.Run, Say: func(string) {}, Progress: func(float64, string) {},
	})
	if err != nil || len(result.Cases) != 4 || result.Verdict != figures.OK {
		t.Fatalf("%+v, %v", result, err)
	}
	// At 120% the link is full, a sixth is lost, and a packet waits for the 82 or 83 before it, of 1.2 ms each.
	overload := &result.Cases[0]
	for k, want := range [...][2]float64{{10e6, 0.01e6}, {82.5 * 1.2, 0.6}, {1.0 / 6, 0.001}} {
		if got := metric.Scorecard[k].In(overload).Values[1].Mean; math.Abs(got-want[0]) > want[1] {
			t.Errorf("drop-tail's %s is %v, want %v", metric.Scorecard[k].Name, got, want[0])
		}
	}
	if el := overload.Ellipses[1]; el.N != 16 || math.Abs(el.GoodputBps.Median-10e6) > 0.02e6 {
		t.Errorf("the ellipse of two runs of 8 s is %+v", el)
	}
	if said := strings.Join(metric.Standing(result, 1), " "); !strings.Contains(said, "Its delay is lower, so better, in") {
		t.Errorf("of CoDel against drop-tail: %s", said)
	}
	phases := map[string]float64{}
	for _, row := range result.Cases[2].Rows {
		if row.Metric == "goodput_bps" {
			phases[row.Subject] = row.Values[1].Mean
		}
	}
	if full, tenth := phases["phase: full rate"], phases["phase: a tenth"]; math.Abs((full+tenth)/2-phases[figures.Bottleneck]) > 1 || tenth > full/3 {
		t.Errorf("the goodput by phase is %v", phases)
	}
}

func TestOnlyALargeAndCertainDifferenceCounts(t *testing.T) {
	delay := metric.Scorecard[1]
	for _, c := range []struct {
		first, other []float64
		want         int
	}{
		{[]float64{10, 11, 12}, []float64{20, 21, 22.1}, 1},
		{[]float64{20, 21, 22.1}, []float64{10, 11, 12}, -1},
		{[]float64{10, 11, 12}, []float64{40, 5, 30}, 0},
		{[]float64{100, 100, 100}, []float64{105, 105, 105}, 0},
		{[]float64{0.1, 0.1, 0.1}, []float64{0.9, 0.9, 0.9}, 0},
		{[]float64{10}, []float64{20}, 0},
	} {
		in := figures.Case{Rows: []figures.Row{metric.Compare(figures.Bottleneck, delay.Key, [][]float64{c.first, c.other})}}
		if got := delay.Judge(&in, 1); got != c.want {
			t.Errorf("%v against %v: %d, want %d", c.first, c.other, got, c.want)
		}
	}
}

func TestAnEllipseFitsItsPoints(t *testing.T) {
	got := fit([]float64{1, 1, 3, 3}, []float64{10, 30, 30, 50})
	if got.DelayMs != (figures.Moments{Median: 2, Mean: 2, Deviation: 1}) ||
		math.Abs(got.GoodputBps.Deviation-math.Sqrt(200))+math.Abs(got.Correlation-math.Sqrt(0.5)) > 1e-9 {
		t.Errorf("got %+v", got)
	}
}

func TestBadRequestsAreRefused(t *testing.T) {
	for want, change := range map[string]func(*Request){
		"choose from 5.1.1":  func(r *Request) { r.Only = []string{"8.3"} },
		"--only 1:":          func(r *Request) { r.Only = []string{"1"} },
		"name the managers":  func(r *Request) { r.Queues = nil },
		"fq_codel":           func(r *Request) { r.Queues = []string{"fq_codl"} },
		"--rate":             func(r *Request) { r.Rate = "10" },
		"multiple of 5s":     func(r *Request) { r.Duration = "12s" },
		"of under 4 packets": func(r *Request) { r.Rate, r.RTT = "1Mbit", "5ms" },
		"--repeat 0":         func(r *Request) { r.Repeat = 0 },
	} {
		r := request("5.2")
		change(&r)
		if _, err := Load(t.Context(), r); !badinput.Is(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
