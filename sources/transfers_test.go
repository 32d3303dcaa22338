package sources

import (
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/plan"
)

func TestPagesArriveWholeAndCloseTheirConnections(t *testing.T) {
	p := planOf(time.Minute, plan.Flow{Kind: "web", TCP: plan.TCP{CC: "reno", InitialWindow: 3}, Transfers: plan.Transfers{
		Objects: 8, Connections: 3, PerSecond: 200, Sizes: plan.Sizes{Distribution: plan.ParetoSizes, Scale: 16, Shape: 0.3, Max: 400e3},
	}})
	l := newLab(t, p, p, nil)
	l.start()
	const pages = 40
	l.until("the pages", func() bool {
		objects := 0
		for _, d := range l.all.Delivered {
			if d.ID < pages {
				objects++
			}
		}
		return objects == 8*pages
	})
	l.source.Stop()
	l.collect()
	missing := map[int64]int64{}
	for _, b := range l.all.Begun {
		missing[b.ID] = b.Bytes
	}
	for _, d := range l.all.Delivered {
		missing[d.ID] -= d.Bytes
	}
	for id := range int64(pages) {
		if left, begun := missing[id]; !begun || left != 0 {
			t.Errorf("page %d lacks %d bytes", id, left)
		}
	}
	if s := l.source.sessions[0].(*transferSource); s.open != 0 || len(s.seen) != 0 {
		t.Errorf("%d connections are still open", s.open)
	}
}

func TestFeedbackReachesLiveSources(t *testing.T) {
	probe := plan.Flow{Kind: "probe", Datagrams: plan.Datagrams{Pattern: plan.CBR, Rate: 84e3, Size: 84}}
	prague := cbr(2e6, 500)
	prague.Datagrams.CC, prague.ECN, prague.L4S = "prague", true, true
	p := planOf(time.Minute, probe, prague)
	l := newLab(t, p, p, nil)
	capture := l.capture()
	l.start()
	// Without reports, the stream would send some 20 packets before the test gives up.
	l.until("echoes and a stream", func() bool { return len(l.all.RoundTrips) >= 10 && len(l.received(1)) >= 100 })
	if tos := capture()[1][0].tos(); tos != 1 {
		t.Errorf("the stream has the TOS %#x, want ECT(1)", tos)
	}
}
