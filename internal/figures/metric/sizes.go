package metric

import (
	"cmp"
	"maps"
	"slices"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/plan/units"
)

// withSizes follows each subject whose transfers differ in size with one subject for each class of sizes.
func withSizes(subjects []Subject) (all []Subject) {
	for _, s := range subjects {
		all = append(all, s)
		classes := map[int64]Subject{} // by their lower bound
		for _, f := range s.Flows {
			for _, c := range f.BySize {
				part := figures.Flow{Name: f.Name, Group: f.Group, Kind: f.Kind, Path: f.Path, Transfers: &c.Transfers, Unfinished: &c.Unfinished, CompletionMs: c.CompletionMs}
				class := classes[c.OverBytes]
				classes[c.OverBytes] = Subject{Name: cmp.Or(class.Name, s.Name+", "+sizeRange(c)), Flows: append(class.Flows, part)}
			}
		}
		if len(classes) > 1 {
			for _, over := range slices.Sorted(maps.Keys(classes)) {
				all = append(all, classes[over])
			}
		}
	}
	return all
}

func sizeRange(c figures.SizeClass) string {
	over, upTo := units.FormatSize(int(c.OverBytes)), units.FormatSize(int(c.UpToBytes))
	switch {
	case c.OverBytes == 0:
		return "up to " + upTo
	case c.UpToBytes == 0:
		return "over " + over
	}
	return over + " to " + upTo
}
