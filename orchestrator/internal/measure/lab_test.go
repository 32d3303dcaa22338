package measure

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/router/queue"
)

const (
	msec  = time.Millisecond
	usec  = time.Microsecond
	sec   = time.Second
	never = time.Duration(-1)

	source, router, sink = 0, 1, 3
	trunk                = 2
	size                 = 1000
)

// dumbbell has one flow of a kind over s1, r1, r2 and d1. Only the trunk is shaped.
func dumbbell(kind plan.Kind, rate float64, duration, warmup time.Duration) *plan.Plan {
	p := &plan.Plan{
		Name: "test", Duration: duration, Warmup: warmup, Interval: 100 * msec, MTU: 1500,
		Nodes: []plan.Node{{Name: "s1"}, {Name: "r1", Router: true}, {Name: "r2", Router: true}, {Name: "d1"}},
		Flows: []plan.Flow{{Name: "f", Kind: kind, Src: source, Dst: sink, Route: []int{0, trunk, 4}, Spans: []plan.Span{{Stop: duration}}}},
	}
	for from := range 3 {
		for _, ends := range [][2]int{{from, from + 1}, {from + 1, from}} {
			l := plan.Link{
				Name: p.Nodes[ends[0]].Name + "-" + p.Nodes[ends[1]].Name, From: ends[0], To: ends[1], Access: from != 1,
				Rate: math.Inf(1), Buffer: queue.Limit{Packets: 100}, Queue: queue.Spec{Kind: "droptail"},
			}
			if !l.Access {
				l.Rate, l.Delay = rate, 5*msec
			}
			p.Links = append(p.Links, l)
		}
	}
	return p
}

// A trip is one datagram of flow 0. It is lost if it arrives never.
type trip struct{ sent, arrived time.Duration }

// steady sends a datagram every gap. The pattern repeats, and x is a loss.
func steady(gap, until, delay time.Duration, pattern string) []trip {
	var trips []trip
	for at := time.Duration(0); at < until; at += gap {
		t := trip{at, at + delay}
		if pattern[len(trips)%len(pattern)] == 'x' {
			t.arrived = never
		}
		trips = append(trips, t)
	}
	return trips
}

// A lab reports trips to a Collector as nodes would.
type lab struct {
	*Collector
	sent     []telemetry.Sent
	received []telemetry.Received
	// skew returns by how many reports, -1 to 1, a host's records are late.
	skew func() int
	// edit changes each tick's reports, which are by node.
	edit    func(tick []*telemetry.Report)
	samples figures.Samples
}

func newLab(p *plan.Plan, trips []trip) *lab {
	l := &lab{Collector: New(p, false), skew: func() int { return 0 }, edit: func([]*telemetry.Report) {}}
	for seq, t := range trips {
		l.sent = append(l.sent, telemetry.Sent{Size: size, Seq: int64(seq), At: t.sent})
		if t.arrived != never {
			l.received = append(l.received, telemetry.Received{Size: size, Seq: int64(seq), At: t.arrived})
		}
	}
	slices.SortStableFunc(l.received, func(a, b telemetry.Received) int { return cmp.Compare(a.At, b.At) })
	return l
}

func (l *lab) tick(final bool) {
	end := l.plan.NextTick(l.now)
	ends := []time.Duration{l.plan.NextTick(end), end, l.now}
	var tick []*telemetry.Report
	for node := range l.plan.Nodes {
		tick = append(tick, &telemetry.Report{Node: node, End: end, Final: final})
	}
	for until := ends[l.skew()+1]; len(l.sent) > 0 && l.sent[0].At < until; l.sent = l.sent[1:] {
		tick[source].Sent = append(tick[source].Sent, l.sent[0])
	}
	for until := ends[l.skew()+1]; len(l.received) > 0 && l.received[0].At < until; l.received = l.received[1:] {
		tick[sink].Received = append(tick[sink].Received, l.received[0])
	}
	l.edit(tick)
	l.keep(l.Add(tick))
	clear(tick[source].Sent)
	clear(tick[sink].Received)
}

func (l *lab) keep(s figures.Samples) {
	l.samples.Flow = append(l.samples.Flow, s.Flow...)
	l.samples.Queue = append(l.samples.Queue, s.Queue...)
}

func (l *lab) runUntil(t time.Duration) {
	for l.now < t {
		l.tick(false)
	}
}

// finish runs to the end and drains the network.
func (l *lab) finish() *figures.Summary {
	for l.now < l.plan.Duration || len(l.sent)+len(l.received) > 0 {
		l.tick(false)
	}
	l.tick(true)
	return l.abandon()
}

func (l *lab) abandon() *figures.Summary {
	last, s, _ := l.Finish()
	l.keep(last)
	return s
}

// backlog keeps the trunk's buffer from ever being empty.
func backlog(tick []*telemetry.Report) {
	tick[router].Links = []telemetry.Link{{Link: trunk, Backlog: 5}}
}

func near(got, want float64) bool { return math.Abs(got-want) <= 1e-9*max(math.Abs(want), 1) }
