package metric

import (
	"cmp"
	"math"
	"slices"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/plan/units"
)

// A Subject is what a row of figures is about: some flows, a video or a link.
// A video of one object is both a video and a flow.
type Subject struct {
	Name  string
	Flows []figures.Flow
	Video *figures.Video
	Link  *figures.Link
}

// SubjectOf names a flow's group. The objects of a video stay apart, and so do commands.
func SubjectOf(f *figures.Flow) string {
	if kind := plan.Kind(f.Kind); kind == plan.KindVideo || kind == plan.KindCommand {
		return f.Name
	}
	return cmp.Or(f.Group, f.Name)
}

// Gather makes a subject of the flows that have the same name, in the order of the scenario.
func Gather(flows []figures.Flow, name func(*figures.Flow) string) []Subject {
	var subjects []Subject
	index := map[string]int{}
	for i := range flows {
		key := name(&flows[i])
		if _, seen := index[key]; !seen {
			index[key], subjects = len(subjects), append(subjects, Subject{Name: key})
		}
		subjects[index[key]].Flows = append(subjects[index[key]].Flows, flows[i])
	}
	return subjects
}

// WithVideos puts the whole pictures of a run before subjects, or joins each to the subject of its name.
func WithVideos(s *figures.Summary, subjects []Subject) []Subject {
	var videos []Subject
	subjects = slices.Clone(subjects)
	for i := range s.Videos {
		v := &s.Videos[i]
		if at := slices.IndexFunc(subjects, func(other Subject) bool { return other.Name == v.Name }); at >= 0 {
			subjects[at].Video = v
		} else {
			videos = append(videos, Subject{Name: v.Name, Video: v})
		}
	}
	return append(videos, subjects...)
}

// BySize returns the [SizeClasses] of each group that has several.
func BySize(flows []figures.Flow) (subjects []Subject) {
	for _, group := range Gather(flows, SubjectOf) {
		if classes := SizeClasses(group); len(classes) > 1 {
			subjects = append(subjects, classes...)
		}
	}
	return subjects
}

// SizeClasses makes a subject of each class of sizes among a group's transfers.
// Its flows have only the figures of transfers.
func SizeClasses(group Subject) (subjects []Subject) {
	var bounds []int64
	for _, f := range group.Flows {
		for _, c := range f.BySize {
			i, found := slices.BinarySearch(bounds, c.OverBytes)
			if !found {
				bounds, subjects = slices.Insert(bounds, i, c.OverBytes), slices.Insert(subjects, i, Subject{Name: group.Name + ", " + sizes(c)})
			}
			subjects[i].Flows = append(subjects[i].Flows, figures.Flow{Kind: f.Kind, Transfers: &c.Transfers, Unfinished: &c.Unfinished, CompletionMs: c.CompletionMs})
		}
	}
	return subjects
}

func sizes(c figures.SizeClass) string {
	switch over, upTo := units.FormatSize(int(c.OverBytes)), units.FormatSize(int(c.UpToBytes)); {
	case c.UpToBytes == 0:
		return "over " + over
	case c.OverBytes == 0:
		return "up to " + upTo
	default:
		return over + " to " + upTo
	}
}

// A Sheet is a table of a run, with no row or column in which nothing applies.
type Sheet struct {
	Metrics []*Metric
	Lines   []Line
}

// A Line has a value for each metric of its sheet.
type Line struct {
	Subject
	Values []float64
}

// Lay fills the table of a topic as a view shows it.
func Lay(s *figures.Summary, view View, topic Topic, subjects []Subject) Sheet {
	var sheet Sheet
	if topic == Transfers {
		subjects = withSizes(subjects)
	}
	for _, subject := range subjects {
		sheet.Lines = append(sheet.Lines, Line{Subject: subject})
	}
	applies := func(v float64) bool { return !math.IsNaN(v) }
	for _, m := range Table {
		if m.Topic != topic || !m.In(view, s) {
			continue
		}
		column := make([]float64, len(subjects))
		for i, subject := range subjects {
			if column[i] = m.Of(s, subject); m.Sparse && column[i] == 0 {
				column[i] = math.NaN()
			}
		}
		if slices.ContainsFunc(column, applies) {
			sheet.Metrics = append(sheet.Metrics, m)
			for i, v := range column {
				sheet.Lines[i].Values = append(sheet.Lines[i].Values, v)
			}
		}
	}
	sheet.Lines = slices.DeleteFunc(sheet.Lines, func(l Line) bool { return !slices.ContainsFunc(l.Values, applies) })
	return sheet
}
