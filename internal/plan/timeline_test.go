package plan

import (
	"math"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/queuelab/queuelab/router/queue"
)

const ms = time.Millisecond

// steps carries 1000 bytes in its first 10 ms, nothing for 20 ms, and 4000 bytes in its last 10 ms.
var steps = StepTrace(Trace{Period: 40 * ms, HasDelay: true, Steps: []Step{
	{Rate: 800e3, Delay: 30 * ms}, {At: 10 * ms, Delay: 50 * ms}, {At: 30 * ms, Rate: 3200e3, Delay: 20 * ms},
}})

func changing() *Timeline {
	l := Link{Rate: 8e6, Delay: 5 * ms, Jitter: ms, Buffer: queue.Limit{Packets: 10}, Changes: []Change{
		{At: 10 * ms, Rate: Some(0.0)},
		{At: 100 * ms, Trace: steps},
		{At: 150 * ms, Delay: Some(7 * ms)},
		{At: 200 * ms, Rate: Some(16e6), Buffer: Some(queue.Limit{Packets: 50})},
		{At: 300 * ms, Down: Some(true)},
	}}
	return l.Timeline()
}

func TestATimelineKnowsTheLinkAtEveryTime(t *testing.T) {
	for _, c := range []struct {
		at, until, delay time.Duration
		rate             float64
	}{
		{0, 10 * ms, 5 * ms, 8e6},
		{10 * ms, 100 * ms, 5 * ms, 0},
		{100 * ms, 110 * ms, 30 * ms, 800e3},
		{139 * ms, 140 * ms, 20 * ms, 3200e3},
		{140 * ms, 150 * ms, 30 * ms, 800e3},
		{150 * ms, 170 * ms, 7 * ms, 0},
		{time.Hour, Forever, 7 * ms, 16e6},
	} {
		if s, until := changing().Holding(c.at); s.Rate != c.rate || s.Delay != c.delay || until != c.until {
			t.Errorf("at %v: %v bit/s and %v until %v, want %+v", c.at, s.Rate, s.Delay, until, c)
		}
	}
}

func TestCapacityAndFinish(t *testing.T) {
	line := changing()
	if got, want := line.Capacity(5*ms, time.Hour), 5000.0+2*5000+1000+200_000; math.Abs(got-want) > 1e-6 {
		t.Errorf("a capacity of %v bytes, want %v", got, want)
	}
	if got := line.Finish(9*ms, 4000); (got - 135*ms).Abs() > 1 {
		t.Errorf("4000 bytes are through at %v, want 135ms", got)
	}
	if got := line.Finish(299*ms, 4000); got != Forever {
		t.Errorf("a link that stays down finishes at %v", got)
	}
}

func TestExtremesIncludeWhatIsAdded(t *testing.T) {
	line := changing()
	e := line.Extremes(0, Forever)
	if e.PeakRate != 16e6 || e.LeastRate != 1e6 || e.LeastDelay != 4*ms || e.MostDelay != 50*ms || e.MostBuffer.Packets != 50 {
		t.Errorf("got %+v", e)
	}
	line.Add(Change{At: 250 * ms, Delay: Some(time.Second), Rate: Some(math.Inf(1))})
	if e := line.Extremes(0, Forever); e.MostDelay != time.Second || !math.IsInf(e.PeakRate, 1) || e.PeakShapedRate != 16e6 || !line.At(time.Hour).Down {
		t.Errorf("after a change, got %+v", e)
	}
	if e := line.Extremes(200*ms, 250*ms); e.MostDelay != 7*ms || e.Lag != 0 {
		t.Errorf("just before the change, got %+v", e)
	}
}

func TestNoSendingTakesLongerThanTheExtremesSay(t *testing.T) {
	sparse := OpportunityTrace([]time.Duration{0, ms, ms, 90 * ms})
	rapid.Check(t, func(t *rapid.T) {
		l, at := Link{Rate: 1e6}, time.Duration(0)
		for range rapid.IntRange(0, 2*markEvery).Draw(t, "changes") {
			c := rapid.SampledFrom([]Change{{Rate: Some(0.0)}, {Rate: Some(5e5)}, {Trace: steps}, {Trace: sparse}, {Delay: Some(ms)}}).Draw(t, "change")
			at += time.Duration(rapid.IntRange(0, 300).Draw(t, "gap")) * ms
			c.At = at
			l.Changes = append(l.Changes, c)
		}
		line, e := l.Timeline(), l.Extremes()
		from, bytes := time.Duration(rapid.Int64Range(0, int64(at+time.Second)).Draw(t, "from")), rapid.Float64Range(1, 1e5).Draw(t, "bytes")
		end := line.Finish(from, bytes)
		if end == Forever {
			if s := line.At(at); s.Rate != 0 {
				t.Fatalf("no end on a link that is left as %+v", s)
			}
			return
		}
		if end-from > e.Sending(bytes)+10 || line.Capacity(from, end) < bytes-1e-3 || line.Capacity(from, end-ms) >= bytes {
			t.Fatalf("through after %v, at most %v; the capacity until then is %v", end-from, e.Sending(bytes), line.Capacity(from, end))
		}
	})
}
