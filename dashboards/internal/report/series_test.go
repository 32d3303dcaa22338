package report

import (
	"math"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/queuelab/queuelab/dashboards/internal/plot"
	"github.com/queuelab/queuelab/internal/figures"
)

func TestThinningKeepsTheTotal(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		length := time.Duration(rapid.IntRange(1, 2000).Draw(t, "ms")) * time.Millisecond
		n := rapid.IntRange(1, 3000).Draw(t, "intervals")
		r := &run{manifest: figures.Manifest{DurationS: (time.Duration(n) * length).Seconds()}}
		var samples figures.Samples
		var want float64
		for i := 1; i <= n+1; i++ {
			bps := float64(i * i % 1000)
			if i%3 == 0 && i < n {
				continue // an idle interval has no row
			}
			samples.Flow = append(samples.Flow, figures.FlowSample{
				Interval: figures.Interval{Time: time.Duration(i) * length, Length: length}, Flow: "f", ThroughputBps: bps,
			})
			if i <= n {
				want += bps * length.Seconds()
			}
		}
		r.series = thin(slices.Values([]figures.Samples{samples}), r)
		points := r.throughput(group{flows: []figures.Flow{{Name: "f"}}})
		// Each point lies in the middle of its bin, which gives the bins' ends.
		var got, end float64
		for _, p := range points {
			width := 2 * (p.X - end)
			got, end = got+p.Y*width, end+width
		}
		if len(points) > flowPoints || math.Abs(got-want) > 1e-6*want {
			t.Fatalf("%d points hold %g bits, want %g", len(points), got, want)
		}
	})
}

func TestCDFWeighsFlowsByPackets(t *testing.T) {
	g := group{flows: []figures.Flow{{Name: "slow", Received: new(int64(100))}, {Name: "fast", Received: new(int64(300))}}}
	r := &run{distributions: figures.Distributions{
		"fast": {Delay: []figures.Quantile{{P: 0, Ms: 1}, {P: 1, Ms: 2}}},
		"slow": {Delay: []figures.Quantile{{P: 0, Ms: 10}, {P: 1, Ms: 20}}},
	}}
	if got, want := r.delayCDF(g), []plot.Point{{X: 1}, {X: 2, Y: 0.75}, {X: 10, Y: 0.75}, {X: 20, Y: 1}}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestLongBurstsShareBars(t *testing.T) {
	g := group{flows: []figures.Flow{{Bursts: []figures.Burst{{Length: 1, Count: 5}, {Length: 6, Count: 2}, {Length: 10, Count: 2}, {Length: 900, Count: 1}}}}}
	bins := newBurstBins([]group{g})
	points, total := bins.histogram(g)
	got := map[string]float64{}
	for i, label := range bins.labels() {
		got[label] = points[i].Y
	}
	if total != 10 || got["1"] != 50 || got["6–10"] != 40 || got[">50"] != 10 {
		t.Errorf("got %v of %d bursts", got, total)
	}
}
