package study

import (
	"cmp"
	"math"
	"slices"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/figures/metric"
	"github.com/queuelab/queuelab/internal/plan"
)

// A key names a row. A group and a link may have the same name.
type key struct {
	subject, metric string
	link            bool
	// classOf names the group of which the subject is a class of sizes.
	classOf string
}

// runFigures holds the rows' values in one run.
type runFigures struct {
	order  []key
	values map[key]float64
}

func (f *runFigures) add(k key, value float64) {
	if _, seen := f.values[k]; !seen && !math.IsNaN(value) {
		f.order, f.values[k] = append(f.order, k), value
	}
}

// figuresOf takes the compared metrics of a run's videos, its groups, its TCP flows together, and some links.
func figuresOf(s *figures.Summary, links []string) runFigures {
	f := runFigures{values: map[key]float64{}}
	compared := slices.DeleteFunc(slices.Concat(metric.Table, metric.Numbers(s)), func(m *metric.Metric) bool { return !m.In(metric.Comparison, s) })
	add := func(subject metric.Subject) {
		for _, m := range compared {
			if m.ComparedFor == "" || len(subject.Flows) > 0 && plan.Kind(subject.Flows[0].Kind) == m.ComparedFor {
				f.add(key{subject: subject.Name, metric: m.Key, link: subject.Link != nil}, m.Of(s, subject))
			}
		}
	}
	for _, subject := range metric.WithVideos(s, metric.Gather(s.Flows, metric.SubjectOf)) {
		add(subject)
		for _, class := range metric.SizeClasses(subject) {
			for _, m := range compared {
				if m.Topic == metric.Transfers {
					f.add(key{subject: class.Name, metric: m.Key, classOf: subject.Name}, m.Of(s, class))
				}
			}
		}
	}
	for _, m := range compared {
		if m.Run != nil {
			f.add(key{subject: cmp.Or(m.RunSubject, "the run"), metric: m.Key}, m.Run(s))
		}
	}
	for _, name := range links {
		if i := slices.IndexFunc(s.Links, func(l figures.Link) bool { return l.Name == name }); i >= 0 {
			add(metric.Subject{Name: name, Link: &s.Links[i]})
		}
	}
	return f
}

// bottlenecks names the links that dropped or marked in any run, those that did
// most first. If none did, it names the busiest.
func bottlenecks(settings []*Setting) []string {
	signals, busy := map[string]int64{}, map[string]float64{}
	var names []string
	for _, s := range settings {
		for _, r := range s.Runs {
			if r.Summary == nil {
				continue
			}
			for _, l := range r.Summary.Links {
				if _, seen := busy[l.Name]; !seen {
					names = append(names, l.Name)
				}
				signals[l.Name] += l.Marks + figures.Total(l.Drops)
				busy[l.Name] += l.Utilization
			}
		}
	}
	slices.SortStableFunc(names, func(a, b string) int {
		return cmp.Or(cmp.Compare(signals[b], signals[a]), cmp.Compare(busy[b], busy[a]))
	})
	if quiet := slices.IndexFunc(names, func(name string) bool { return signals[name] == 0 }); quiet >= 0 {
		return names[:max(quiet, 1)]
	}
	return names
}
