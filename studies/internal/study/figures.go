package study

import (
	"cmp"
	"math"
	"slices"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/plan"
)

// Flows is a set of flows that is measured as one. A figure that none of them has is NaN.
type Flows []figures.Flow

// Throughput is the sum over the flows, in bit/s.
func (fs Flows) Throughput() float64 {
	return fs.Mean(func(f *figures.Flow) *float64 { return &f.ThroughputBps }) * float64(len(fs))
}

// Mean gives each flow that has the figure the same weight.
func (fs Flows) Mean(figure func(*figures.Flow) *float64) float64 {
	return fs.weighted(figure, func(*figures.Flow) *int64 { return new(int64(1)) })
}

// Loss is the share of all datagrams sent.
func (fs Flows) Loss() float64 {
	return fs.weighted(func(f *figures.Flow) *float64 { return f.Loss }, func(f *figures.Flow) *int64 { return f.Sent })
}

// CLP is the share of all losses that the flow's next packet shared.
func (fs Flows) CLP() float64 {
	return fs.weighted(func(f *figures.Flow) *float64 { return f.CLP }, func(f *figures.Flow) *int64 { return f.Lost })
}

// MeanDelay is the mean over all datagrams received, in ms.
func (fs Flows) MeanDelay(of func(*figures.Flow) *figures.Delay) float64 {
	return fs.weighted(func(f *figures.Flow) *float64 {
		if d := of(f); d != nil {
			return &d.Mean
		}
		return nil
	}, func(f *figures.Flow) *int64 { return f.Received })
}

// WorstDelay holds the highest p99 and the highest maximum of any flow, in ms.
func (fs Flows) WorstDelay(of func(*figures.Flow) *figures.Delay) (p99, maximum float64) {
	p99, maximum = math.NaN(), math.NaN()
	for i := range fs {
		if d := of(&fs[i]); d != nil && math.IsNaN(p99) {
			p99, maximum = d.P99, d.Max
		} else if d != nil {
			p99, maximum = max(p99, d.P99), max(maximum, d.Max)
		}
	}
	return p99, maximum
}

func (fs Flows) weighted(figure func(*figures.Flow) *float64, weight func(*figures.Flow) *int64) float64 {
	var sum, total float64
	for i := range fs {
		if v, w := figure(&fs[i]), weight(&fs[i]); v != nil && w != nil {
			sum += *v * float64(*w)
			total += float64(*w)
		}
	}
	return sum / total
}

// A key names a row. A group and a link may have the same name.
type key struct {
	subject, metric string
	link            bool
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

func figuresOf(s *figures.Summary, links []string) runFigures {
	f := runFigures{values: map[key]float64{}}
	for _, v := range s.Videos {
		f.add(key{subject: v.Name, metric: "psnr_db"}, v.PSNRdB)
		f.add(key{subject: v.Name, metric: "ssim"}, v.SSIM)
	}
	var names []string
	groups := map[string]Flows{}
	tcp := 0
	for _, flow := range s.Flows {
		name := flow.Group
		switch plan.Kind(flow.Kind) {
		case plan.KindCommand:
			continue
		case plan.KindVideo:
			name = flow.Name
		case plan.KindTCP:
			tcp++
		}
		if groups[name] == nil {
			names = append(names, name)
		}
		groups[name] = append(groups[name], flow)
	}
	for _, name := range names {
		f.addGroup(name, groups[name])
	}
	if s.TCPFairness != nil && tcp > 1 {
		f.add(key{subject: "all TCP flows", metric: "tcp_fairness"}, *s.TCPFairness)
	}
	for _, name := range links {
		if i := slices.IndexFunc(s.Links, func(l figures.Link) bool { return l.Name == name }); i >= 0 {
			l := s.Links[i]
			f.add(key{name, "utilization", true}, l.Utilization)
			f.add(key{name, "drop_rate", true}, float64(figures.Total(l.Drops))/float64(l.Arrivals))
			f.add(key{name, "marks", true}, float64(l.Marks))
			f.add(key{name, "queue_delay_mean_ms", true}, l.QueueDelayMeanMs)
		}
	}
	return f
}

func (f *runFigures) addGroup(name string, fs Flows) {
	add := func(metric string, value float64) { f.add(key{subject: name, metric: metric}, value) }
	delay := func(f *figures.Flow) *figures.Delay { return f.DelayMs }
	p99, _ := fs.WorstDelay(delay)
	add("throughput_bps", fs.Throughput())
	add("loss", fs.Loss())
	add("psnr_db", fs.Mean(func(f *figures.Flow) *float64 { return f.PSNRdB }))
	add("delay_ms.mean", fs.MeanDelay(delay))
	add("delay_ms.p99", p99)
	add("rtt_ms", fs.Mean(func(f *figures.Flow) *float64 { return f.RTTMs }))
	switch plan.Kind(fs[0].Kind) {
	case plan.KindVoice:
		add("clp", fs.CLP())
	case plan.KindAudio:
		add("quality.q", fs.Quality())
	}
}

// Quality is the mean of TSQ's Q.
func (fs Flows) Quality() float64 {
	return fs.Mean(func(f *figures.Flow) *float64 {
		if f.Quality == nil {
			return nil
		}
		return &f.Quality.Q
	})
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
