package study

import (
	"bytes"
	"context"
	"encoding/csv"
	"math"
	"slices"
	"strconv"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/figures/metric"
	"github.com/queuelab/queuelab/internal/text"
)

const (
	comparisonFile = "comparison.json"
	comparisonCSV  = "comparison.csv"
)

// Compare runs settings that share their seeds, and writes the comparison's files.
func (r *Runner) Compare(ctx context.Context, settings []*Setting) (*figures.Comparison, error) {
	var c *figures.Comparison
	err := r.Run(ctx, settings, func() error {
		c = Comparison(settings)
		c.Command = r.Command
		data, err := encodeCSV(c)
		if err == nil {
			err = writeFile(r.Dir, comparisonCSV, data)
		}
		if err != nil {
			return err
		}
		return Save(r.Dir, comparisonFile, c)
	})
	return c, err
}

// Comparison reduces the finished runs of settings that share their seeds.
func Comparison(settings []*Setting) *figures.Comparison {
	first := settings[0].Runs
	c := &figures.Comparison{Version: figures.Version, Name: first[0].Scenario.Plan.Name, Rows: []figures.Row{}, Verdict: Verdict(settings)}
	for _, r := range first {
		c.Seeds = append(c.Seeds, r.Scenario.Plan.Seed)
	}
	links := bottlenecks(settings)
	var order []key
	values := map[key][][]float64{} // by variant and seed
	for v, s := range settings {
		c.Variants = append(c.Variants, s.Variant())
		for seed, r := range s.Runs {
			if r.Summary == nil {
				continue
			}
			f := figuresOf(r.Summary, links)
			for _, k := range f.order {
				if values[k] == nil {
					order = append(order, k)
					for range settings {
						values[k] = append(values[k], slices.Repeat([]float64{math.NaN()}, len(first)))
					}
				}
				values[k][v][seed] = f.values[k]
			}
		}
	}
	for _, k := range bySubject(order) {
		if k.classOf != "" {
			if !slices.ContainsFunc(order, func(other key) bool { return other.classOf == k.classOf && other.subject != k.subject }) {
				continue // a group's only class would repeat its rows
			}
			if metric.Find(k.metric).Unit == metric.Count {
				countAbsentAsZero(values[k], settings)
			}
		}
		row := metric.Compare(k.subject, k.metric, values[k])
		if !metric.Find(k.metric).Sparse || slices.ContainsFunc(row.Values, func(e figures.Estimate) bool { return e.Mean > 0 }) {
			c.Rows = append(c.Rows, row)
		}
	}
	return c
}

// countAbsentAsZero serves a class of sizes that some seeds did not draw.
func countAbsentAsZero(values [][]float64, settings []*Setting) {
	for v, s := range settings {
		for seed, r := range s.Runs {
			if r.Summary != nil && math.IsNaN(values[v][seed]) {
				values[v][seed] = 0
			}
		}
	}
}

// bySubject brings each subject's rows together, and puts the links last.
func bySubject(keys []key) []key {
	rank := map[key]int{}
	for i, k := range slices.Backward(keys) {
		if k.metric = ""; k.link {
			i += len(keys)
		}
		rank[k] = i
	}
	slices.SortStableFunc(keys, func(a, b key) int {
		a.metric, b.metric = "", ""
		return rank[a] - rank[b]
	})
	return keys
}

// encodeCSV writes one line for each figure of each variant.
func encodeCSV(c *figures.Comparison) ([]byte, error) {
	lines := [][]string{{"subject", "metric", "variant", "mean", "ci95", "n", "difference", "difference_ci95", "difference_n"}}
	for _, row := range c.Rows {
		for i, v := range c.Variants {
			names := []string{text.EscapeCell(row.Subject), row.Metric, text.EscapeCell(v.Label)}
			lines = append(lines, slices.Concat(names, csvCells(row.Values[i]), csvCells(row.Differences[i])))
		}
	}
	var b bytes.Buffer
	err := csv.NewWriter(&b).WriteAll(lines)
	return b.Bytes(), err
}

func csvCells(e figures.Estimate) []string {
	cells := []string{"", "", strconv.Itoa(e.N)}
	if e.N > 0 {
		cells[0] = strconv.FormatFloat(e.Mean, 'g', -1, 64)
	}
	if e.CI95 != nil {
		cells[1] = strconv.FormatFloat(*e.CI95, 'g', -1, 64)
	}
	return cells
}
