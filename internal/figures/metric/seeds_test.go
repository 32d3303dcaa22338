package metric

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/queuelab/queuelab/internal/figures"
)

func TestIntervalsFollowStudentsTable(t *testing.T) {
	for _, c := range []struct {
		values     []float64
		mean, half float64
	}{
		{[]float64{1, 3}, 2, 12.706},
		{[]float64{1, math.NaN(), 2, math.Inf(1), 3}, 2, 4.303 / math.Sqrt(3)},
		{[]float64{2, 4, 4, 4, 5, 5, 7, 9}, 5, 2.365 * math.Sqrt(32.0/7/8)},
		{[]float64{0.1, 0.1, 0.1}, 0.1, 0},
	} {
		if e := OverSeeds(c.values); e.Mean != c.mean || math.Abs(*e.CI95-c.half) > 0.0005*c.half {
			t.Errorf("%v: %g ± %g, want %g ± %g", c.values, e.Mean, *e.CI95, c.mean, c.half)
		}
	}
	if e := OverSeeds([]float64{7}); e != (figures.Estimate{Mean: 7, N: 1}) {
		t.Errorf("one seed: %+v", e)
	}
	if e := OverSeeds([]float64{math.NaN()}); e != (figures.Estimate{}) {
		t.Errorf("no value: %+v", e)
	}
}

func TestIntervalsCoverTheTruthNineteenTimesInTwenty(t *testing.T) {
	const trials = 4000
	random, misses := rand.New(rand.NewPCG(1, 2)), 0
	for range trials {
		if OverSeeds([]float64{random.NormFloat64(), random.NormFloat64(), random.NormFloat64()}).Significant() {
			misses++
		}
	}
	if share := float64(misses) / trials; share < 0.04 || share > 0.06 {
		t.Errorf("%.1f%% of the intervals miss the true mean", 100*share)
	}
}

func TestAnEstimateAsText(t *testing.T) {
	for want, e := range map[string]figures.Estimate{
		"-":            {},
		"12.3":         {Mean: 0.1234, N: 1},
		"12.3 ± 1.6":   {Mean: 0.1234, CI95: new(0.01567), N: 3},
		"12.3 ± 0.020": {Mean: 0.1234, CI95: new(0.0002), N: 3},
		"0 ± 0":        {CI95: new(0.0), N: 3},
	} {
		if got := e.Text(100); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
