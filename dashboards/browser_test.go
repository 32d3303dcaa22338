package dashboards_test

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/chromedp"

	"github.com/queuelab/queuelab/dashboards"
)

// A second of video loops five times in this scenario, and freezes while the link is down.
const loopingScenario = `
duration: 5s
warmup: 1s
topology:
  kind: dumbbell
  trunk: {rate: 200kbit, delay: 5ms, buffer: 4KiB, changes: [{at: 3s, down: true}, {at: 3.9s, down: false}]}
flows:
  - {name: "<b>clip</b>", kind: video, path: g1, rate: 60kbit, gop: 10, file: %s}
  - {name: noise, kind: udp, path: g1, rate: 60kbit, pattern: poisson}
`

// realComparison runs queuelab itself, and returns the folder.
func realComparison(t *testing.T) string {
	dir := t.TempDir()
	binary, clip, scenario, out := filepath.Join(dir, "queuelab"), filepath.Join(dir, "clip.mp4"), filepath.Join(dir, "loop.yaml"), filepath.Join(dir, "out")
	quoted, _ := json.Marshal(clip)
	if err := os.WriteFile(scenario, fmt.Appendf(nil, loopingScenario, quoted), 0o666); err != nil {
		t.Fatal(err)
	}
	for _, command := range [][]string{
		{"go", "build", "-o", binary, "../cmd/queuelab"},
		{"ffmpeg", "-v", "error", "-f", "lavfi", "-i", "testsrc=size=176x144:rate=10:duration=1", "-pix_fmt", "yuv420p", clip},
		{binary, "compare", scenario, "--queue", "droptail,red", "--runtime", "simulate", "--influx", "off", "--out", out},
	} {
		if output, err := exec.Command(command[0], command[1:]...).CombinedOutput(); err != nil {
			t.Fatalf("%v: %v\n%s", command, err, output)
		}
	}
	return out
}

// offlineBrowser fails the test on any console message, and on any request but
// those for the page itself and for what it embeds.
func offlineBrowser(t *testing.T, page string) context.Context {
	ctx, cancel := context.WithTimeout(context.Background(), 3*time.Minute)
	ctx, stopBrowser := chromedp.NewExecAllocator(ctx, append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.NoSandbox, chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND"),
		chromedp.Flag("no-proxy-server", true), chromedp.Flag("disable-component-update", true))...)
	ctx, closeTab := chromedp.NewContext(ctx)
	var watchers sync.WaitGroup
	t.Cleanup(func() {
		closeTab()
		stopBrowser()
		cancel()
		watchers.Wait()
	})
	messages, requests := chromedp.Console(ctx), chromedp.Events(ctx, network.RequestWillBeSent)
	watchers.Go(func() {
		for m, err := range messages {
			if err != nil {
				return
			}
			t.Errorf("console: %s", m.Text)
		}
	})
	watchers.Go(func() {
		sawPage := false
		for r, err := range requests {
			if err != nil {
				break
			}
			if url := r.Request.URL; url == page {
				sawPage = true
			} else if !strings.HasPrefix(url, "data:") && !strings.HasPrefix(url, "blob:") {
				t.Errorf("request for %s", url)
			}
		}
		if !sawPage {
			t.Error("the browser reported no request, not even that for the page")
		}
	})
	return ctx
}

func act[T any](ctx context.Context, t *testing.T, action chromedp.Action[T]) T {
	t.Helper()
	result, err := chromedp.Run(ctx, action)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func TestReportInBrowser(t *testing.T) {
	if testing.Short() {
		t.Skip("needs Chromium and ffmpeg")
	}
	dir := realComparison(t)
	if missing, err := dashboards.Report(dir); err != nil || len(missing) > 0 {
		t.Fatalf("missing %q, error %v", missing, err)
	}
	// The page must work away from its folder.
	alone := filepath.Join(t.TempDir(), "report.html")
	if err := os.Rename(filepath.Join(dir, "report.html"), alone); err != nil {
		t.Fatal(err)
	}
	ctx := offlineBrowser(t, "file://"+alone)
	act(ctx, t, chromedp.Navigate("file://"+alone))
	act(ctx, t, chromedp.Evaluate[chromedp.Void](`
		var [source, ...received] = videos = [...document.querySelectorAll("video")];
		var settled = () => videos.every(v => v.paused && !v.seeking);
		var apart = v => { const d = Math.abs(v.currentTime - source.currentTime) % source.duration; return Math.min(d, source.duration - d) };
		var inStep = limit => received.every(v => apart(v) < limit && Math.abs(v.currentTime - received[0].currentTime) < limit);`))
	until := func(what, condition string) {
		t.Helper()
		if _, err := chromedp.Run(ctx, chromedp.Poll[chromedp.Void](condition)); err != nil {
			t.Fatalf("%s: %v; the videos are at %v", what, err, act(ctx, t, chromedp.Evaluate[[]float64](`videos.map(v => v.currentTime)`)))
		}
	}
	until("loading", `!document.querySelector(".controls").hidden && received.length == 2 && source.duration < 1.5`)

	act(ctx, t, chromedp.Click(chromedp.CSS("button.play")))
	until("playing within a frame of each other, after the source has wrapped",
		`received[0].currentTime > 1.2 && Math.abs(source.currentTime - 0.5) < 0.25 && inStep(0.1) &&
		videos.every(v => !v.paused && v.getVideoPlaybackQuality().totalVideoFrames > 5)`)
	until("stopping at the end", `settled() && received[0].currentTime > 4 && inStep(0.001)`)

	// A click on the middle of the PSNR plot seeks all videos there.
	act(ctx, t, chromedp.Evaluate[chromedp.Void](`var frame = document.querySelector(".player .wide .frame"); frame.scrollIntoView({block: "center"})`))
	middle := act(ctx, t, chromedp.Evaluate[[2]float64](`{ const box = frame.getBoundingClientRect(); [box.x + box.width / 2, box.y + box.height / 2] }`))
	act(ctx, t, chromedp.MouseClickXY(middle[0], middle[1]))
	until("seeking", `settled() && Math.abs(received[0].currentTime - 2.5) < 0.11 && inStep(0.001)`)
	if cursor := act(ctx, t, chromedp.Evaluate[float64](`document.querySelector(".wide .cursor").getBoundingClientRect().x`)); math.Abs(cursor-middle[0]) > 2 {
		t.Errorf("the cursor is at %g, and the click was at %g", cursor, middle[0])
	}

	act(ctx, t, chromedp.Evaluate[chromedp.Void](`{ const slider = document.querySelector(".controls input"); slider.value = 3.65; slider.dispatchEvent(new Event("input")) }`))
	until("holding the last picture before the outage, while the source goes on",
		`settled() && received.every(v => v.currentTime < 3.05) && Math.abs(source.currentTime - 0.65) < 0.01 &&
		document.querySelectorAll(".frozen:not([hidden])").length == 2`)

	for _, width := range []int64{1280, 360} {
		act(ctx, t, chromedp.EmulateViewport(width, 800))
		if got := act(ctx, t, chromedp.Evaluate[int64](`document.documentElement.scrollWidth`)); got > width {
			t.Errorf("the page is %d wide in a window of %d", got, width)
		}
		clipped := act(ctx, t, chromedp.Evaluate[[]string](`[...document.querySelectorAll("svg text")].filter(text => {
			const a = text.getBoundingClientRect(), b = text.ownerSVGElement.getBoundingClientRect();
			return a.left < b.left - 1 || a.right > b.right + 1 || a.top < b.top - 1 || a.bottom > b.bottom + 1;
		}).map(text => text.textContent)`))
		if len(clipped) > 0 {
			t.Errorf("at width %d these labels are cut off: %q", width, clipped)
		}
	}
}
