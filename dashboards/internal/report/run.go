package report

import (
	"cmp"
	"slices"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/results"
	"github.com/queuelab/queuelab/router/queue"
)

// A run is what the report keeps of a run folder.
type run struct {
	// dir is relative to the report's folder.
	dir           string
	label         string
	manifest      figures.Manifest
	summary       *figures.Summary
	distributions figures.Distributions
	scenario      string
	// links holds the busiest first.
	links  []figures.Link
	series thinned
}

func reduce(from *results.Run, dir, label string) *run {
	r := &run{
		dir: dir, label: label, manifest: from.Manifest, summary: from.Summary,
		distributions: from.Distributions, scenario: string(from.Scenario),
	}
	// A lab's manifest has its longest life, and its summary the time until it was taken down.
	if s := r.summary; s.Stopped == "" && s.DurationS > 0 {
		r.manifest.DurationS = s.DurationS
	}
	r.links = busiestFirst(r.summary.Links)
	r.series = thin(func(yield func(figures.Samples) bool) {
		for reader := from.Reader(); ; {
			if batch, n := reader.Next(4096); n == 0 || !yield(batch) {
				return
			}
		}
	}, r)
	return r
}

// congested reports whether a link was nearly always busy, or its manager had to
// drop or mark more than the odd packet. Random loss, outages and policing do not count.
func congested(l figures.Link) bool {
	return l.Utilization >= 0.9 || signals(l) > l.Arrivals/1000
}

func signals(l figures.Link) int64 {
	n := l.Marks
	for _, reason := range []queue.Reason{queue.Overflow, queue.Early, queue.Forced, queue.PushOut} {
		n += l.Drops[string(reason)]
	}
	return n
}

// busiestFirst orders the congested links by their drops and marks, and the others by utilisation.
func busiestFirst(links []figures.Link) []figures.Link {
	links = slices.DeleteFunc(slices.Clone(links), func(l figures.Link) bool { return l.Arrivals == 0 })
	pressure := func(l figures.Link) int64 {
		if congested(l) {
			return signals(l)
		}
		return -1
	}
	slices.SortStableFunc(links, func(a, b figures.Link) int {
		return cmp.Or(cmp.Compare(pressure(b), pressure(a)), cmp.Compare(b.Utilization, a.Utilization),
			cmp.Compare(b.ThroughputBps, a.ThroughputBps))
	})
	return links
}

// busiest returns the name of the bottleneck or, without one, of the busiest link.
func (r *run) busiest() string {
	if len(r.links) == 0 {
		return ""
	}
	return r.links[0].Name
}

func (r *run) linkInfo(name string) figures.LinkInfo {
	if i := slices.IndexFunc(r.manifest.Links, func(l figures.LinkInfo) bool { return l.Name == name }); i >= 0 {
		return r.manifest.Links[i]
	}
	return figures.LinkInfo{}
}
