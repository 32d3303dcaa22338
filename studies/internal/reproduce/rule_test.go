package reproduce

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestRules(t *testing.T) {
	none := math.NaN()
	for _, c := range []struct {
		rule         rule
		holds, fails [][]float64
	}{
		{near(4), [][]float64{{3}, {5}, {0, 9}}, [][]float64{{2.9}, {5.1}, {0, 90}}},
		{within(0.9, 0.05), [][]float64{{0.86, 0.94}}, [][]float64{{0.84}, {0.96}}},
		{never(), [][]float64{{0, 0}, {0, none}}, [][]float64{{0, 0, 1e-9}}},
		{atMost(10), [][]float64{{10, 1}}, [][]float64{{1, 1, 10.1}}},
		{atLeast(1), [][]float64{{0.5, 1.5}}, [][]float64{{0.9, 1}}},
		{above(0), [][]float64{{0.1}, {5, 6, 7}}, [][]float64{{0}, {0, 0}, {1, 5, 9}}},
	} {
		for _, values := range c.holds {
			if !c.rule.judge(values) {
				t.Errorf("%s fails on %v", c.rule.text, values)
			}
		}
		for _, values := range append(c.fails, nil, []float64{none, math.Inf(-1)}) {
			if c.rule.judge(values) {
				t.Errorf("%s holds on %v", c.rule.text, values)
			}
		}
	}
}

func TestSynchrony(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	// Each flow joins a common event with one probability, and loses by itself with another.
	flows := func(n int, joins, alone float64) [][]float64 {
		series := make([][]float64, n)
		for range 4000 {
			event := random.Float64() < 0.2
			for i := range series {
				var lost float64
				if event && random.Float64() < joins || random.Float64() < alone {
					lost = 1
				}
				series[i] = append(series[i], lost)
			}
		}
		return series
	}
	for name, c := range map[string]struct {
		series [][]float64
		want   float64
	}{
		"in step":                 {flows(5, 1, 0), 1},
		"independent, rare":       {flows(5, 0, 0.05), 0},
		"independent, frequent":   {flows(5, 0, 0.8), 0},
		"half join each event":    {flows(5, 0.5, 0), (0.2*0.25 - 0.1*0.1) / (0.1 * 0.9)},
		"in turns":                {[][]float64{{1, 0, 1, 0}, {0, 1, 0, 1}}, -1},
		"in step, but one silent": {[][]float64{{1, 0, 0}, {0, 0, 0}, {1, 0, 0}, nil}, 1},
	} {
		if got := synchrony(c.series); !(math.Abs(got-c.want) < 0.03) {
			t.Errorf("%s: %.3f, want %.3f", name, got, c.want)
		}
	}
	if got := synchrony([][]float64{{1, 0}, {0, 0}}); !math.IsNaN(got) {
		t.Errorf("one flow that loses has the index %g", got)
	}
}
