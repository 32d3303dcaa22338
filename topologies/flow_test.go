package topologies

import (
	"math"
	"os"
	"path/filepath"
	"reflect"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/wire/dscp"
)

func TestFlowNames(t *testing.T) {
	p := parse(t, `
topology: {kind: chain, routers: 3}
flows:
  - {kind: tcp}
  - {kind: tcp, count: 2}
  - {name: a, kind: tcp, path: cross}
  - {name: b, kind: tcp, path: [g3, G1], count: 2}
  - {name: off, kind: tcp, count: 0}
  - {name: news, kind: video, count: 2}`).Plan
	equal(t, "names", flowNames(p), "tcp tcp2/1 tcp2/2 a/g2 a/g3 b/g3/1 b/g3/2 b/g1/1 b/g1/2 "+
		"news/1/foreground news/1/background news/2/foreground news/2/background")
	equal(t, "video", p.Videos[1], plan.Video{Name: "news/2", FPS: 10, GOP: 100, Flows: []int{11, 12}})
	equal(t, "object", p.Flows[12].Object, plan.Object{Video: 1, Name: "background"})
	equal(t, "group", p.Flows[12].Group, "news")
	equal(t, "tcp", p.Flows[0].TCP, plan.TCP{CC: "reno", FileSize: 1_250_000})
}

func TestEveryFlowKey(t *testing.T) {
	p := parse(t, readFile(t, "testdata/version1.yaml")).Plan
	gs := plan.TSpec{Rate: 1.5e6, Bucket: 15 * 125, Peak: 2e6}
	for name, want := range map[string]plan.Flow{
		"bulk/g3": {Kind: plan.KindTCP, ECN: true, DSCP: dscp.FromHint(6), TCP: plan.TCP{CC: "cubic", MaxRate: 2e6, Window: 65536, MSS: 500, FileSize: 1e6}},
		"back":    {Kind: plan.KindTCP, TCP: plan.TCP{CC: "reno", FileSize: 1_250_000}, Conditioner: plan.Conditioner{Action: "mark", Rate: 1e6, Bucket: 3000}},
		"bursts": {Kind: plan.KindUDP, DSCP: 8,
			Datagrams: plan.Datagrams{Pattern: plan.Pareto, Rate: 1e6, Size: 200, MeanOn: 10 * ms, MeanOff: 30 * ms, Shape: 1.2, Dither: 0.1}},
		"gs": {Kind: plan.KindUDP, Datagrams: plan.Datagrams{Pattern: plan.CBR, Rate: 1.5e6, Size: 125},
			Service: plan.Guaranteed, TSpec: gs, DelayBound: 30 * ms, Shaper: plan.Shaper{TSpec: gs, Buffer: 10}},
		"call": {Kind: plan.KindVoice, Alternate: true, Shaper: plan.Shaper{TSpec: plan.TSpec{Rate: 64e3, Bucket: 1000, Peak: 80e3}, Buffer: 5},
			Datagrams: plan.Datagrams{Pattern: plan.OnOff, Rate: 80e3, Size: 200, MeanOn: 360 * ms, MeanOff: 640 * ms, Dither: 0.05}},
		"radio": {Kind: plan.KindAudio, DSCP: dscp.Low, Datagrams: plan.Datagrams{Pattern: plan.CBR, Rate: 128e3, Size: 1000}},
		"news/foreground": {Kind: plan.KindVideo, DSCP: dscp.EF, Datagrams: plan.Datagrams{Rate: 20e3, Size: 1000}, Object: plan.Object{Name: "foreground"},
			Service: plan.Premium, TSpec: plan.TSpec{Rate: 30e3, Bucket: 4096}},
		"news/background": {Kind: plan.KindVideo, DSCP: dscp.Low, Datagrams: plan.Datagrams{Rate: 10e3, Size: 1000}, Object: plan.Object{Name: "background"}},
		"film":            {Kind: plan.KindVideo, Datagrams: plan.Datagrams{Rate: 100e3, Size: 1000}, Object: plan.Object{Video: 1, ByFrameType: true}},
		"probe":           {Kind: plan.KindCommand, Command: []string{"ping", "-c", "3", "", "s1"}},
		"script":          {Kind: plan.KindCommand, Command: []string{"sh", "-c", "echo 'a: b' # c"}},
	} {
		got := flow(t, p, name)
		got.Name, got.Group, got.Path, got.Src, got.Dst, got.Route, got.Spans = "", "", "", 0, 0, nil, nil
		equal(t, name, got, want)
	}
	equal(t, "route", route(p, flow(t, p, "back")), "d4 r4 r3 r2 r1 s2")
	equal(t, "span", flow(t, p, "back").Spans, []plan.Span{{Start: time.Second, Stop: 9 * time.Second}})
	equal(t, "a command's far end", flow(t, p, "probe").Path, "d1-s1")
	news := p.Videos[0]
	equal(t, "first object", p.Flows[news.Flows[0]].Name, "news/foreground")
	news.Flows = nil
	equal(t, "video", news, plan.Video{Name: "news", Width: 176, Height: 144, FPS: 12.5, GOP: 25, Deadline: 400 * ms})
}

func TestLoadPicksTheCount(t *testing.T) {
	// With overhead, Table I's sources average 256/3, 32/2 and 83.2 x 0.36 kbit/s. 90% of the link is 1728.
	for entry, want := range map[string]int{"kind: udp, pattern: h-type": 20, "kind: udp, pattern: d-type": 108, "kind: voice": 58, "kind: udp, pattern: mix": 25} {
		p := parse(t, "{topology: {kind: chain, trunk: {rate: 1Gbit, overhead: 8B}}, flows: [{"+entry+", load: 90%}]}", "topology.links.r2-r3.rate=1920kbit").Plan
		equal(t, entry, len(p.Flows), want)
	}
	sizes := map[int]int{}
	for _, f := range parse(t, "{topology: {kind: chain}, flows: [{kind: udp, pattern: mix, count: 100}]}").Plan.Flows {
		sizes[f.Datagrams.Size]++
	}
	equal(t, "the mix", sizes, map[int]int{552: 75, 120: 25})
}

func TestABucketCountsTheFlowsOwnPackets(t *testing.T) {
	p := parse(t, "{topology: {kind: chain}, flows: [{kind: tcp, mss: 73, conditioner: {action: police, rate: 1Mbit, bucket: 4pkt}}]}").Plan
	equal(t, "bucket", p.Flows[0].Conditioner.Bucket, 4*125)
}

func TestADumbbellHasThePathsThatItsFlowsName(t *testing.T) {
	for ends, paths := range map[string]int{"path: g1": 1, "path: g2": 2, "path: [G3, g1]": 3, "from: s1, to: d4": 4} {
		p := parse(t, "{topology: {kind: dumbbell}, flows: [{kind: tcp, "+ends+"}]}").Plan
		equal(t, "nodes with "+ends, len(p.Nodes), 2+2*paths)
	}
}

func TestStagger(t *testing.T) {
	for i, f := range parse(t, "{topology: {kind: dumbbell, paths: 2}, flows: [{kind: tcp, path: all, count: 2, start: 1s, stagger: 2s, stop: 1h}]}").Plan.Flows {
		equal(t, f.Name, f.Spans, []plan.Span{{Start: time.Second + time.Duration(i)*500*ms, Stop: 30 * time.Second}})
	}
}

func TestArrivals(t *testing.T) {
	const scenario = "{duration: 30000s, topology: {kind: chain}, flows: [{name: a, kind: tcp, arrivals: {mean_gap: 1s, mean_hold: 2s}}]}"
	spans := parse(t, scenario).Plan.Flows[0].Spans
	var gaps, holds, last time.Duration
	for _, s := range spans {
		gaps, holds, last = gaps+s.Start-last, holds+s.Stop-s.Start, s.Stop
	}
	n := float64(len(spans))
	if gap, hold := gaps.Seconds()/n, holds.Seconds()/n; math.Abs(gap-1) > 0.05 || math.Abs(hold-2) > 0.1 {
		t.Errorf("the mean gap is %v s and the mean hold %v s", gap, hold)
	}
	if reflect.DeepEqual(spans, parse(t, scenario, "seed=2").Plan.Flows[0].Spans) {
		t.Error("another seed gives the same arrivals")
	}
	if !reflect.DeepEqual(spans, parse(t, scenario, "flows.1={kind: tcp, arrivals: {mean_gap: 9s, mean_hold: 9s}}").Plan.Flows[0].Spans) {
		t.Error("adding a flow changes the arrivals of another")
	}
}

func TestFilesResolveAgainstTheirSource(t *testing.T) {
	dir, working := t.TempDir(), t.TempDir()
	for path, text := range map[string]string{
		filepath.Join(dir, "s.yaml"):        "{topology: {kind: chain}, flows: [{kind: video, file: a clip.mp4, mask: mask.png}]}",
		filepath.Join(dir, "a clip.mp4"):    "",
		filepath.Join(dir, "mask.png"):      "",
		filepath.Join(working, "#1, b.mp4"): "",
	} {
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	t.Chdir(working)
	for flag, want := range map[string]string{"": filepath.Join(dir, "a clip.mp4"), "#1, b.mp4": filepath.Join(working, "#1, b.mp4")} {
		s, err := Load(filepath.Join(dir, "s.yaml"), Overrides{Video: flag})
		if err != nil {
			t.Fatal(err)
		}
		checkResolved(t, s)
		equal(t, "files", []string{s.Plan.Videos[0].File, s.Plan.Videos[0].Mask}, []string{want, filepath.Join(dir, "mask.png")})
	}
}
