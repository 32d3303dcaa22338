package video

import (
	"bytes"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
)

func (l *lab) lose(lost func(telemetry.Received) bool) {
	l.report.Received = slices.DeleteFunc(l.report.Received, lost)
}

func TestLossFreeRunScoresItsReference(t *testing.T) {
	l := send(t, paperPlan(time.Second, 21*time.Second))
	result := l.score()
	if v := result.Video; v.Frames != 200 || v.StartS != 1 || !intact(v.Score) || v.PSNRdB < 30 || v.SSIM < 0.9 || len(result.Notes) > 0 {
		t.Errorf("%+v, notes %q", v, result.Notes)
	}
	packets := 0
	for _, s := range samplesOf(result, figures.Picture) {
		packets += s.Packets
		if !intact(s.Score) || s.Lost != 0 || s.Time != time.Second+time.Duration(s.Frame)*time.Second/10 {
			t.Fatalf("%+v", s)
		}
	}
	if packets != len(l.report.Sent) {
		t.Errorf("the samples have %d packets of %d", packets, len(l.report.Sent))
	}
	files, _ := filepath.Glob(filepath.Join(l.dir, "video", "news", "*"))
	if len(files) != 4 {
		t.Errorf("files: %q", files)
	}
	for name, frames := range map[string]int{result.Video.Source: 100, result.Video.Received: 200} {
		path := filepath.Join(l.dir, name)
		data, _ := os.ReadFile(path)
		if codec := bytes.Index(data, []byte("avcC")); codec < 0 || codec > bytes.Index(data, []byte("mdat")) {
			t.Errorf("%s is not H.264 with its index first", name)
		}
		if got := len(stock(t, "-i", path, "-f", "rawvideo", "-")) / l.clip.Source.FrameSize(); got != frames {
			t.Errorf("%s has %d frames", name, got)
		}
	}
}

func TestDamageStaysInItsFramesAndObject(t *testing.T) {
	isHeaders := func(r telemetry.Received) bool { return bytes.HasPrefix(r.RTP[12:], []byte{0, 0, 1, 0xb0}) }
	for name, c := range map[string]struct {
		lost func(telemetry.Received) bool
		// The frames from one up to the other are damaged, and the first has at least minPSNR.
		from, to int
		minPSNR  float64
	}{
		"one frame":      {func(r telemetry.Received) bool { return frameOf(r) == 40 }, 40, 100, 20},
		"four seconds":   {func(r telemetry.Received) bool { return frameOf(r) >= 60 && frameOf(r) < 100 }, 60, 100, 20},
		"intra frame":    {func(r telemetry.Received) bool { return frameOf(r) == 100 }, 100, 200, 20},
		"first frame":    {func(r telemetry.Received) bool { return frameOf(r) == 0 }, 0, 100, 5},
		"start of intra": {func(r telemetry.Received) bool { return r.Seq == 1 }, 0, 100, 15},
		"rest of intra":  {func(r telemetry.Received) bool { return r.Seq == 2 }, 0, 100, 15},
		"last frames":    {func(r telemetry.Received) bool { return frameOf(r) >= 190 }, 190, 200, 20},
		"headers":        {isHeaders, 0, 0, 30},
		"everything":     {func(telemetry.Received) bool { return true }, 0, 200, 5},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			l := send(t, paperPlan(0, 20*time.Second))
			l.lose(func(r telemetry.Received) bool { return r.Flow == foreground && c.lost(r) })
			result := l.score()
			if !intact(result.Objects[background]) {
				t.Errorf("the background lost nothing, and has %+v", result.Objects[background])
			}
			samples, lost := samplesOf(result, "foreground"), 0
			for _, s := range samples {
				lost += s.Lost
				if intact(s.Score) == (s.Frame >= c.from && s.Frame < c.to) {
					t.Fatalf("%+v", s)
				}
			}
			if len(samples) != 200 || lost != len(l.report.Sent)-len(l.report.Received) || samples[c.from].PSNRdB < c.minPSNR {
				t.Errorf("%d frames, %d lost packets, first damage %+v", len(samples), lost, samples[c.from])
			}
		})
	}
}

func TestOrderDuplicatesAndStrayPacketsChangeNothing(t *testing.T) {
	l := send(t, paperPlan(0, 10*time.Second))
	random := rand.New(rand.NewPCG(1, 2))
	l.lose(func(telemetry.Received) bool { return random.Float64() < 0.3 })
	want := l.score()
	all := slices.Concat(l.report.Received, l.report.Received, []telemetry.Received{{RTP: []byte("junk")}, {Flow: 7, RTP: l.report.Received[0].RTP}})
	random.Shuffle(len(all), func(i, j int) { all[i], all[j] = all[j], all[i] })
	l.report.Received = all
	if got := l.score(); !reflect.DeepEqual(got, want) || intact(got.Video.Score) {
		t.Errorf("got %+v, want %+v", got.Video, want.Video)
	}
}

func TestOneStreamOfSplitVideoPacketsUnderHeavyLoss(t *testing.T) {
	p := paperPlan(0, 25*time.Second)
	p.MTU, p.Flows = 114, p.Flows[:1]
	p.Flows[0].Object.Name, p.Flows[0].Datagrams.Rate = "", 150000
	p.Videos[0] = plan.Video{Name: "news", Width: 90, Height: 70, FPS: 29.97, GOP: 30, Flows: []int{0}}
	l := send(t, p)
	random := rand.New(rand.NewPCG(3, 4))
	l.lose(func(r telemetry.Received) bool { return r.At < 12*time.Second && random.Float64() < 0.4 })
	result := l.score()
	if v := result.Video; v.Frames < 740 || len(result.Samples) != v.Frames || intact(v.Score) || result.Objects[0] != v.Score {
		t.Fatalf("%+v, %d samples, object %+v", v, len(result.Samples), result.Objects[0])
	}
	for _, s := range result.Samples[390:] {
		if !intact(s.Score) || s.PSNRdB < 30 {
			t.Fatalf("after the loss: %+v", s)
		}
	}
}

func TestLatePacketIsLost(t *testing.T) {
	p := paperPlan(time.Second, 6*time.Second)
	p.Videos[0].Deadline = 200 * time.Millisecond
	l := send(t, p)
	for i, r := range l.report.Received {
		l.report.Received[i].At = time.Second + time.Duration(frameOf(r))*time.Second/10 + p.Videos[0].Deadline
		if r.Flow == foreground && frameOf(r) == 30 {
			l.report.Received[i].At++
		}
	}
	result := l.score()
	s := samplesOf(result, "foreground")
	if !intact(s[29].Score) || intact(s[30].Score) || s[30].Lost != 1 || !strings.Contains(result.Notes[0], "missed the deadline") {
		t.Errorf("%+v\n%+v\n%q", s[29], s[30], result.Notes)
	}
}

func TestWarmupIsLeftOut(t *testing.T) {
	p := paperPlan(0, 20*time.Second)
	p.Warmup = 10 * time.Second
	l := send(t, p)
	l.lose(func(r telemetry.Received) bool { return frameOf(r) < 100 })
	result := l.score()
	s := samplesOf(result, figures.Picture)
	if !intact(result.Video.Score) || intact(s[99].Score) || !s[99].Warmup || s[100].Warmup {
		t.Errorf("%+v\n%+v\n%+v", result.Video, s[99], s[100])
	}
}

func TestRunCutShort(t *testing.T) {
	for name, c := range map[string]struct {
		stop, warmup time.Duration
		frames       int // or any, if zero
		note         string
	}{
		"within an intra frame": {10*time.Second + 200*time.Millisecond, 0, 100, ""},
		"before the background": {1500 * time.Millisecond, 0, 0, "stands still"},
		"in the warm-up":        {4 * time.Second, 5 * time.Second, 0, "cover the warm-up"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := paperPlan(0, c.stop)
			p.Warmup = c.warmup
			result := send(t, p).score()
			if v := result.Video; !intact(v.Score) || c.frames > 0 && v.Frames != c.frames || !strings.Contains(strings.Join(result.Notes, ""), c.note) {
				t.Errorf("%+v, notes %q", v, result.Notes)
			}
		})
	}
}

func TestRefusedFlows(t *testing.T) {
	l := send(t, paperPlan(0, 3*time.Second))
	l.lose(func(r telemetry.Received) bool { return r.Flow == background })
	l.report.Sent = l.report.Sent[:len(l.report.Received)]
	result := l.score()
	if len(result.Objects) != 1 || !intact(result.Objects[foreground]) || result.Video.PSNRdB > result.Video.ReferencePSNRdB-10 {
		t.Errorf("%+v, %+v", result.Video, result.Objects)
	}
	l.report = telemetry.Report{}
	if result := l.score(); result.Video != nil || len(result.Objects) > 0 || len(result.Notes) != 1 {
		t.Errorf("%+v", result)
	}
}

func TestShedPacketsCountAsLost(t *testing.T) {
	p := paperPlan(0, 20*time.Second)
	p.Flows[foreground].Shaper = plan.Shaper{TSpec: plan.TSpec{Rate: 9000, Bucket: 600, Peak: 1e6}, Buffer: 2}
	l := send(t, p)
	samples, lost := samplesOf(l.score(), "foreground"), 0
	for _, s := range samples {
		lost += s.Lost
	}
	if shed := l.report.Sources[foreground].Shed; shed == 0 || int64(lost) != shed || len(samples) < 190 {
		t.Errorf("%d shed, %d lost, %d frames", shed, lost, len(samples))
	}
}

func TestWithoutFFmpegThereIsOnlyTheSDP(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	l := send(t, paperPlan(0, 3*time.Second))
	result := l.score()
	if files, _ := filepath.Glob(filepath.Join(l.dir, "video", "news", "*.sdp")); result.Video != nil || len(files) != 2 {
		t.Errorf("%+v, files %q", result, files)
	}
}
