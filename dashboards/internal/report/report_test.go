package report

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/figures"
)

func TestRun(t *testing.T) {
	dir := small.write(t, t.TempDir())
	b := build(t, dir)
	if len(b.missing) > 0 || b.elements["video"] != 2 {
		t.Errorf("missing %q, with %d videos", b.missing, b.elements["video"])
	}
	contains(t, b.text,
		"The video “news” arrived with a PSNR of 27 dB, 6.0 dB below the same stream without loss.",
		// The access link drops more, but at random.
		"The bottleneck, news1-r2 with red, was 97% busy at 200 kbit/s, dropped 10% of its packets",
		"news (2 flows) delivered 16 kbit/s and lost 10% of its packets, with a mean delay of 45 ms.",
		"Fidelity: ok.", "queuelab run news", "77", "0.1.0", "6.1-test", "name: news # resolved")
	for file, label := range map[string]string{
		"queue.svg": "Queue length (packets)", "queue-delay.svg": "Queueing delay (ms)", "throughput.svg": "Throughput (kbit/s)",
		"loss.svg": "Loss (%)", "delay-cdf.svg": "One-way delay (ms)", "bursts.svg": "Burst length (packets)",
		"psnr.svg": "PSNR (dB)", "topology.svg": "news1",
	} {
		contains(t, b.plots[file], label)
	}
	if again := build(t, dir); again.source != b.source || !maps.Equal(again.plots, b.plots) {
		t.Error("a second build differs from the first")
	}
}

func TestComparison(t *testing.T) {
	dir, f := t.TempDir(), small
	f.verdict = figures.Invalid
	writeIndex(t, dir, comparisonFile, f.compare(t, dir, "droptail", "spred"))
	b := build(t, dir)
	contains(t, b.text, "The loss of news falls from 15% with droptail to 5% with spred (−10 ± 1 points).", "15%", "± 1",
		"Fidelity: invalid.", "spred, seed 77: the router was late", "queuelab compare news")
	contains(t, b.plots["delay-throughput-link-news1-r2.svg"], "droptail", "spred", "Mean queueing delay (ms)")
	if n := b.elements["video"]; n != 3 {
		t.Errorf("%d videos, want one source and two received", n)
	}
}

func TestStatementNamesOnlyClearDifferences(t *testing.T) {
	c := &figures.Comparison{Variants: []figures.Variant{{Label: "a"}, {Label: "b"}}}
	c.Rows = []figures.Row{row("noisy", "loss", 0.5, 0.1, 0.45), row("slight", "throughput_bps", 1000, 1001, 0)}
	lead, _ := comparisonStatement(c)
	contains(t, lead, "no variant differs from a")

	c.Rows = append(c.Rows, row("ftp", "throughput_bps", 2e6, 1.5e6, 1e4), row("news", "psnr_db", 25, 31, 1),
		row("bottleneck", "utilization", 1, 1, 0), row("upstream", "queue_delay_mean_ms", 40, 10, 1))
	lead, findings := comparisonStatement(c)
	contains(t, lead, "PSNR of news rises")
	if len(findings) != 1 || !strings.Contains(findings[0], "throughput of ftp falls from 2"+space+"Mbit/s") {
		t.Errorf("findings %q, want the cost to ftp alone", findings)
	}
}

func reproduction(f fixture, c *figures.Comparison) *figures.Reproduction {
	return &figures.Reproduction{Version: figures.Version, Command: c.Command, Verdict: figures.OK, Papers: []figures.Paper{{
		Name: f.name, Title: f.name, Notes: []string{f.name}, Experiments: c.Variants,
		Claims: []figures.Claim{
			{Statement: f.name, Published: "0%", Ours: estimate(0, 0), Unit: "%", Rule: "no loss", Holds: true},
			{Statement: "It is fast", Published: "3 ms", Ours: estimate(9.5, 0.5), Unit: "ms", Rule: "below 4 ms"},
			{Statement: "It is fair"},
		},
	}}}
}

func TestReproduction(t *testing.T) {
	dir := t.TempDir()
	writeIndex(t, dir, reproductionFile, reproduction(small, small.compare(t, dir, "case 1")))
	b := build(t, dir)
	contains(t, b.text, "Published claims: 1 of 3 holds, with 1 not measured.", "does not hold", "3 ms", "9.5 ± 0.5 ms (3 seeds)", "below 4 ms")
	contains(t, b.plots["news-case-1-loss.svg"], "Loss (%)")
}

func TestNamesStayText(t *testing.T) {
	const name = `="a,'<script>&</svg>`
	reports := func(f fixture) []built {
		run, comparison, reproduced := f.write(t, t.TempDir()), t.TempDir(), t.TempDir()
		writeIndex(t, comparison, comparisonFile, f.compare(t, comparison, f.name, "../"+f.name))
		writeIndex(t, reproduced, reproductionFile, reproduction(f, f.compare(t, reproduced, f.name, "../"+f.name)))
		return []built{build(t, run), build(t, comparison), build(t, reproduced)}
	}
	odd := small
	odd.name = name
	plain := reports(small)
	for i, b := range reports(odd) {
		contains(t, b.text, name)
		contains(t, strings.Join(slices.Collect(maps.Values(b.plots)), ""), name)
		if !maps.Equal(b.elements, plain[i].elements) || len(b.plots) != len(plain[i].plots) {
			t.Errorf("the name changed the elements from %v to %v", plain[i].elements, b.elements)
		}
	}
}

func TestDamagedRun(t *testing.T) {
	for _, file := range []string{"run.json", "summary.json", "distributions.json", "flow.csv", "queue.csv", "video.csv", "source.mp4", "received.mp4"} {
		for name, damage := range map[string]func(string) error{"removed": os.Remove, "cut": func(path string) error { return os.Truncate(path, 5) }} {
			t.Run(file+" "+name, func(t *testing.T) {
				dir := small.write(t, t.TempDir())
				must(t, damage(filepath.Join(dir, file)))
				b := build(t, dir)
				contains(t, strings.Join(b.missing, "\n"), file)
				contains(t, b.text, "The folder is incomplete.", file, "news")
				if len(b.plots) < 4 {
					t.Errorf("only %d plots are left", len(b.plots))
				}
			})
		}
	}
}

func TestDamagedComparison(t *testing.T) {
	dir := t.TempDir()
	c := small.compare(t, dir, "kept", "gone")
	c.Rows[0].Differences = nil
	c.Variants = append(c.Variants, figures.Variant{Label: "unfinished"})
	must(t, os.RemoveAll(filepath.Join(dir, "v1")))
	writeIndex(t, dir, comparisonFile, c)
	b := build(t, dir)
	contains(t, b.text, "v1/seed is missing", "unfinished: no run has finished")
	contains(t, b.plots["queue.svg"], "kept")

	must(t, os.Truncate(filepath.Join(dir, comparisonFile), 30))
	b = build(t, dir)
	contains(t, b.text, "comparison.json is damaged")
	contains(t, b.plots["queue.svg"], "v0/seed")
}

func TestOtherFoldersAreBadInput(t *testing.T) {
	empty, newer := t.TempDir(), t.TempDir()
	writeIndex(t, newer, comparisonFile, &figures.Comparison{Version: figures.Version + 1})
	for _, dir := range []string{empty, filepath.Join(empty, "absent"), newer, filepath.Join(newer, comparisonFile)} {
		if _, err := Write(dir); !badinput.Is(err) {
			t.Errorf("%s: got %v, want bad input", dir, err)
		}
	}
	if left, _ := os.ReadDir(empty); len(left) > 0 {
		t.Errorf("wrote %v", left)
	}
}

func TestNothingLeadsOutsideTheFolder(t *testing.T) {
	top := t.TempDir()
	dir, private := filepath.Join(top, "study"), small
	private.name = "private"
	outside := private.write(t, filepath.Join(top, "outside"))

	c := small.compare(t, dir, "a")
	c.Variants = append(c.Variants, figures.Variant{Label: "b", Runs: []string{"../outside", outside, "link"}})
	writeIndex(t, dir, comparisonFile, c)
	run := filepath.Join(dir, c.Variants[0].Runs[0])
	data, err := os.ReadFile(filepath.Join(run, "summary.json"))
	must(t, err)
	must(t, os.WriteFile(filepath.Join(run, "summary.json"), []byte(strings.Replace(string(data), "source.mp4", "../../../outside/source.mp4", 1)), 0o666))
	must(t, os.Symlink(outside, filepath.Join(dir, "link")))
	for _, file := range []string{"received.mp4", "scenario.yaml"} {
		must(t, os.Remove(filepath.Join(run, file)))
		must(t, os.Symlink(filepath.Join(outside, file), filepath.Join(run, file)))
	}

	b := build(t, dir)
	if len(b.missing) != 6 || b.elements["video"] > 0 || strings.Contains(b.source, "private") {
		t.Errorf("%d videos, missing %q", b.elements["video"], b.missing)
	}
}

func TestTheUsersOwnPagesAndPlotsStay(t *testing.T) {
	dir := small.write(t, t.TempDir())
	const own = `<svg xmlns="http://www.w3.org/2000/svg"><text>mine</text></svg>`
	build(t, dir)
	must(t, os.WriteFile(filepath.Join(dir, plotsDir, "queue.svg"), []byte(own), 0o666))
	if b := build(t, dir); b.plots["queue.svg"] != "mine" || b.plots["queue-2.svg"] == "" || b.plots["loss-2.svg"] != "" {
		t.Errorf("the plots are %q", slices.Sorted(maps.Keys(b.plots)))
	}
	must(t, os.WriteFile(filepath.Join(dir, reportFile), []byte(own), 0o666))
	_, err := Write(dir)
	if data, _ := os.ReadFile(filepath.Join(dir, reportFile)); !badinput.Is(err) || string(data) != own {
		t.Errorf("got %v, and the page holds %.40q", err, data)
	}
}

func TestManyFlowsStayReadable(t *testing.T) {
	f := small
	f.flows = 1000
	b := build(t, f.write(t, t.TempDir()))
	contains(t, b.text, "news (1,000 flows) delivered 8 Mbit/s")
	if b.elements["tr"] > 50 || len(b.source) > 200_000 {
		t.Errorf("%d table rows in %d bytes", b.elements["tr"], len(b.source))
	}
}

var paperLength = fixture{name: "news", flows: 26, seconds: 450, videoBytes: 3_100_000, verdict: figures.OK}

func TestVideosBeyondTheBudgetAreLinked(t *testing.T) {
	dir := t.TempDir()
	writeIndex(t, dir, comparisonFile, paperLength.compare(t, dir, "a", "b", "c", "d"))
	b := build(t, dir)
	if len(b.source) > 15_000_000 || b.elements["video"] != 5 {
		t.Errorf("%d videos in %d bytes", b.elements["video"], len(b.source))
	}
	contains(t, b.source, `src="./v3/seed/received.mp4"`, "Not every video fits")
}

func BenchmarkWrite(b *testing.B) {
	many := paperLength
	many.flows = 1000
	for name, f := range map[string]fixture{"short": small, "450s": paperLength, "450s-1000-flows": many} {
		b.Run(name, func(b *testing.B) {
			dir := f.write(b, b.TempDir())
			for b.Loop() {
				_, err := Write(dir)
				must(b, err)
			}
		})
	}
}
