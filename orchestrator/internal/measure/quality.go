package measure

import (
	"math"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/plan"
)

// quality is the measure of Claypool, Kinicki and Kumar, "Traffic Sensitive
// Active Queue Management", section II, from the mean delay and throughput.
func quality(f *plan.Flow, s *figures.Flow) *figures.Quality {
	var qd, qt float64
	switch {
	case f.Kind == plan.KindAudio:
		if qt = audioThroughputQuality(s.ThroughputBps / 1000); s.DelayMs != nil {
			qd = audioDelayQuality(s.DelayMs.Mean)
		}
	case f.Kind == plan.KindTCP && f.TCP.FileSize > 0:
		// The paper defines Qd up to 10 s only.
		if qt = min(s.ThroughputBps/(8*float64(f.TCP.FileSize)), 1); s.ModelDelayMs == nil || s.ModelDelayMs.Mean <= 10000 {
			qd = 1
		}
	default:
		return nil
	}
	return &figures.Quality{Q: min(qd, qt), Qd: qd, Qt: qt}
}

// audioDelayQuality joins the points that the paper's prose gives with straight lines.
func audioDelayQuality(delayMs float64) float64 {
	points := [...]struct{ ms, q float64 }{{0, 1}, {150, 0.98}, {400, 0.5}, {525, 0}}
	for i, b := range points[1:] {
		if a := points[i]; delayMs <= b.ms {
			return min(a.q+(b.q-a.q)*(delayMs-a.ms)/(b.ms-a.ms), 1)
		}
	}
	return 0
}

func audioThroughputQuality(kbps float64) float64 {
	switch {
	case kbps >= 128:
		return 1
	case kbps <= 4:
		return 0
	}
	return 0.24045*math.Log(kbps) - 0.17
}
