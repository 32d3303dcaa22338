package measure

import (
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
)

func TestALongIntervalIsOneSampleAndHoldsFewRecords(t *testing.T) {
	for cutAt, rows := range map[time.Duration]int{100 * sec: 2, 70 * sec: 2, 50 * sec: 1} {
		p := dumbbell(plan.KindUDP, 1e6, 100*sec, 0)
		p.Interval = 50 * sec
		l := newLab(p, steady(msec, cutAt, 0, "."))
		l.edit = func(tick []*telemetry.Report) {
			tick[router].Links = []telemetry.Link{{Link: trunk, Arrivals: 3, Departures: 2, Drops: []telemetry.Drops{{Reason: "early", Count: 1}}}}
			if held := len(tick[source].Sent); held > 100 {
				t.Fatalf("a node held %d records", held)
			}
		}
		l.runUntil(cutAt)
		s := l.abandon()
		var departures, drops int64
		for _, q := range l.samples.Queue {
			departures, drops = departures+q.Departures, drops+q.Drops["early"]
		}
		ticks := int64(cutAt / p.Beat())
		if len(l.samples.Queue) != 2*rows || len(l.samples.Flow) != rows || l.samples.Queue[2*rows-1].Time != cutAt ||
			departures != 2*ticks || drops != ticks || *s.Flows[0].Received != 100*ticks || len(l.flows[0].ring) > 4096 {
			t.Errorf("until %v: %+v, with room for %d datagrams", cutAt, l.samples, len(l.flows[0].ring))
		}
	}
}
