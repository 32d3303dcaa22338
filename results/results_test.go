package results

import (
	"encoding/csv"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/figures"
)

func must(t rapid.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func manifest() figures.Manifest {
	return figures.Manifest{
		RunID: "id", Name: "test", Runtime: "netns", Started: time.Unix(1e9, 0).UTC(), DurationS: 10, WarmupS: 1,
		Flows: []figures.FlowInfo{{Name: "noise", Group: "noise", Kind: "udp", Path: "g1"}},
		Links: []figures.LinkInfo{{Name: "r1-r2", Queue: "red"}},
	}
}

// second returns the samples of the n-th second, of which the first is the warm-up.
func second(n int, name string) figures.Samples {
	i := figures.Interval{Time: time.Duration(n) * time.Second, Length: time.Second, Warmup: n == 1}
	return figures.Samples{
		Queue: []figures.QueueSample{{Interval: i, Link: name, Arrivals: 10, Departures: 7, Marks: 1, Bytes: 700,
			Drops: map[string]int64{"early": 2, name: 1}, Packets: 1.5, HighBytes: 50, LowBytes: 100, DelayMeanMs: 2.25, DelayMaxMs: 4, Utilization: 0.5}},
		Flow: []figures.FlowSample{{Interval: i, Flow: name, Bytes: 700, ThroughputBps: 5600, Sent: 10, Received: 7, Lost: 3, Bursts: 2,
			DelayMeanMs: 7.000001, DelayMaxMs: 9, RTTMs: 3, Cwnd: 4, Retransmissions: 5}},
		Video: []figures.VideoSample{{Time: i.Time + 1, Warmup: i.Warmup, Video: name, Object: name, Frame: n, Packets: 3, Lost: 1,
			Score: figures.Score{PSNRdB: 30.5, ReferencePSNRdB: 33, SSIM: 0.9, ReferenceSSIM: 0.95}}},
		Events: []figures.Event{{Time: i.Time, Kind: "admitted", Flow: name, Link: name, Text: name}},
	}
}

func unfinished(t *testing.T, seconds int) (string, *Writer) {
	dir := t.TempDir()
	w, err := Create(dir, manifest(), []byte("name: test\n"))
	must(t, err)
	for n := 1; n <= seconds; n++ {
		must(t, w.Append(second(n, "noise")))
	}
	return dir, w
}

func finished(t *testing.T) string {
	dir, w := unfinished(t, 3)
	must(t, w.Finish(&figures.Summary{Name: "test", RunID: "id", DurationS: 10}, nil))
	return dir
}

func contents(t *testing.T, dir string) map[string]string {
	entries, err := os.ReadDir(dir)
	must(t, err)
	files := map[string]string{}
	for _, e := range entries {
		data, err := os.ReadFile(filepath.Join(dir, e.Name()))
		must(t, err)
		files[e.Name()] = string(data)
	}
	return files
}

func TestAnyNameStaysTextAndComesBack(t *testing.T) {
	awkward := []string{`"a", b`, "a\nb", "a\r\nb", "<script>", "=1+1", " =1", "+1", "-1", "@x", "\t=1", "'quoted", `a\nb`, `a\`, "a&b=c", "\xff"}
	root := t.TempDir()
	rapid.Check(t, func(t *rapid.T) {
		name := rapid.OneOf(rapid.SampledFrom(awkward), rapid.String()).Draw(t, "name")
		dir, err := os.MkdirTemp(root, "")
		must(t, err)
		w, err := Create(dir, manifest(), nil)
		must(t, err)
		must(t, w.Append(second(2, name)))
		must(t, w.Finish(&figures.Summary{}, nil))
		run, err := Open(dir)
		must(t, err)
		got, err := run.Samples()
		must(t, err)
		if want := second(2, name); !reflect.DeepEqual(got, want) || run.Missing != nil {
			t.Fatalf("read %+v, missing %q, want %+v", got, run.Missing, want)
		}
		for _, file := range []string{"queue.csv", "flow.csv", "video.csv", "events.csv"} {
			data, err := os.ReadFile(filepath.Join(dir, file))
			must(t, err)
			rows, err := csv.NewReader(strings.NewReader(string(data))).ReadAll()
			must(t, err)
			for _, cell := range rows[1] {
				if strings.IndexAny(strings.TrimLeft(cell, " "), "=+-@\t\r") == 0 {
					t.Fatalf("%s has the formula %q", file, cell)
				}
			}
		}
	})
}

func TestKilledRunOpensWhereverItsLastLineEnds(t *testing.T) {
	dir, w := unfinished(t, 3)
	whole := len(contents(t, dir)["flow.csv"])
	must(t, w.Append(figures.Samples{Flow: second(4, "noise").Flow}))
	for size := len(contents(t, dir)["flow.csv"]) - 1; size >= whole; size-- {
		must(t, os.Truncate(filepath.Join(dir, "flow.csv"), int64(size)))
		run, err := Open(dir)
		must(t, err)
		s, missing := run.Summary, strings.Join(run.Missing, "\n")
		f, l := s.Flows[0], s.Links[1]
		if s.Stopped == "" || s.Fidelity.Verdict == figures.OK || s.DurationS != 3 || len(s.Admissions) != 3 ||
			*f.Sent != 20 || *f.Loss != 0.3 || f.ThroughputBps != 5600 || f.Path != "g1" ||
			l.Arrivals != 20 || l.Drops["early"] != 4 || l.Utilization != 0.5 || l.QueueDelayMeanMs != 2.25 {
			t.Fatalf("rebuilt %+v", s)
		}
		if !strings.Contains(missing, "summary.json is missing") || strings.Contains(missing, "flow.csv") != (size > whole) {
			t.Fatalf("with %d bytes of a line, missing is %q", size-whole, missing)
		}
	}
}

func TestRunKilledInItsWarmupShowsTheWarmup(t *testing.T) {
	dir, _ := unfinished(t, 1)
	run, err := Open(dir)
	must(t, err)
	if s := run.Summary; *s.Flows[0].Sent != 10 || s.WarmupS != 0 || len(s.Notes) != 1 {
		t.Errorf("rebuilt %+v", s)
	}
}

func TestDamageIsNamedAndTheRestIsRead(t *testing.T) {
	for name := range contents(t, finished(t)) {
		for _, damage := range []string{"absent", "", "null", "\x00\xff\"garbage\n"} {
			dir := finished(t)
			path := filepath.Join(dir, name)
			if must(t, os.Remove(path)); damage != "absent" {
				if name == scenarioFile || name == distributionsFile && damage == "null" {
					continue
				}
				must(t, os.WriteFile(path, []byte(damage), 0o666))
			}
			run, err := Open(dir)
			must(t, err)
			s, err := run.Samples()
			must(t, err)
			if len(run.Missing) != 1 || !strings.HasPrefix(run.Missing[0], name) || run.Manifest.RunID != "id" ||
				run.Summary.Name != "test" || len(s.Queue)+len(s.Flow)+len(s.Video)+len(s.Events) < 9 {
				t.Errorf("%s as %q: missing %q, manifest %+v", name, damage, run.Missing, run.Manifest)
			}
		}
	}
}

func TestBadLinesAreLeftOutAndNewColumnsIgnored(t *testing.T) {
	dir := finished(t)
	must(t, os.WriteFile(filepath.Join(dir, "events.csv"), []byte(
		"\ufeffnew,time_s,kind,flow,link,text\r\nx,1,exit,a,,\r\nx,NaN,exit,b,,\r\nx,2,\"exit,c,,\r\n\r\nx,3,exit,d,,\r\n"), 0o666))
	run, err := Open(dir)
	must(t, err)
	s, err := run.Samples()
	must(t, err)
	want := []figures.Event{{Time: time.Second, Kind: "exit", Flow: "a"}, {Time: 3 * time.Second, Kind: "exit", Flow: "d"}}
	if !slices.Equal(s.Events, want) || !slices.Equal(run.Missing, []string{"events.csv is damaged: left out 2 of its lines, first line 3"}) {
		t.Errorf("events %+v, missing %q", s.Events, run.Missing)
	}
}

func TestWhatIsNoRunIsBadInput(t *testing.T) {
	newer := finished(t)
	must(t, os.WriteFile(filepath.Join(newer, manifestFile), []byte(`{"version": 2, "seed": "of another type"}`), 0o666))
	for dir, want := range map[string]string{
		newer: "install a newer queuelab", t.TempDir(): "holds no run",
		filepath.Join(newer, "absent"): "no such file", filepath.Join(newer, summaryFile): "is a file",
	} {
		if _, err := Open(dir); !badinput.Is(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want bad input with %q", err, want)
		}
	}
}

func TestNothingIsOverwritten(t *testing.T) {
	killed, _ := unfinished(t, 2)
	dirs := []string{finished(t), killed}
	for _, name := range []string{scenarioFile, "report.html", "plots", "flow.csv"} {
		dirs = append(dirs, t.TempDir())
		must(t, os.WriteFile(filepath.Join(dirs[len(dirs)-1], name), []byte("the user's own"), 0o666))
	}
	for _, dir := range dirs {
		before := contents(t, dir)
		if _, err := Create(dir, manifest(), []byte("other")); !badinput.Is(err) || !maps.Equal(contents(t, dir), before) {
			t.Errorf("got %v, and the files %q", err, slices.Sorted(maps.Keys(contents(t, dir))))
		}
	}
}

func TestOneOfManyRunsGetsAFolder(t *testing.T) {
	dir, outcomes := t.TempDir(), make(chan error)
	for range 8 {
		go func() { _, err := Create(dir, manifest(), nil); outcomes <- err }()
	}
	won := 0
	for range 8 {
		if <-outcomes == nil {
			won++
		}
	}
	if won != 1 || len(contents(t, dir)) != 6 {
		t.Errorf("%d runs got the folder, which has %d files", won, len(contents(t, dir)))
	}
}

func TestALinkInTheFolderIsNeverFollowed(t *testing.T) {
	dir, w := unfinished(t, 1)
	private := filepath.Join(t.TempDir(), "private")
	must(t, os.WriteFile(private, []byte("kept"), 0o666))
	for _, name := range []string{"flow.csv", scenarioFile, summaryFile + ".tmp"} {
		must(t, os.RemoveAll(filepath.Join(dir, name)))
		must(t, os.Symlink(private, filepath.Join(dir, name)))
	}
	if err := w.Append(second(2, "noise")); err == nil {
		t.Error("appended through a link")
	}
	must(t, w.Finish(&figures.Summary{}, nil))
	run, err := Open(dir)
	must(t, err)
	if data, _ := os.ReadFile(private); string(data) != "kept" || run.Scenario != nil {
		t.Errorf("the target holds %q, and the scenario is %q", data, run.Scenario)
	}
}
