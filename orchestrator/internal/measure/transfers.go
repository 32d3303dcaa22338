package measure

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/node/hist"
	"github.com/queuelab/queuelab/internal/node/telemetry"
)

// sizeClasses are the largest sizes of all classes of transfers but the last.
var sizeClasses = [...]int64{10e3, 100e3, 1e6, 10e6}

// A transfer is under way. Either end's record may come first.
type transfer struct {
	// bytes is zero until the source's record has come.
	bytes, delivered int64
	begun, last      time.Duration
}

// transfers joins what a flow's source began with what its sink got.
type transfers struct {
	underWay map[int64]transfer
	// finished has the completion times, by the phase in which a transfer began and by its size.
	finished [2][len(sizeClasses) + 1]hist.H
}

func classOf(bytes int64) int {
	class, _ := slices.BinarySearch(sizeClasses[:], bytes)
	return class
}

func (c *Collector) addTransfers(r *telemetry.Report) {
	for _, b := range r.Begun {
		t := c.flows[b.Flow].transfer(b.ID)
		t.bytes, t.begun = b.Bytes, b.At
		c.flows[b.Flow].follow(b.ID, t)
	}
	for _, d := range r.Delivered {
		t := c.flows[d.Flow].transfer(d.ID)
		t.delivered, t.last = t.delivered+d.Bytes, max(t.last, d.At)
		c.flows[d.Flow].follow(d.ID, t)
	}
}

func (f *flow) transfer(id int64) transfer {
	if f.transfers == nil {
		f.transfers = &transfers{underWay: map[int64]transfer{}}
	}
	return f.transfers.underWay[id]
}

// follow keeps a transfer until all its bytes have arrived.
func (f *flow) follow(id int64, t transfer) {
	if t.bytes == 0 || t.delivered < t.bytes {
		f.transfers.underWay[id] = t
		return
	}
	delete(f.transfers.underWay, id)
	f.transfers.finished[f.phaseAt(t.begun)][classOf(t.bytes)].Add(t.last - t.begun)
	if f.spec.Transfers.Single() {
		f.stayAt(t.begun).finished = new(t.last)
	}
}

func (t *timeline) phaseAt(at time.Duration) phase {
	if at < t.plan.Warmup {
		return warmup
	}
	return measured
}

// A completion is the outcome of a set of transfers.
type completion struct {
	times hist.H
	// ages are how long the unfinished ones had run when they were cut off.
	ages []time.Duration
}

// bounded returns the completion times with the unfinished transfers among them, each at
// the time that it had run: leaving out the slowest would flatter a queue. Those that were younger
// than the median are left out, as they tell nothing yet. With none finished, there are no times.
func (c *completion) bounded() (times hist.H) {
	if c.times.Count == 0 {
		return times
	}
	times.Merge(&c.times)
	median := c.times.Quantile(0.5)
	for _, age := range c.ages {
		if age > median {
			times.Add(age)
		}
	}
	return times
}

// completions returns the flow's transfers, all together and by size. They are those that began
// after the warm-up, and all that never finished. A span's only transfer always counts.
func (f *flow) completions() (all completion, bySize [len(sizeClasses) + 1]completion) {
	if f.transfers == nil {
		return all, bySize
	}
	summarised, _ := f.window()
	for ph := range f.transfers.finished {
		for class := range bySize {
			if times := &f.transfers.finished[ph][class]; phase(ph) == summarised || f.spec.Transfers.Single() {
				all.times.Merge(times)
				bySize[class].times.Merge(times)
			}
		}
	}
	for _, t := range f.transfers.underWay {
		if t.bytes > 0 && t.begun < f.end {
			span := f.spec.Spans[min(f.spanAfter(t.begun), len(f.spec.Spans)-1)]
			if span.Start > t.begun && f.spanAfter(t.begun) > 0 { // begun just too late for its own span
				span = f.spec.Spans[f.spanAfter(t.begun)-1]
			}
			age, class := min(span.Stop, f.end)-t.begun, &bySize[classOf(t.bytes)]
			all.ages, class.ages = append(all.ages, age), append(class.ages, age)
		}
	}
	// The sums of a histogram must not depend on the order of a map.
	slices.Sort(all.ages)
	for i := range bySize {
		slices.Sort(bySize[i].ages)
	}
	return all, bySize
}

func (f *flow) fillTransfers(s *figures.Flow, d *figures.FlowDistributions) {
	all, bySize := f.completions()
	times := all.bounded()
	s.Transfers, s.Unfinished, s.CompletionMs = new(all.times.Count), new(int64(len(all.ages))), delayOf(&times)
	if f.spec.Transfers.Single() {
		return
	}
	d.Completion = quantiles(&times)
	for i := range bySize {
		c := &bySize[i]
		if c.times.Count == 0 && len(c.ages) == 0 {
			continue
		}
		times := c.bounded()
		class := figures.SizeClass{Transfers: c.times.Count, Unfinished: int64(len(c.ages)), CompletionMs: delayOf(&times)}
		if i > 0 {
			class.OverBytes = sizeClasses[i-1]
		}
		if i < len(sizeClasses) {
			class.UpToBytes = sizeClasses[i]
		}
		s.BySize = append(s.BySize, class)
	}
}

func (c *Collector) transferNotes() (notes []string) {
	var unfinished int
	var early, instant []string
	for i := range c.flows {
		f := &c.flows[i]
		all, _ := f.completions()
		unfinished += len(all.ages)
		if f.spec.Transfers.Single() && all.times.Count > 0 && f.activeTime() == 0 {
			groups := &early
			if all.times.Max == 0 {
				groups = &instant
			}
			if !slices.Contains(*groups, f.spec.Group) {
				*groups = append(*groups, f.spec.Group)
			}
		}
	}
	if unfinished > 0 {
		notes = append(notes, fmt.Sprintf("Transfers unfinished when their flow stopped: %d. Those slower than the median count "+
			"with the time that they had run, so completion times are lower bounds.", unfinished))
	}
	if len(early) > 0 {
		notes = append(notes, fmt.Sprintf("A transfer of %s ended within the warm-up, so it has a completion time and no other figures. "+
			"Start it later, or set warmup: 0.", strings.Join(early, ", ")))
	}
	if len(instant) > 0 {
		notes = append(notes, fmt.Sprintf("A transfer of %s took no time, so it has no throughput. "+
			"Give a link of its route a rate or a delay.", strings.Join(instant, ", ")))
	}
	return notes
}
