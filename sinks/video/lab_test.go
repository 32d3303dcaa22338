package video

import (
	"bytes"
	"encoding/json"
	"os"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/sources"
	srcvideo "github.com/queuelab/queuelab/sources/video"
)

const foreground, background = 0, 1

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "cache")
	if err != nil || os.Setenv("XDG_CACHE_HOME", dir) != nil {
		panic(err)
	}
	code := m.Run()
	os.RemoveAll(dir)
	os.Exit(code)
}

// paperPlan sends the built-in clip as the papers' two objects.
func paperPlan(start, stop time.Duration) *plan.Plan {
	p := &plan.Plan{MTU: 576, Duration: stop, Videos: []plan.Video{{Name: "news", FPS: 10, GOP: 100, Flows: []int{0, 1}}}}
	for i, name := range []string{"foreground", "background"} {
		p.Flows = append(p.Flows, plan.Flow{
			Name: "news/" + name, Kind: plan.KindVideo, Dst: 1, Spans: []plan.Span{{Start: start, Stop: stop}},
			Datagrams: plan.Datagrams{Rate: []float64{13200, 6800}[i]}, Object: plan.Object{Name: name},
		})
	}
	return p
}

// A lab is a run whose report a test may edit before it is scored.
type lab struct {
	*testing.T
	plan   *plan.Plan
	clip   *srcvideo.Clip
	dir    string
	report telemetry.Report
}

// send delivers every packet after 20 ms.
func send(t *testing.T, p *plan.Plan) *lab {
	t.Helper()
	if testing.Short() {
		t.Skip("needs ffmpeg")
	}
	clip, err := srcvideo.Prepare(t.Context(), p, 0)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { clip.Close() })
	l := &lab{T: t, plan: p, clip: clip, dir: t.TempDir()}
	for flow := range p.Flows {
		s := sources.NewSchedule(p, flow, &clip.Streams[flow])
		for packet := s.Take(); packet != nil; packet = s.Take() {
			l.report.Sent = append(l.report.Sent, telemetry.Sent{Flow: int32(flow), Seq: packet.Seq, At: packet.At})
			l.report.Received = append(l.report.Received, telemetry.Received{
				Flow: int32(flow), Seq: packet.Seq, At: packet.At + 20*time.Millisecond, RTP: bytes.Clone(packet.Payload),
			})
		}
		l.report.Sources = append(l.report.Sources, telemetry.Source{Flow: flow, Shed: s.Shed()})
	}
	return l
}

// frameOf holds for 10 frames a second.
func frameOf(r telemetry.Received) int {
	return (int(r.RTP[4])<<24 | int(r.RTP[5])<<16 | int(r.RTP[6])<<8 | int(r.RTP[7])) / 9000
}

// recorder has taken the report.
func (l *lab) recorder() *Recorder {
	l.Helper()
	l.dir = l.TempDir()
	r, err := NewRecorder(l.plan, 0, l.clip, l.dir)
	if err != nil {
		l.Fatal(err)
	}
	l.Cleanup(func() { r.Close() })
	if err := r.Add(&l.report); err != nil {
		l.Fatal(err)
	}
	return r
}

func (l *lab) score() *Result {
	l.Helper()
	result, err := l.recorder().Score(l.Context())
	if err != nil {
		l.Fatal(err)
	}
	if _, err := json.Marshal(result); err != nil {
		l.Fatal(err)
	}
	return result
}

func intact(s figures.Score) bool { return s.PSNRdB == s.ReferencePSNRdB && s.SSIM == s.ReferenceSSIM }

func samplesOf(r *Result, object string) (samples []figures.VideoSample) {
	for _, s := range r.Samples {
		if s.Object == object {
			samples = append(samples, s)
		}
	}
	return samples
}
