package fabric

import (
	"math"
	"time"

	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/router/queue"
)

// mostGauges bounds what one link adds to a report.
const mostGauges = 64

// gauges reads a manager's gauges, if it has any. A value that is not finite leaves a gap.
func gauges(m queue.Manager, now time.Duration) (list []telemetry.Gauge) {
	if g, ok := m.(queue.Gauger); ok {
		g.Gauges(now, func(name string, value float64) {
			if len(list) < mostGauges && !math.IsNaN(value) && !math.IsInf(value, 0) {
				list = append(list, telemetry.Gauge{Name: name, Value: value})
			}
		})
	}
	return list
}
