package report

import (
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/net/html"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/results"
)

// A fixture is a run on a dumbbell whose figures are known: each flow sends 100
// datagrams an interval and loses 10, and the video is 6 dB below its reference.
type fixture struct {
	// name is given to everything that a user can name.
	name           string
	flows, seconds int
	videoBytes     int
	verdict        figures.Verdict
}

var small = fixture{name: "news", flows: 2, seconds: 10, videoBytes: 100, verdict: figures.OK}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (f fixture) write(t testing.TB, dir string) string {
	t.Helper()
	left, trunk := f.name+"1", f.name+"1-r2"
	m := figures.Manifest{
		RunID: "id", Name: f.name, Runtime: "netns", Seed: 77, DurationS: float64(f.seconds), WarmupS: 1,
		Queuelab: "0.1.0", Kernel: "6.1-test", Command: []string{"queuelab", "run", f.name},
		Nodes: []figures.NodeInfo{{Name: left, Router: true}, {Name: "r2", Router: true}, {Name: "s1"}, {Name: "d1"}},
		Links: []figures.LinkInfo{
			{Name: "s1-r1", From: "s1", To: left, RateBps: 1e7, Access: true},
			{Name: trunk, From: left, To: "r2", RateBps: 2e5, DelayMs: 5},
			{Name: "r2-d1", From: "r2", To: "d1", RateBps: 1e7, Access: true},
		},
	}
	score := figures.Score{PSNRdB: 27, ReferencePSNRdB: 33, SSIM: 0.8, ReferenceSSIM: 0.9}
	s := &figures.Summary{
		Name: f.name, Seed: 77, Fidelity: figures.Fidelity{Verdict: f.verdict}, Notes: []string{f.name},
		Links: []figures.Link{
			{Name: "s1-r1", Arrivals: 1000, Utilization: 0.02, Access: true, Drops: map[string]int64{"loss": 500}},
			{Name: trunk, Queue: "red", Arrivals: 1000, Drops: map[string]int64{"early": 100}, Utilization: 0.97, QueueDelayMeanMs: 40, ThroughputBps: 194e3},
		},
		Videos: []figures.Video{{
			Name: f.name, Width: 176, Height: 144, FPS: 10, Frames: 10 * f.seconds, Score: score, Source: "source.mp4", Received: "received.mp4",
		}},
	}
	if f.verdict != figures.OK {
		s.Fidelity.Reasons = []string{"the router was late"}
	}
	d := figures.Distributions{}
	for i := range f.flows {
		flow := figures.Flow{
			Name: fmt.Sprintf("%s/%d", f.name, i), Group: f.name, Kind: "udp", Path: fmt.Sprintf("g%d", i%50+1), ThroughputBps: 8000,
			Sent: new(int64(1000)), Received: new(int64(900)), Loss: new(0.1), DelayMs: &figures.Delay{Mean: 45, P99: 80},
			Bursts: []figures.Burst{{Length: 1, Count: 60}, {Length: 2, Count: 20}},
		}
		s.Flows = append(s.Flows, flow)
		m.Flows = append(m.Flows, figures.FlowInfo{Name: flow.Name, Group: flow.Group, Kind: flow.Kind, Path: flow.Path, Route: []string{"s1-r1", trunk, "r2-d1"}})
		d[flow.Name] = figures.FlowDistributions{Delay: []figures.Quantile{{P: 0, Ms: 5}, {P: 0.5, Ms: 45}, {P: 1, Ms: 90}}}
	}
	w, err := results.Create(dir, m, []byte("name: "+f.name+" # resolved\n"))
	must(t, err)
	for second := range f.seconds {
		var samples figures.Samples
		interval := figures.Interval{Time: time.Duration(second+1) * time.Second, Length: time.Second, Warmup: second == 0}
		samples.Queue = []figures.QueueSample{{Interval: interval, Link: trunk, Arrivals: 100, Departures: 90, Packets: float64(second % 7), DelayMeanMs: 40}}
		for _, flow := range s.Flows {
			samples.Flow = append(samples.Flow, figures.FlowSample{Interval: interval, Flow: flow.Name, Bytes: 1000, ThroughputBps: 8000, Sent: 100, Received: 90, Lost: 10})
		}
		for frame := 10 * second; frame < 10*(second+1); frame++ {
			samples.Video = append(samples.Video, figures.VideoSample{
				Time: time.Duration(frame) * 100 * time.Millisecond, Video: f.name, Object: figures.Picture, Frame: frame, Score: score,
			})
		}
		must(t, w.Append(samples))
	}
	must(t, w.Finish(s, d))
	const header = "\x00\x00\x00\x08ftyp"
	must(t, os.WriteFile(filepath.Join(dir, "source.mp4"), []byte(header), 0o666))
	must(t, os.WriteFile(filepath.Join(dir, "received.mp4"), append([]byte(header), make([]byte, f.videoBytes)...), 0o666))
	return dir
}

func estimate(mean, half float64) figures.Estimate {
	return figures.Estimate{Mean: mean, CI95: &half, N: 3}
}

func row(subject, metric string, from, to, half float64) figures.Row {
	return figures.Row{
		Subject: subject, Metric: metric,
		Values:      []figures.Estimate{estimate(from, half), estimate(to, half)},
		Differences: []figures.Estimate{estimate(0, 0), estimate(to-from, half)},
	}
}

// compare writes one run for each label, and returns the index without writing it.
func (f fixture) compare(t testing.TB, dir string, labels ...string) *figures.Comparison {
	c := &figures.Comparison{
		Version: figures.Version, Name: f.name, Command: []string{"queuelab", "compare", f.name}, Seeds: []uint64{77}, Verdict: figures.OK,
		Rows: []figures.Row{row(f.name, "loss", 0.15, 0.05, 0.01)},
	}
	for i, label := range labels {
		run := fmt.Sprintf("v%d/seed", i)
		f.write(t, filepath.Join(dir, run))
		c.Variants = append(c.Variants, figures.Variant{Label: label, Runs: []string{run}})
	}
	return c
}

func writeIndex[T figures.Comparison | figures.Reproduction](t testing.TB, dir, name string, index *T) {
	data, err := json.Marshal(index)
	must(t, err)
	must(t, os.WriteFile(filepath.Join(dir, name), data, 0o666))
}

// A built report is parsed as a browser would parse it.
type built struct {
	missing []string
	source  string
	// text is what a reader sees, with plain spaces.
	text     string
	elements map[string]int
	// plots holds the text in each SVG file.
	plots map[string]string
}

// build also checks what holds of every report: well-formed plots, and no NaN.
func build(t *testing.T, dir string) built {
	t.Helper()
	missing, err := Write(dir)
	must(t, err)
	data, err := os.ReadFile(filepath.Join(dir, reportFile))
	must(t, err)
	b := built{missing: missing, source: string(data), elements: map[string]int{}, plots: map[string]string{}}
	document, err := html.Parse(strings.NewReader(b.source))
	must(t, err)
	var text strings.Builder
	for n := range document.Descendants() {
		if n.Type == html.ElementNode {
			b.elements[n.Data]++
		} else if n.Type == html.TextNode && n.Parent.Data != "script" && n.Parent.Data != "style" {
			text.WriteString(n.Data + " ")
		}
	}
	b.text = strings.ReplaceAll(text.String(), space, " ")
	for _, bad := range []string{"NaN", "+Inf", "%!", "ZgotmplZ"} {
		if strings.Contains(b.source, bad) {
			t.Errorf("the page holds %q", bad)
		}
	}
	files, err := filepath.Glob(filepath.Join(dir, plotsDir, "*"))
	must(t, err)
	for _, file := range files {
		b.plots[filepath.Base(file)] = svgText(t, file)
	}
	return b
}

func svgText(t *testing.T, file string) string {
	f, err := os.Open(file)
	must(t, err)
	defer f.Close()
	var text strings.Builder
	for decoder := xml.NewDecoder(f); ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return text.String()
		}
		must(t, err)
		if data, ok := token.(xml.CharData); ok {
			text.Write(data)
		}
	}
}

func contains(t *testing.T, text string, wanted ...string) {
	t.Helper()
	for _, want := range wanted {
		if !strings.Contains(text, want) {
			t.Errorf("no %q in: %.1500s", want, strings.Join(strings.Fields(text), " "))
		}
	}
}
