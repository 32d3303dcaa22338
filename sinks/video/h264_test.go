package video

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
)

// callPlan sends the built-in call, small and in several slices to a frame.
func callPlan(stop time.Duration) *plan.Plan {
	p := paperPlan(0, stop)
	p.MTU, p.Flows = 400, p.Flows[:1]
	p.Flows[0].Object.Name, p.Flows[0].Datagrams.Rate = "", 100000
	p.Videos[0] = plan.Video{Name: "news", Codec: plan.H264, Width: 160, Height: 92, FPS: 10, GOP: 20, Flows: []int{0}}
	return p
}

func TestH264ShowsEveryFrameOfWhichASliceArrived(t *testing.T) {
	l := send(t, callPlan(12*time.Second))
	random := rand.New(rand.NewPCG(5, 6))
	// Among the whole frames are an intra frame, the one at which frame_num wraps, and a full cycle of it.
	gone := func(frame int) bool { return frame == 16 || frame == 40 || frame >= 62 && frame < 78 }
	l.lose(func(r telemetry.Received) bool {
		return gone(frameOf(r)) || frameOf(r) >= 80 && frameOf(r) < 100 && random.Float64() < 0.3
	})
	sliced := map[int]bool{}
	for _, r := range l.report.Received {
		if kind := r.RTP[12] & 0x1f; kind != 12 && (kind != 24 || r.RTP[15]&0x1f != 7) { // neither filler nor parameter sets
			sliced[frameOf(r)] = true
		}
	}
	raw, size := l.decode(0, 120), l.clip.Source.FrameSize()
	for i := 1; i < 120; i++ {
		if repeated := bytes.Equal(raw[i*size:][:size], raw[(i-1)*size:][:size]); repeated == sliced[i] {
			t.Errorf("frame %d: repeated is %v", i, repeated)
		}
	}
	for _, s := range l.score().Samples {
		clean := s.Frame < 16 || s.Frame >= 20 && s.Frame < 40 || s.Frame == 60 || s.Frame == 61 || s.Frame >= 100
		if clean && !intact(s.Score) || gone(s.Frame) && intact(s.Score) || s.PSNRdB < 14 {
			t.Errorf("%+v", s)
		}
	}
}

func TestH264ScoresAgreeWithFFmpegsFilters(t *testing.T) {
	l := send(t, callPlan(4*time.Second))
	l.lose(func(r telemetry.Received) bool { return r.Seq%17 == 9 })
	v := l.score().Video
	source, err := io.ReadAll(io.NewSectionReader(l.clip.Source.Data, 0, l.clip.Source.Size()))
	if err != nil {
		t.Fatal(err)
	}
	args := []string{"-nostdin", "-cpuflags", "0"}
	for i, raw := range [][]byte{l.decode(0, 40), source} {
		args = append(args, "-f", "rawvideo", "-s", "160x92", "-i", l.write(fmt.Sprint(i, ".yuv"), raw))
	}
	log, err := exec.Command("ffmpeg", append(args, "-lavfi", "[1]split[s][t];[0][s]psnr[b];[b][t]ssim", "-f", "null", "-")...).CombinedOutput()
	for name, ours := range map[string]float64{"PSNR y:": v.PSNRdB, "SSIM Y:": v.SSIM} {
		var theirs float64
		_, after, _ := strings.Cut(string(log), name)
		if _, _ = fmt.Sscan(after, &theirs); err != nil || math.Abs(theirs-ours) > 1e-4 || intact(v.Score) || v.Frames != 40 {
			t.Errorf("%s %g, and ours is %g of %d frames: %v", name, theirs, ours, v.Frames, err)
		}
	}
}

func TestFreezesAndFrameDelay(t *testing.T) {
	const ms = time.Millisecond
	within := func(from, to int) func(telemetry.Received) bool {
		return func(r telemetry.Received) bool { return frameOf(r) >= from && frameOf(r) < to }
	}
	for name, c := range map[string]struct {
		deadline, warmup time.Duration
		lost, held       func(telemetry.Received) bool
		freezes          int
		seconds          float64
		incomplete       int
	}{
		"nothing":                 {0, 0, within(0, 0), within(0, 0), 0, 0, 0},
		"two lost frames":         {0, 0, within(10, 12), within(0, 0), 0, 0, 2},
		"a lost second":           {0, 0, within(10, 20), within(0, 0), 1, 1.1, 10},
		"the lost start":          {0, 0, within(0, 10), within(0, 0), 1, 1, 10},
		"the lost end":            {0, 0, within(30, 40), within(0, 0), 1, 1.1, 10},
		"everything lost":         {0, 0, within(0, 40), within(0, 0), 1, 4, 40},
		"across the warm-up":      {0, 1500 * ms, within(10, 20), within(0, 0), 1, 0.5, 5},
		"a second beyond a limit": {500 * ms, 0, within(0, 0), within(10, 20), 1, 1.1, 10},
		"a second within a limit": {2500 * ms, 0, within(0, 0), within(10, 20), 0, 0, 0},
	} {
		t.Run(name, func(t *testing.T) {
			p := callPlan(4 * time.Second)
			p.Videos[0].Deadline, p.Warmup = c.deadline, c.warmup
			l := send(t, p)
			l.lose(c.lost)
			var longest time.Duration
			for i := range l.report.Received {
				r := &l.report.Received[i]
				if c.held(*r) {
					r.At += time.Second
				}
				if capture := time.Duration(frameOf(*r)) * 100 * ms; capture >= c.warmup {
					longest = max(longest, r.At-capture)
				}
			}
			v := l.feel(int(c.warmup / (100 * ms)))
			if *v.Freezes != c.freezes || math.Abs(*v.FreezeS-c.seconds) > 1e-6 || *v.IncompleteFrames != c.incomplete {
				t.Errorf("%d freezes of %g s, %d incomplete frames", *v.Freezes, *v.FreezeS, *v.IncompleteFrames)
			}
			if d := v.FrameDelayMs; (d == nil) != (longest == 0) || d != nil && (d.Max != float64(longest)/1e6 || d.Min < 20) {
				t.Errorf("delays %+v, and the last packet took %v", d, longest)
			}
		})
	}
}

func TestAStallWithoutDeadlineFreezesForWhatTheBufferLacks(t *testing.T) {
	l := send(t, callPlan(4*time.Second))
	for i := range l.report.Received {
		if r := &l.report.Received[i]; frameOf(*r) >= 10 {
			r.At = max(r.At, 2500*time.Millisecond)
		}
	}
	// Frame 9 is captured at 0.9 s, and shown after the sender's pacing and 20 ms.
	if v := l.feel(0); *v.Freezes != 1 || *v.FreezeS < 1.2 || *v.FreezeS > 1.58 || v.FrameDelayMs.Max != 1500 {
		t.Errorf("%d freezes of %g s, delays %+v", *v.Freezes, *v.FreezeS, v.FrameDelayMs)
	}
}

func TestPacingAloneFreezesNothing(t *testing.T) {
	if v := send(t, paperPlan(0, 20*time.Second)).feel(0); *v.Freezes != 0 || v.FrameDelayMs.Max < 1000 {
		t.Errorf("%d freezes, delays %+v", *v.Freezes, v.FrameDelayMs)
	}
}

// feel gives the figures that need no decoding.
func (l *lab) feel(first int) *figures.Video {
	l.Helper()
	r := l.recorder()
	v := &figures.Video{Frames: r.framesToScore(new(Result))}
	for _, o := range r.objects {
		if err := o.review(v.Frames); err != nil {
			l.Fatal(err)
		}
	}
	r.feel(v, first)
	return v
}

// From ffmpeg 7 on, frames that leave a setpts filter have no rate, and are
// dropped or repeated to fit a default one unless the output states its own.
func TestDecoderDoesNotRelyOnFFmpegsDefaultRate(t *testing.T) {
	l := send(t, callPlan(2*time.Second))
	want := l.decode(0, 20)
	installed, err := exec.LookPath("ffmpeg")
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	script := "#!/bin/sh\ncase \" $* \" in *' -r '*) ;; *) for a; do shift; [ \"$a\" = pipe:1 ] && set -- \"$@\" -r 7; set -- \"$@\" \"$a\"; done;; esac\n" +
		"exec '" + installed + "' \"$@\"\n"
	if err := os.WriteFile(filepath.Join(dir, "ffmpeg"), []byte(script), 0o700); err != nil {
		t.Fatal(err)
	}
	t.Setenv("PATH", dir)
	if got := l.decode(0, 20); !bytes.Equal(got, want) || len(got) != 20*l.clip.Source.FrameSize() {
		t.Errorf("%d frames", len(got)/l.clip.Source.FrameSize())
	}
}

func TestSendingRateStandsBesideTheLinks(t *testing.T) {
	p := callPlan(4 * time.Second)
	p.Links, p.Flows[0].Route = []plan.Link{{Rate: 1e6}, {Rate: 5e5}}, []int{0, 1}
	l := send(t, p)
	for i, r := range l.report.Received {
		l.report.Sent[i].Size = int32(28 + len(r.RTP))
	}
	l.report.Links = []telemetry.Link{{Link: 0, Changes: []plan.Change{{At: 3 * time.Second, Rate: plan.Some(2e5)}}}}
	samples, mean := l.score().Samples, 0.0
	for _, s := range samples {
		mean += s.SentBps / float64(len(samples))
	}
	if before, after := samples[29].CapacityBps, samples[30].CapacityBps; math.Abs(mean-1e5) > 500 || math.Round(before) != 5e5 || math.Round(after) != 2e5 {
		t.Errorf("%.0f bit/s are sent, on %.0f and then %.0f", mean, before, after)
	}
}
