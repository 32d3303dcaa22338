package queue_test

import (
	"testing"

	"github.com/queuelab/queuelab/internal/testkit/queuebench"
	"github.com/queuelab/queuelab/router/queue"
)

func workload(tb testing.TB, kind string) *queuebench.Workload {
	tb.Helper()
	w, err := queuebench.New(queue.Spec{Kind: kind}, 1000)
	if err != nil {
		tb.Fatal(err)
	}
	return w
}

func BenchmarkEnqueueDequeue(b *testing.B) {
	for _, kind := range queue.Kinds() {
		b.Run(kind.Name, func(b *testing.B) {
			w := workload(b, kind.Name)
			b.ReportAllocs()
			b.ResetTimer()
			w.Run(b.N)
			b.ReportMetric(float64(w.Drops)/float64(w.Arrivals), "drops/arrival")
		})
	}
}

// AllocsPerRun rounds down, so each run is many pairs: one allocation in 10,000 fails.
func TestSteadyStateAllocatesNothing(t *testing.T) {
	for _, kind := range queue.Kinds() {
		w := workload(t, kind.Name)
		if n := testing.AllocsPerRun(10, func() { w.Run(10_000) }); n != 0 {
			t.Errorf("%s: %v allocations in 10,000 pairs", kind.Name, n)
		}
	}
}
