package hist

import (
	"math"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func TestQuantilesOfMergedHalvesMatchTheSortedValues(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		values := rapid.SliceOfN(rapid.Int64Range(0, int64(time.Hour)), 1, 200).Draw(t, "values")
		var halves [2]H
		for i, v := range values {
			halves[i%2].Add(time.Duration(v))
		}
		h := &halves[1]
		h.Merge(&halves[0])
		slices.Sort(values)
		if h.Count != int64(len(values)) || int64(h.Min) != values[0] || int64(h.Max) != values[len(values)-1] {
			t.Fatalf("count %d, range %v to %v", h.Count, h.Min, h.Max)
		}
		q := rapid.Float64Range(0.001, 1).Draw(t, "q")
		want := float64(values[int(math.Ceil(q*float64(len(values))))-1])
		if got := float64(h.Quantile(q)); math.Abs(got-want) > 0.002*want {
			t.Fatalf("quantile %v is %v, want %v", q, got, want)
		}
	})
}
