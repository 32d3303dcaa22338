package cli

import (
	"context"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/queuelab/queuelab/cli/internal/experiment"
	"github.com/queuelab/queuelab/cli/internal/printout"
	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/figures/metric"
	"github.com/queuelab/queuelab/orchestrator"
	"github.com/queuelab/queuelab/results/influx"
	"github.com/queuelab/queuelab/studies"
)

func TestOneRowPutsAMetricInEveryView(t *testing.T) {
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	released := metric.Table
	t.Cleanup(func() { metric.Table = released })
	metric.Table = append(slices.Clone(released), &metric.Metric{
		Key: "wobble_ms", Name: "wobble", Unit: metric.Milliseconds, Better: metric.Less,
		Flow: func(*figures.Flow) float64 { return 123 }, Over: metric.Sum,
	})

	dir := t.TempDir()
	file := filepath.Join(dir, "two.yaml")
	check(os.WriteFile(file, []byte("{duration: 1s, topology: {kind: dumbbell, paths: 1}, flows: [{kind: udp, rate: 100kbit, count: 2}]}"), 0o666))
	design := studies.Design{Scenario: file, Queues: []string{"droptail,red"}, Repeat: 1}
	settings, err := design.Settings()
	check(err)
	runner := studies.Runner{
		Dir: filepath.Join(dir, "out"), Runtime: orchestrator.Simulate, Say: func(string) {}, Progress: func(float64, string) {},
		Execute: func(ctx context.Context, job orchestrator.Job) (*orchestrator.Result, error) {
			return experiment.Run(ctx, job, nil)
		},
	}
	comparison, err := runner.Compare(t.Context(), settings)
	check(err)

	var table, points strings.Builder
	run := settings[0].Runs[0]
	check(printout.Summary(&table, run.Summary))
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { _, _ = io.Copy(&points, r.Body) }))
	database, err := influx.Parse(server.URL, func(string) string { return "" })
	check(err)
	_, err = influx.Export(t.Context(), database, runner.Dir)
	server.Close()
	check(err)
	read := func(name string) string {
		data, err := os.ReadFile(filepath.Join(runner.Dir, name))
		check(err)
		return string(data)
	}
	for view, c := range map[string][]string{
		"the table":               {table.String(), "WOBBLE ms", " 246\n"},
		"compare":                 {printout.Comparison(comparison), "wobble, ms", " 246 "},
		"comparison.csv":          {read("comparison.csv"), "wobble_ms,red,246"},
		"the report of a run":     {read(run.Dir + "/report.html"), "Wobble", "246\u00a0ms"},
		"the comparison's report": {read("report.html"), "wobble", "246\u00a0ms"},
		"InfluxDB":                {points.String(), "wobble_ms=123", "wobble_ms=246"},
	} {
		for _, want := range c[1:] {
			if !strings.Contains(c[0], want) {
				t.Errorf("%s lacks %q:\n%.2000s", view, want, c[0])
			}
		}
	}
}
