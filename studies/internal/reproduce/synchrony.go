package reproduce

import (
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/queuelab/queuelab/internal/plan"
)

// synchrony is the index of TCP synchronisation. Each flow has a series that is
// 1 in the intervals in which it retransmitted and otherwise 0, and the index is
// the mean correlation of all pairs of series. It is 1 for flows that always
// lose together and near 0 for independent ones, however often they lose.
//
// A series that never changes has no correlation and is left out. With fewer
// than two others the index is NaN.
func synchrony(series [][]float64) float64 {
	series = slices.DeleteFunc(slices.Clone(series), func(s []float64) bool { return len(s) == 0 || slices.Min(s) == slices.Max(s) })
	var sum, pairs float64
	for i, a := range series {
		for _, b := range series[:i] {
			n := min(len(a), len(b))
			sum, pairs = sum+stat.Correlation(a[:n], b[:n], nil), pairs+1
		}
	}
	return sum / pairs
}

// synchronyAt is the index of the TCP flows that cross a link, after the warm-up.
func (r *run) synchronyAt(link string) float64 {
	flows := r.where(func(f *plan.Flow) bool { return f.Kind == plan.KindTCP && r.crosses(f, link) })
	byFlow := map[string][]float64{}
	for _, s := range r.samplesOf(flows) {
		byFlow[s.Flow] = append(byFlow[s.Flow], float64(min(s.Retransmissions, 1)))
	}
	var series [][]float64
	for _, f := range flows {
		series = append(series, byFlow[f.Name])
	}
	return synchrony(series)
}
