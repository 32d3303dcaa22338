package results

import (
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
)

func TestAStoredRunGetsGroupsFromItsSamples(t *testing.T) {
	dir := t.TempDir()
	w, err := Create(dir, figures.Manifest{}, nil)
	must(t, err)
	row := func(flow string, second time.Duration) figures.FlowSample {
		return figures.FlowSample{Interval: figures.Interval{Time: second * time.Second, Length: time.Second, Warmup: second == 1}, Flow: flow, Bytes: 1000}
	}
	// Two flows of 8 kbit/s take turns, with a pause of one second in the four measured.
	must(t, w.Append(figures.Samples{Flow: []figures.FlowSample{row("u/1", 1), row("u/1", 2), row("u/2", 4), row("u/2", 5)}}))
	must(t, w.Finish(&figures.Summary{WarmupS: 1, Flows: []figures.Flow{
		{Name: "u/1", Group: "u", Kind: "udp", ThroughputBps: 8000}, {Name: "u/2", Group: "u", Kind: "udp", ThroughputBps: 8000},
	}}, nil))
	run, err := Open(dir)
	must(t, err)
	if s := run.Summary; !slices.Equal(s.Groups, []figures.Group{{Name: "u", Kind: "udp", ThroughputBps: 6000}}) || s.Flows[1].Bytes != 2000 {
		t.Errorf("got %+v", s)
	}

	must(t, os.Truncate(filepath.Join(dir, "flow.csv"), 200))
	if run, err = Open(dir); err != nil || run.Summary.Groups != nil {
		t.Errorf("a damaged file gave the groups %v, %v", run.Summary.Groups, err)
	}
}
