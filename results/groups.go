package results

import (
	"time"

	"github.com/queuelab/queuelab/internal/figures"
)

// deliveries follows what the flows' samples say arrived in the measured time.
// It gives groups to a summary that has none.
type deliveries map[string]delivery

// A delivery lasts from the start of a flow's first row to the end of its last.
type delivery struct {
	bytes    int64
	from, to time.Duration
}

func (d delivery) with(other delivery) delivery {
	switch {
	case d.to == 0:
		return other
	case other.to == 0:
		return d
	}
	return delivery{d.bytes + other.bytes, min(d.from, other.from), max(d.to, other.to)}
}

func (all deliveries) add(s figures.FlowSample) {
	all[s.Flow] = all[s.Flow].with(delivery{s.Bytes, s.Time - s.Length, s.Time})
}

// fill sets the groups of a summary, and the bytes of its flows.
func (all deliveries) fill(s *figures.Summary) {
	totals := map[string]delivery{}
	for i := range s.Flows {
		f := &s.Flows[i]
		if _, seen := totals[f.Group]; !seen {
			s.Groups = append(s.Groups, figures.Group{Name: f.Group, Kind: f.Kind})
		}
		f.Bytes, totals[f.Group] = all[f.Name].bytes, totals[f.Group].with(all[f.Name])
	}
	for i := range s.Groups {
		total := totals[s.Groups[i].Name]
		s.Groups[i].ThroughputBps = ratio(8*float64(total.bytes), (total.to - total.from).Seconds())
	}
}
