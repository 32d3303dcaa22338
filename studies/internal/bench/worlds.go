package bench

import (
	"math"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/orchestrator"
	"github.com/queuelab/queuelab/studies/internal/drawn"
)

// drawnScenarios is how many scenarios run in both worlds.
const drawnScenarios = 12

// worlds runs random open-loop scenarios live and in virtual time. The sources
// send the same packets in both, so all differences come from the machine's timing.
func worlds(s *session) ([]Row, error) {
	var sent, loss, delay, utilization []float64
	compared := 0
	for seed, left := uint64(1), drawnScenarios; left > 0; seed++ {
		scenario := drawn.Draw(drawn.Light, seed)
		virtual, err := s.run(trial{drawn: &scenario, runtime: orchestrator.Simulate})
		if badinput.Is(err) {
			continue
		} else if err != nil {
			return nil, err
		}
		live, err := s.run(trial{drawn: &scenario})
		if err != nil {
			return nil, err
		}
		if left--; live.Fidelity.Verdict != figures.OK {
			continue // it claims nothing
		}
		compared++
		a, b := totalOf(live.Summary), totalOf(virtual.Summary)
		sent = append(sent, 100*math.Abs(a.sent-b.sent)/max(b.sent, 1))
		loss = append(loss, 100*math.Abs(a.lost/max(a.sent, 1)-b.lost/max(b.sent, 1)))
		delay = append(delay, math.Abs(a.meanDelay()-b.meanDelay())/max(b.meanDelay(), 10)*100)
		var widest float64
		for i, l := range live.Links {
			widest = max(widest, 100*math.Abs(l.Utilization-virtual.Links[i].Utilization))
		}
		utilization = append(utilization, widest)
	}
	rows := []Row{figure("drawn scenarios that ended ok live", float64(compared), "runs").beside("drawn", drawnScenarios)}
	if compared == 0 {
		return rows, nil
	}
	return append(rows,
		figure("run against simulate, packets sent, worst", quantile(sent, 1), "%").under(1),
		figure("run against simulate, loss, worst", quantile(loss, 1), "points").under(2),
		figure("run against simulate, mean delay, worst", quantile(delay, 1), "%").under(5),
		figure("run against simulate, utilisation, worst", quantile(utilization, 1), "points").under(2),
	), nil
}

// A total is all the datagrams of a run.
type total struct{ sent, lost, delayMs float64 }

func totalOf(s *figures.Summary) (t total) {
	for _, f := range s.Flows {
		t.sent, t.lost = t.sent+float64(*f.Sent), t.lost+float64(*f.Lost)
		if f.DelayMs != nil {
			t.delayMs += f.DelayMs.Mean * float64(*f.Received)
		}
	}
	return t
}

func (t total) meanDelay() float64 { return t.delayMs / max(t.sent-t.lost, 1) }
