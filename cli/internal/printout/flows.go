package printout

import (
	"cmp"
	"fmt"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/text/table"
)

// maxRows is the length beyond which a table merges or leaves out rows.
const maxRows = 40

// A group is the flows of one row.
type group struct {
	name, kind string
	paths      map[string]bool
	flows      []*figures.Flow
}

// groups gathers flows by their name in the scenario and by path, or by name
// alone if that would make too many rows. Each video object stays apart.
func groups(flows []figures.Flow) []*group {
	if byPath := groupBy(flows, true); len(byPath) <= maxRows {
		return byPath
	}
	return groupBy(flows, false)
}

func groupBy(flows []figures.Flow, path bool) []*group {
	type key struct{ name, kind, path string }
	var list []*group
	index := map[key]*group{}
	for i := range flows {
		f := &flows[i]
		k := key{name: cmp.Or(f.Group, f.Name), kind: f.Kind}
		if f.Kind == string(plan.KindVideo) || f.Kind == string(plan.KindCommand) {
			k.name = f.Name
		}
		if path {
			k.path = f.Path
		}
		if index[k] == nil {
			index[k] = &group{name: k.name, kind: f.Kind, paths: map[string]bool{}}
			list = append(list, index[k])
		}
		index[k].paths[f.Path] = true
		index[k].flows = append(index[k].flows, f)
	}
	return list
}

func (g *group) label() string {
	if len(g.flows) == 1 {
		return g.name
	}
	return fmt.Sprintf("%s x%d", g.name, len(g.flows))
}

func (g *group) path() string {
	if len(g.paths) > 1 {
		return fmt.Sprintf("%d paths", len(g.paths))
	}
	return g.flows[0].Path
}

// A mean is weighted, and empty until it has a value.
type mean struct{ sum, weight float64 }

func (m *mean) add(v *float64, weight float64) {
	if v != nil {
		m.sum, m.weight = m.sum+*v*weight, m.weight+weight
	}
}

func (m mean) format(as func(float64) string) string {
	if m.weight == 0 {
		return ""
	}
	return as(m.sum / m.weight)
}

func value(n *int64) int64 {
	if n == nil {
		return 0
	}
	return *n
}

// flowTable shows throughput as a group's sum, p99 as its worst, and the rest as means.
func flowTable(list []*group, withQuality bool) *table.Table {
	t := table.New(table.Left("FLOW"), table.Left("KIND"), table.Left("PATH"), table.Right("THROUGHPUT"), table.Right("SENT"), table.Right("LOSS"), table.Right("CLP"),
		table.Right("DELAY ms"), table.Right("P99 ms"), table.Right("RTT ms"), table.Right("RETX"), table.Right("REORD"), table.Right("Q"))
	for _, g := range list {
		if g.kind != string(plan.KindCommand) {
			t.Row(g.cells(withQuality)...)
		}
	}
	return t
}

func (g *group) cells(withQuality bool) []string {
	var (
		throughput, p99                float64
		sent, retransmitted, reordered int64
		loss, clp, delay, rtt, quality mean
	)
	for _, f := range g.flows {
		throughput += f.ThroughputBps
		sent += value(f.Sent)
		retransmitted += value(f.Retransmissions)
		reordered += value(f.Reordered)
		loss.add(f.Loss, float64(value(f.Sent)))
		clp.add(f.CLP, float64(value(f.Lost)))
		rtt.add(f.RTTMs, 1)
		if d := cmp.Or(f.DelayMs, f.ModelDelayMs); d != nil {
			delay.add(&d.Mean, float64(max(value(f.Received), 1)))
			p99 = max(p99, d.P99)
		}
		if withQuality && f.Quality != nil {
			quality.add(&f.Quality.Q, 1)
		}
	}
	var sentCell, p99Cell, retransmittedCell string
	if g.flows[0].Sent != nil {
		sentCell = count(sent)
	}
	if delay.weight > 0 {
		p99Cell = table.Number(p99)
	}
	if g.flows[0].Retransmissions != nil {
		retransmittedCell = count(retransmitted)
	}
	twoDecimals := func(v float64) string { return fmt.Sprintf("%.2f", v) }
	return []string{g.label(), g.kind, g.path(), table.Rate(throughput), sentCell, loss.format(table.Percent), clp.format(twoDecimals),
		delay.format(table.Number), p99Cell, rtt.format(table.Number), retransmittedCell, countIfAny(reordered), quality.format(twoDecimals)}
}

func videoTable(s *figures.Summary) *table.Table {
	t := table.New(table.Left("VIDEO"), table.Right("PSNR dB"), table.Right("LOSS-FREE dB"), table.Right("SSIM"), table.Right("BYTES LOST"))
	optional := func(format string, v *float64) string {
		if v == nil {
			return ""
		}
		return fmt.Sprintf(format, *v)
	}
	scored := map[string]bool{}
	for _, f := range s.Flows {
		if f.PSNRdB == nil {
			continue
		}
		var lost mean
		lost.add(f.ByteLoss, 1)
		scored[f.Name] = true
		t.Row(f.Name, optional("%.2f", f.PSNRdB), optional("%.2f", f.ReferencePSNRdB), optional("%.3f", f.SSIM), lost.format(table.Percent))
	}
	for _, v := range s.Videos {
		if !scored[v.Name] {
			t.Row(v.Name+" (whole picture)", optional("%.2f", &v.PSNRdB), optional("%.2f", &v.ReferencePSNRdB), optional("%.3f", &v.SSIM))
		}
	}
	return t
}

func commandTable(flows []figures.Flow) *table.Table {
	t := table.New(table.Left("COMMAND"), table.Left("PATH"), table.Left("OUTCOME"))
	for _, f := range flows {
		switch {
		case f.Kind != string(plan.KindCommand):
		case f.ExitStatus == nil:
			t.Row(f.Name, f.Path, "no exit status")
		case *f.ExitStatus < 0:
			t.Row(f.Name, f.Path, "ran until it was stopped")
		default:
			t.Row(f.Name, f.Path, "exit status "+count(*f.ExitStatus))
		}
	}
	return t
}
