package orchestrator

import (
	"fmt"
	"path/filepath"
	"testing"

	"github.com/queuelab/queuelab/topologies"
)

// BenchmarkSimulateTCP is for profiles. Each run carries half a million segments.
func BenchmarkSimulateTCP(b *testing.B) {
	for _, c := range []struct {
		flows          int
		rate, duration string
	}{{10, "100Mbit", "60s"}, {10000, "1Gbit", "6s"}} {
		text := fmt.Appendf(nil, "duration: %s\ntopology: {kind: dumbbell, trunk: {rate: %s, delay: 20ms, buffer: 1bdp}}\nflows: [{kind: tcp, count: %d, cc: cubic}]",
			c.duration, c.rate, c.flows)
		scenario, err := topologies.Parse("bench.yaml", text, topologies.Overrides{})
		if err != nil {
			b.Fatal(err)
		}
		b.Run(fmt.Sprint(c.flows, " flows"), func(b *testing.B) {
			for b.Loop() {
				if _, err := Run(b.Context(), Job{Scenario: scenario, Runtime: Simulate, Dir: filepath.Join(b.TempDir(), "run")}); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
