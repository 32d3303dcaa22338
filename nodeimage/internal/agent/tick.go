package agent

import (
	"time"

	"github.com/queuelab/queuelab/internal/node/control"
	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/system/clock"
)

// tick calls collect with an empty report at each tick of the plan. The function
// that it returns ends that, and returns once collect has had the final report.
func tick(s *control.Setup, c clock.Lab, collect func(*telemetry.Report)) (finish func()) {
	ending, ended := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(ended)
		timer := time.NewTimer(0)
		for end := s.Plan.NextTick(0); ; end = s.Plan.NextTick(end) {
			if timer.Reset(end - c.Now()); s.Quiet {
				timer.Stop()
			}
			select {
			case <-timer.C:
				collect(&telemetry.Report{Node: s.Node, End: end})
			case <-ending:
				collect(&telemetry.Report{Node: s.Node, End: c.Now(), Final: true})
				return
			}
		}
	}()
	return func() {
		close(ending)
		<-ended
	}
}
