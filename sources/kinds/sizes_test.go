package kinds

import (
	"math"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/plan/workload"
)

func TestSizesAreReadHoweverTheyAreWritten(t *testing.T) {
	want := []plan.SizeShare{{Size: 1000, Share: 0}, {Size: 10_000, Share: 0.5}, {Size: 2e6, Share: 1}}
	for _, text := range []string{
		"1000 0\n10000 0.5\n2000000 1\n",
		"# web search\nsize,share\n1000,0\n10000,50\n\n2e6,100",
		"Bytes;CDF\n1000;0\n10000;0,5\n2000000;1\n",
		"1 kB\t0%\n10kB\t50 %\n2MB\t100%\n",
		"\"1000\",\"0\"\n\"10000\",\"0,5\"\n\"2000000\",\"1\"\n",
	} {
		if got, err := parseSizes(text); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q gives %v, %v", text, got, err)
		}
	}
}

func TestMalformedSizesAreRefusedWithTheCause(t *testing.T) {
	for text, cause := range map[string]string{
		"size\n":                "no sizes",
		"100 0.5\n200 0.9\n":    "end at 0.9",
		"100 0.6\n200 0.4\n":    "line 2: the size or its share is below",
		"100 1 0.5\n":           "3 columns",
		"100 0.5\n200\n":        "line 2: some lines have a share",
		"100\nbig\n":            `line 2: "big" is not a size`,
		"-5\n":                  "out of range",
		"1,500\n":               "two ways",
		"1,500 0.5\n12,000 1\n": "two ways",
		"100 half\n":            "not a share",
	} {
		if _, err := parseSizes(text); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q gives %v, want %q", text, err, cause)
		}
	}
}

func TestDrawsHaveTheStatedMean(t *testing.T) {
	list, err := parseSizes("10000\n100000\n10000\n80000\n")
	if err != nil {
		t.Fatal(err)
	}
	for _, sizes := range []plan.Sizes{
		workload.WithMean(plan.Sizes{Distribution: plan.ParetoSizes, Shape: 3, Max: maxObject}, 50e3),
		workload.WithMean(plan.Sizes{Distribution: plan.ParetoSizes, Shape: 1, Max: 500e3}, 50e3),
		workload.WithMean(plan.Sizes{Distribution: plan.ParetoSizes, Shape: 0.7, Max: 500e3}, 50e3),
		workload.WithMean(plan.Sizes{Distribution: plan.LognormalSizes, Shape: 1.5, Max: 500e3}, 50e3),
		{Distribution: plan.TabledSizes, Table: list},
		{Distribution: plan.TabledSizes, Table: []plan.SizeShare{{Size: 25e3, Share: 0.5}, {Size: 125e3, Share: 1}}},
	} {
		const n = 200_000
		flow := plan.Flow{Spans: []plan.Span{{Stop: time.Second}}, Transfers: plan.Transfers{Objects: n, Sizes: sizes}}
		w := workload.New(&plan.Plan{Flows: []plan.Flow{flow}}, 0)
		w.Begin(0, 0)
		if drawn, mean := float64(w.Take().Bytes)/n, workload.Mean(&sizes); math.Abs(drawn/50e3-1) > 0.015 || math.Abs(mean-50e3) > 0.01 {
			t.Errorf("%+v: a mean of %.0f, and %.0f drawn", sizes, mean, drawn)
		}
	}
}
