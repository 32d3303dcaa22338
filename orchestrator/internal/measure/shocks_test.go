package measure

import (
	"strings"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
)

func TestDropsThatFollowABurst(t *testing.T) {
	const at = 5 * sec
	bySource := func(late time.Duration) edit {
		return func(tick []*telemetry.Report) { tick[source].Health.Lateness.Add(late) }
	}
	byRouter := func(tick []*telemetry.Report) { tick[router].Links[0].Late = 80 * msec }
	inDelivery := func(tick []*telemetry.Report) { tick[router].Health.Lateness.Add(80 * msec) }
	for name, c := range map[string]struct {
		kind plan.Kind
		// The lateness is reported in the tick that ends at lateAt. The trunk drops
		// usual packets in each tick, and extra more in the one that ends at at.
		late         edit
		lateAt       time.Duration
		reason       string
		usual, extra int64
		want         int64
		verdict      figures.Verdict
	}{
		"a late source":                     {plan.KindUDP, bySource(80 * msec), at, "overflow", 0, 41, 41, figures.Degraded},
		"which reports a tick early":        {plan.KindUDP, bySource(80 * msec), at - 100*msec, "overflow", 0, 41, 41, figures.Degraded},
		"or a tick late":                    {plan.KindUDP, bySource(80 * msec), at + 100*msec, "overflow", 0, 41, 41, figures.Degraded},
		"a late router, and one drop":       {plan.KindUDP, byRouter, at, "early", 0, 1, 1, figures.Degraded},
		"a few among thousands":             {plan.KindUDP, byRouter, at, "overflow", 20, 41, 41, figures.OK},
		"no more than usual":                {plan.KindUDP, byRouter, at, "overflow", 20, 0, 0, figures.OK},
		"a pause with no drop":              {plan.KindUDP, bySource(150 * msec), at, "overflow", 0, 0, 0, figures.OK},
		"a pause at another time":           {plan.KindUDP, bySource(80 * msec), 2 * sec, "overflow", 0, 41, 0, figures.OK},
		"too short to fill the queue":       {plan.KindUDP, bySource(3 * msec), at, "overflow", 0, 41, 0, figures.OK},
		"a loss on the wire":                {plan.KindUDP, byRouter, at, "loss", 0, 41, 0, figures.OK},
		"late deliveries with no feedback":  {plan.KindUDP, inDelivery, at, "overflow", 0, 41, 0, figures.OK},
		"late deliveries that TCP answered": {plan.KindTCP, inDelivery, at, "overflow", 0, 41, 41, figures.Degraded},
	} {
		l := newLab(dumbbell(c.kind, 10e6, 20*sec, sec), nil)
		l.edit = func(tick []*telemetry.Report) {
			end := tick[0].End
			drops := c.usual + c.extra*one(end == at)
			tick[router].Links = []telemetry.Link{{Link: trunk, Arrivals: 100, DelayMax: 16 * msec, Drops: []telemetry.Drops{{Reason: c.reason, Count: drops}}}}
			late(0, 0)(tick)
			if end == c.lateAt {
				c.late(tick)
			}
		}
		got := l.finish().Fidelity
		if got.BurstDrops != c.want || got.Verdict != c.verdict || c.verdict != figures.OK && !strings.Contains(got.Reasons[0], "at link r1-r2 followed a burst") {
			t.Errorf("%s: %+v, want %d and %s", name, got, c.want, c.verdict)
		}
	}
}

func TestAPauseDegradesOnlyWhatItChanged(t *testing.T) {
	for name, c := range map[string]struct {
		kind            plan.Kind
		duration, pause time.Duration
		// delayed packets were late by the pause, and 1000 in each tick were not.
		delayed int
		want    figures.Verdict
	}{
		"no packet was due":            {plan.KindTCP, 30 * sec, 600 * msec, 0, figures.OK},
		"a few datagrams were late":    {plan.KindUDP, 30 * sec, 400 * msec, 20, figures.OK},
		"enough to move the mean":      {plan.KindUDP, 30 * sec, 600 * msec, 2500, figures.Degraded},
		"TCP lost a moment":            {plan.KindTCP, 30 * sec, 120 * msec, 20, figures.OK},
		"TCP lost 3% of a short run":   {plan.KindTCP, 5 * sec, 120 * msec, 20, figures.Degraded},
		"TCP may have taken a timeout": {plan.KindTCP, 60 * sec, 300 * msec, 20, figures.Degraded},
	} {
		l := newLab(dumbbell(c.kind, 10e6, c.duration, sec), nil)
		l.edit = func(tick []*telemetry.Report) {
			tick[router].Links = []telemetry.Link{{Link: trunk, Busy: 100 * msec}}
			if late(0, 0)(tick); tick[0].End == 3*sec {
				tick[router].Health.Stall = c.pause
				for range c.delayed {
					tick[router].Health.Lateness.Add(c.pause)
				}
			}
		}
		if s := l.finish(); s.Fidelity.Verdict != c.want || c.want == figures.OK && (len(s.Notes) > 0) != (c.delayed > 0) {
			t.Errorf("%s: %+v with notes %q, want %s", name, s.Fidelity, s.Notes, c.want)
		}
	}
}

func TestDropsThatAPauseOnlyPutOffAreNotTheMachines(t *testing.T) {
	l := newLab(dumbbell(plan.KindUDP, 10e6, 10*sec, 0), nil)
	l.edit = func(tick []*telemetry.Report) {
		// Once a second the source sleeps through a tick, whose two drops come in the next.
		beat, drops := tick[0].End/(100*msec)%10, int64(2)
		if beat == 4 {
			drops = 0
		} else if late(0, 0)(tick); beat == 5 {
			drops = 4
			tick[source].Health.Lateness.Add(90 * msec)
		}
		tick[router].Links = []telemetry.Link{{Link: trunk, Arrivals: 100, DelayMax: 16 * msec, Drops: []telemetry.Drops{{Reason: "early", Count: drops}}}}
	}
	if got := l.finish().Fidelity; got.BurstDrops != 0 {
		t.Errorf("%+v", got)
	}
}
