package metric

import (
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/queuelab/queuelab/internal/figures"
)

const numberPrefix, numberSuffix = "numbers.", ".mean"

// Number returns the metric of what commands report under a name. The name's
// ending gives the unit, and nothing says whether more is better.
func Number(name string) *Metric {
	m := &Metric{Key: numberPrefix + name + numberSuffix, Flow: func(f *figures.Flow) float64 {
		if n, ok := f.Numbers[name]; ok {
			return n.Mean
		}
		return math.NaN()
	}}
	m.Name, m.Unit = Describe(name)
	return m
}

// NumberName returns the name of a key that [Number] made, and whether it is one.
func NumberName(key string) (string, bool) {
	name, ok := strings.CutPrefix(key, numberPrefix)
	return strings.TrimSuffix(name, numberSuffix), ok
}

// Numbers returns a metric for each name that a run's commands reported.
func Numbers(s *figures.Summary) (metrics []*Metric) {
	var names []string
	for i := range s.Flows {
		names = slices.AppendSeq(names, maps.Keys(s.Flows[i].Numbers))
	}
	slices.Sort(names)
	for _, name := range slices.Compact(names) {
		metrics = append(metrics, Number(name))
	}
	return metrics
}
