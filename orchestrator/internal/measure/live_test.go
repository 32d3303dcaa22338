package measure

import (
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/topologies"
)

func TestACommandsTrafficCountsOnceInTheProgress(t *testing.T) {
	s, err := topologies.Parse("app", []byte(`{topology: {kind: dumbbell}, flows: [{kind: command, from: s1, command: "true"}]}`), topologies.Overrides{})
	if err != nil {
		t.Fatal(err)
	}
	report := &telemetry.Report{End: 100 * time.Millisecond}
	for i, l := range s.Plan.Links {
		if l.Name == "s1-r1" || l.Name == "r1-r2" || l.Name == "r2-d1" {
			report.Links = append(report.Links, telemetry.Link{Link: i, Arrivals: 1, Departures: 1, Bytes: 1250})
		}
	}
	c := New(s.Plan, false)
	if c.Add([]*telemetry.Report{report}); c.Live().ThroughputBps != 100e3 {
		t.Errorf("%v bit/s", c.Live().ThroughputBps)
	}
}
