package admission

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/plan/reserve"
)

func TestSixOfThePapersGuaranteedFlowsFit(t *testing.T) {
	trunk := paperTrunk(nil)
	l := newLab(t, 1500, trunk, trunk, trunk, trunk)
	for range 7 {
		l.add(paperGS(), 0, 4, nil, nil)
	}
	l.start()
	for flow := range 7 {
		if a := l.request(flow); a.Admitted != (flow < 6) || a.RateBps != 1.5e6 {
			t.Errorf("%+v", a)
		}
	}
}

func TestARefusalNamesTheLinkAndLeavesNothingReserved(t *testing.T) {
	l := newLab(t, 125, paperTrunk(nil), paperTrunk(nil))
	wide := paperCL()
	wide.TSpec.Peak = 9e6
	l.add(wide, 1, 2, nil, nil)
	l.add(paperGS(), 0, 2, nil, nil)
	l.add(wide, 0, 1, nil, nil)
	l.start()

	l.request(0)
	want := figures.Admission{
		Flow: "f1", Service: "guaranteed", Link: "r2-r3", RateBps: 1.5e6,
		Reason: "needs 1.5 Mbit/s, but of 9 Mbit/s, 0 bit/s is guaranteed and 9 Mbit/s is controlled load",
	}
	if got := l.request(1); got != want {
		t.Errorf("got %+v\nwant %+v", got, want)
	}
	l.asked = nil
	if l.release(1); len(l.asked) > 0 {
		t.Errorf("releasing a refused flow sent %+v", l.asked)
	}
	if a := l.request(2); !a.Admitted {
		t.Errorf("the first link is not free: %+v", a)
	}
	l.release(0)
	l.release(2)
	l.now = time.Second
	if a := l.request(1); !a.Admitted {
		t.Errorf("after the others have left: %+v", a)
	}
}

func TestRequestsAndReleasesNeedNotPairUp(t *testing.T) {
	l := twoDomains(t)
	l.add(premium(500e3), 0, 3, nil, nil)
	l.add(premium(500e3), 0, 3, nil, nil)
	l.start()
	var got []bool
	for _, flow := range []int{0, 0, 1, 1} {
		got = append(got, l.request(flow).Admitted)
	}
	l.release(0)
	l.release(0)
	got = append(got, l.request(1).Admitted, l.request(0).Admitted)
	l.release(1)
	got = append(got, l.request(0).Admitted)
	if want := []bool{true, true, false, false, true, false, true}; !slices.Equal(got, want) {
		t.Errorf("admitted: %v, want %v", got, want)
	}
}

func TestGuaranteedFlowsFollowTheLinksRateOverheadAndMTU(t *testing.T) {
	for reason, change := range map[string]func(*plan.Link){
		"no rate meets a bound of 10ms: propagation and one packet in transmission at each hop take 12.005ms": func(l *plan.Link) {
			l.Changes = []plan.Change{{At: ms, Rate: plan.Some(1e6)}, {At: time.Hour, Rate: plan.Some(1e9)}}
		},
		"needs 10.5 Mbit/s": func(l *plan.Link) { l.Overhead = 750 },
		"needs a buffer of 4 packets, but the guaranteed partition has 2 left": func(l *plan.Link) { l.Buffer.Packets = 14 },
	} {
		trunk := paperTrunk(nil)
		change(&trunk)
		l := newLab(t, 1500, trunk)
		l.add(paperGS(), 0, 1, nil, nil)
		l.start()
		l.now = time.Second
		if a := l.request(0); a.Admitted || a.Link != "r1-r2" || !strings.HasPrefix(a.Reason, reason) {
			t.Errorf("got %+v, want the reason %q", a, reason)
		}
	}
}

func TestAnUnreachableRouterIsAnError(t *testing.T) {
	l := newLab(t, 125, paperTrunk(nil))
	l.add(paperGS(), 0, 1, nil, nil)
	gone := errors.New("gone")
	_, err := New(&l.Plan, func(reserve.Request) (reserve.Reply, error) { return reserve.Reply{}, gone }).Request(0, 0)
	if !errors.Is(err, gone) {
		t.Errorf("got %v", err)
	}
}
