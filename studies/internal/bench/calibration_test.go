package bench

import (
	"testing"

	"github.com/queuelab/queuelab/internal/figures"
)

func TestEveryCalibrationCaseIsAScenario(t *testing.T) {
	for _, c := range calibrationCases() {
		if _, err := c.scenario(1); err != nil {
			t.Errorf("%s: %v", c.name, err)
		}
	}
}

func TestAgreementIsWithinTheTargetOrTheLiveSpread(t *testing.T) {
	runs := func(waits ...float64) (all []*figures.Summary) {
		for _, wait := range waits {
			all = append(all, &figures.Summary{Links: []figures.Link{{Name: "r1-r2", QueueDelayMeanMs: wait}}})
		}
		return all
	}
	for _, c := range []struct {
		model, live, otherLive float64
		met                    bool
	}{{114, 100, 100, true}, {116, 100, 100, false}, {84, 100, 100, false}, {2.9, 2, 2, true}, {3.1, 2, 2, false}, {119, 90, 110, true}, {121, 90, 110, false}} {
		if row := agreements[1].row("", runs(c.model), runs(c.live, c.otherLive)); *row.Met != c.met {
			t.Errorf("%+v: the target %s was judged the other way", c, row.Target)
		}
	}
}
