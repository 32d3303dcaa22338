package report

import (
	"cmp"
	"iter"
	"maps"
	"math"
	"slices"

	"github.com/queuelab/queuelab/dashboards/internal/plot"
	"github.com/queuelab/queuelab/internal/figures"
)

// The most points in a series. Rates and ratios need many packets to a point,
// while a queue has a sawtooth to show.
const (
	flowPoints  = 50
	queuePoints = 225
	videoPoints = 600
)

// A timeline divides a run into bins of equal length, but for the last.
type timeline struct{ step, end float64 }

// newTimeline makes each bin a whole number of sampling intervals. Times are in seconds.
func newTimeline(interval, end float64, points int) timeline {
	if interval <= 0 {
		return timeline{}
	}
	return timeline{interval * plot.RoundUp(max(end/interval/float64(points), 1)), end}
}

func (t timeline) bins() int {
	if t.step == 0 {
		return 0
	}
	return max(int(math.Ceil(t.end/t.step-1e-6)), 1)
}

func (t timeline) bin(at float64) int { return min(int(at/t.step), t.bins()-1) }

// points places each bin's value at its middle.
func (t timeline) points(value func(bin int, seconds float64) float64) []plot.Point {
	points := make([]plot.Point, t.bins())
	for i := range points {
		start := float64(i) * t.step
		length := min(t.step, t.end-start)
		points[i] = plot.Point{X: start + length/2, Y: value(i, length)}
	}
	return points
}

// A flowBin and a queueBin hold sums, so an interval without a row counts as idle.
type flowBin struct{ bits, sent, lost float64 }

func (a flowBin) plus(b flowBin) flowBin {
	return flowBin{a.bits + b.bits, a.sent + b.sent, a.lost + b.lost}
}

type queueBin struct{ packetSeconds, waitedMs, departures float64 }

func (a queueBin) plus(b queueBin) queueBin {
	return queueBin{a.packetSeconds + b.packetSeconds, a.waitedMs + b.waitedMs, a.departures + b.departures}
}

// A track names the frames of one object of one video.
type track struct{ video, object string }

func (t track) String() string { return t.video + "/" + t.object }

type frame struct {
	time, psnr, reference float64
	figures.Felt
}

// thinned holds a run's samples in few enough points to draw.
type thinned struct {
	flowTime, queueTime timeline
	flows               map[string][]flowBin
	queues              map[string][]queueBin
	frames              map[track][]frame
	gauges, numbers     readings
}

// A timed value belongs to the interval whose middle is at.
type timed[T flowBin | queueBin | mean] struct {
	at    float64
	value T
}

// thin keeps little of each batch: a large lab has half a million rows.
func thin(batches iter.Seq[figures.Samples], r *run) thinned {
	var interval, end float64
	// The short intervals in which the network drains would read as a collapse.
	middle := func(i figures.Interval) (at float64, wanted bool) {
		if limit := r.manifest.DurationS; i.Length <= 0 || i.Time < i.Length || limit > 0 && i.Time.Seconds() > limit+1e-6 {
			return 0, false
		}
		interval, end = max(interval, i.Length.Seconds()), max(end, i.Time.Seconds())
		return (i.Time - i.Length/2).Seconds(), true
	}
	flows, queues, frames := map[string][]timed[flowBin]{}, map[string][]timed[queueBin]{}, map[track][]frame{}
	gauges, numbers := readings{}, readings{}
	for samples := range batches {
		for _, g := range samples.Gauges {
			gauges.add(g)
		}
		for _, n := range samples.Numbers {
			numbers.add(n)
		}
		for _, f := range samples.Flow {
			if at, ok := middle(f.Interval); ok {
				flows[f.Flow] = append(flows[f.Flow], timed[flowBin]{at, flowBin{f.ThroughputBps * f.Length.Seconds(), float64(f.Sent), float64(f.Lost)}})
			}
		}
		for _, q := range samples.Queue {
			if at, ok := middle(q.Interval); ok {
				n := float64(q.Departures)
				queues[q.Link] = append(queues[q.Link], timed[queueBin]{at, queueBin{q.Packets * q.Length.Seconds(), q.DelayMeanMs * n, n}})
			}
		}
		for _, v := range samples.Video {
			key := track{v.Video, v.Object}
			frames[key] = append(frames[key], frame{v.Time.Seconds(), v.PSNRdB, v.ReferencePSNRdB, v.Felt})
		}
	}
	s := thinned{flowTime: newTimeline(interval, end, flowPoints), queueTime: newTimeline(interval, end, queuePoints), frames: frames}
	s.gauges, s.numbers = gauges, numbers
	s.flows, s.queues = binned(flows, s.flowTime, flowBin.plus), binned(queues, s.queueTime, queueBin.plus)
	return s
}

func binned[T flowBin | queueBin](all map[string][]timed[T], t timeline, plus func(a, b T) T) map[string][]T {
	result := map[string][]T{}
	for name, rows := range all {
		bins := make([]T, t.bins())
		for _, row := range rows {
			i := t.bin(row.at)
			bins[i] = plus(bins[i], row.value)
		}
		result[name] = bins
	}
	return result
}

func (s *thinned) ofGroup(g group, value func(sum flowBin, seconds float64) float64) []plot.Point {
	if len(s.flows) == 0 || len(g.flows) == 0 {
		return nil
	}
	return s.flowTime.points(func(i int, seconds float64) float64 {
		var sum flowBin
		for _, f := range g.flows {
			if bins := s.flows[f.Name]; bins != nil {
				sum = sum.plus(bins[i])
			}
		}
		return value(sum, seconds)
	})
}

func (s *thinned) ofLink(link string, value func(sum queueBin, seconds float64) float64) []plot.Point {
	bins := s.queues[link]
	if bins == nil {
		return nil
	}
	return s.queueTime.points(func(i int, seconds float64) float64 { return value(bins[i], seconds) })
}

func (r *run) throughput(g group) []plot.Point {
	return r.series.ofGroup(g, func(sum flowBin, seconds float64) float64 { return sum.bits / seconds })
}

func (r *run) loss(g group) []plot.Point {
	return r.series.ofGroup(g, func(sum flowBin, _ float64) float64 { return 100 * sum.lost / sum.sent })
}

func (r *run) occupancy(link string) []plot.Point {
	return r.series.ofLink(link, func(sum queueBin, seconds float64) float64 { return sum.packetSeconds / seconds })
}

func (r *run) queueDelay(link string) []plot.Point {
	return r.series.ofLink(link, func(sum queueBin, _ float64) float64 { return sum.waitedMs / sum.departures })
}

// objects lists the tracks that are not whole pictures.
func (s *thinned) objects() []track {
	keys := slices.SortedFunc(maps.Keys(s.frames), func(a, b track) int {
		// Backward, so that the foreground comes before the background.
		return cmp.Or(cmp.Compare(a.video, b.video), cmp.Compare(b.object, a.object))
	})
	return slices.DeleteFunc(keys, func(t track) bool { return t.object == figures.Picture || t.object == "" })
}

// psnr returns a track's quality as received and without loss, as means over runs of frames.
func psnr(frames []frame, points int) (received, reference []plot.Point) {
	size := framesPerPoint(frames, points)
	for ; len(frames) > 0; frames = frames[min(size, len(frames)):] {
		var at, got, ideal mean
		for _, f := range frames[:min(size, len(frames))] {
			at.add(f.time, 1)
			got.add(f.psnr, 1)
			ideal.add(f.reference, 1)
		}
		received = append(received, plot.Point{X: at.value(), Y: got.value()})
		reference = append(reference, plot.Point{X: at.value(), Y: ideal.value()})
	}
	return received, reference
}

func framesPerPoint(frames []frame, points int) int {
	return int(plot.RoundUp(max(float64(len(frames))/float64(points), 1)))
}
