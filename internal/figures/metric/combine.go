package metric

import (
	"cmp"
	"math"
	"slices"

	"github.com/queuelab/queuelab/internal/figures"
)

// A Combination makes one figure of those that some flows of a run have.
type Combination func(s *figures.Summary, flows []figures.Flow, read func(*figures.Flow) float64) float64

// Sum is for counts. Rates are never added up: see [ShareOfGroup].
func Sum(_ *figures.Summary, flows []figures.Flow, read func(*figures.Flow) float64) float64 {
	return fold(flows, read, func(a, b float64) float64 { return a + b })
}

// Alone is for a median, which cannot be combined: only a single flow has one.
func Alone(_ *figures.Summary, flows []figures.Flow, read func(*figures.Flow) float64) float64 {
	if len(flows) > 1 {
		return math.NaN()
	}
	return read(&flows[0])
}

// Highest is for the tail of a distribution: that of the worst flow.
func Highest(_ *figures.Summary, flows []figures.Flow, read func(*figures.Flow) float64) float64 {
	return fold(flows, read, math.Max)
}

func fold(flows []figures.Flow, read func(*figures.Flow) float64, with func(a, b float64) float64) float64 {
	result := math.NaN()
	for i := range flows {
		if v := read(&flows[i]); math.IsNaN(result) {
			result = v
		} else if !math.IsNaN(v) {
			result = with(result, v)
		}
	}
	return result
}

// MeanBy weighs each flow, as by the packets that its figure is a mean over.
func MeanBy(weight func(*figures.Flow) float64) Combination {
	return func(_ *figures.Summary, flows []figures.Flow, read func(*figures.Flow) float64) float64 {
		var sum, total float64
		for i := range flows {
			if v, w := read(&flows[i]), weight(&flows[i]); !math.IsNaN(v) && w > 0 {
				sum, total = sum+v*w, total+w
			}
		}
		return sum / total
	}
}

// ShareOfGroup is the throughput of flows: the part of their group's that their
// bytes are. Flows of several groups have none, as their windows may differ.
func ShareOfGroup(s *figures.Summary, flows []figures.Flow, read func(*figures.Flow) float64) float64 {
	name := flows[0].Group
	if math.IsNaN(read(&flows[0])) || slices.ContainsFunc(flows, func(f figures.Flow) bool { return f.Group != name }) {
		return math.NaN()
	}
	var members int
	var ours, all int64
	for i := range flows {
		ours += flows[i].Bytes
	}
	for i := range s.Flows {
		if s.Flows[i].Group == name {
			members, all = members+1, all+s.Flows[i].Bytes
		}
	}
	i := slices.IndexFunc(s.Groups, func(g figures.Group) bool { return g.Name == name })
	switch {
	case i >= 0 && (members == len(flows) || s.Groups[i].ThroughputBps == 0):
		return s.Groups[i].ThroughputBps
	case i >= 0 && all > 0:
		return s.Groups[i].ThroughputBps * float64(ours) / float64(all)
	case len(flows) == 1:
		return read(&flows[0])
	}
	return math.NaN()
}

// Delivered is a flow's weight in a mean over packets. TCP counts no datagrams,
// so its bytes stand in.
func Delivered(f *figures.Flow) float64 {
	if f.Received != nil && *f.Received > 0 {
		return float64(*f.Received)
	}
	return cmp.Or(float64(f.Bytes)/1000, 1)
}
