package resolve

import (
	"strings"
	"time"

	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/plan/units"
	"github.com/queuelab/queuelab/topologies/internal/doc"
	"github.com/queuelab/queuelab/topologies/internal/trace"
)

// maxTraced bounds the times of all traces together, since they are held in
// memory. A step takes the room of stepWeight times.
const (
	maxTraced  = 20_000_000
	stepWeight = 5
)

// A traceKey tells apart the ways in which one file can be read.
type traceKey struct {
	path   string
	layout trace.Layout
}

// traceFile is [file] for the trace of a link or a change, in either of its forms.
func traceFile(n *doc.Node) (string, error) {
	if t := n.Get("trace"); t.Has("file") {
		return file(t, "file")
	}
	return file(n, "trace")
}

func layout(n *doc.Node) trace.Layout {
	nanoseconds := map[string]float64{"s": 1e9, "ms": 1e6, "us": 1e3, "ns": 1}
	return trace.Layout{
		Time: n.Text("time"), Rate: n.Text("rate"), Delay: n.Text("delay"), RoundTrip: n.Text("rtt"),
		Unit: n.Float("unit"), TimeUnit: nanoseconds[n.Text("time_unit")], DelayUnit: nanoseconds[n.Text("delay_unit")],
		Decimal: map[string]byte{"comma": ',', "point": '.'}[n.Text("decimal")],
	}
}

// trace reads the trace of a link or a change.
func (r *resolver) trace(n *doc.Node) (*plan.Trace, error) {
	path, err := traceFile(n)
	if err != nil {
		return nil, err
	}
	key := traceKey{path, layout(n.Get("trace"))}
	if t, ok := r.traces[key]; ok {
		return t, nil
	}
	data, err := doc.ReadFile(path, trace.MaxBytes)
	if err != nil {
		return nil, n.Get("trace").Errorf("cannot read the trace %s: %v", path, err)
	}
	t, err := trace.Parse(path, data, key.layout)
	if err != nil {
		return nil, err
	}
	r.traces[key] = t.Trace
	total := 0
	for _, t := range r.traces {
		total += len(t.Opportunities) + stepWeight*len(t.Steps)
	}
	if total > maxTraced {
		return nil, n.Get("trace").Errorf("the traces together have more than the limit of %d times, a row counting as %d: cut them, since they repeat", maxTraced, stepWeight)
	}
	r.note("the trace %s has a mean rate of %s and a period of %s; %s",
		path, roughRate(t.Mean), units.FormatDuration(t.Period.Round(time.Millisecond)), strings.Join(remarks(t), "; "))
	return t.Trace, nil
}

func remarks(t trace.Recording) []string {
	all := []string{"its median rate is " + roughRate(trace.Median(t.Trace))}
	if t.HasDelay {
		all = append(all, "it gives the link's delay, from "+units.FormatDuration(t.LeastDelay)+" to "+units.FormatDuration(t.MostDelay))
	}
	if t.HasLoss {
		all = append(all, "it gives the link's loss")
	}
	return append(all, t.Remarks...)
}
