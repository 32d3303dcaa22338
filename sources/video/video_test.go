package video

import (
	"bytes"
	"cmp"
	"io"
	"math"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/video/ffmpeg"
	"github.com/queuelab/queuelab/internal/video/media"
	"github.com/queuelab/queuelab/internal/wire/dscp"
)

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "cache")
	if err != nil || os.Setenv("XDG_CACHE_HOME", dir) != nil {
		panic(err)
	}
	code := m.Run()
	os.RemoveAll(dir)
	os.Exit(code)
}

// planOf returns the papers' video with one or two objects at the rates.
func planOf(rates ...float64) *plan.Plan {
	p := &plan.Plan{MTU: 576, Videos: []plan.Video{{Name: "news", FPS: 10, GOP: 100}}}
	for i, rate := range rates {
		flow := plan.Flow{Kind: plan.KindVideo, DSCP: []uint8{dscp.High, dscp.Low}[i], Datagrams: plan.Datagrams{Rate: rate}}
		if len(rates) == 2 {
			flow.Object.Name = []string{"foreground", "background"}[i]
		}
		p.Flows, p.Videos[0].Flows = append(p.Flows, flow), append(p.Videos[0].Flows, i)
	}
	return p
}

// prepare also holds the clip to what is true of every clip.
func prepare(t *testing.T, p *plan.Plan) *Clip {
	t.Helper()
	if testing.Short() {
		t.Skip("needs ffmpeg")
	}
	clip, err := Prepare(t.Context(), p, 0)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { clip.Close() })
	for i, s := range clip.Streams {
		size, frame := 0, 0
		var last time.Duration
		for n, packet := range s.Packets {
			size += 40 + len(packet.Payload)
			if len(packet.Payload) > p.MTU-50 || packet.At < max(last, clip.Source.Capture(frame)) || packet.At >= s.Period {
				t.Fatalf("object %d, packet %d: %d bytes at %v", i, n, len(packet.Payload), packet.At)
			}
			if want := math.Round(float64(frame) * 90000 / p.Videos[0].FPS); float64(packet.Timestamp) != want {
				t.Fatalf("object %d, packet %d: timestamp %d, want %g", i, n, packet.Timestamp, want)
			}
			if isHeaders(packet) && (!dscp.IsHigh(packet.DSCP) || frame%p.Videos[0].GOP != 0) {
				t.Errorf("object %d: headers at frame %d with DSCP %d", i, frame, packet.DSCP)
			}
			if last = packet.At; packet.Marker {
				frame++
			}
		}
		if frame != clip.Source.Frames {
			t.Errorf("object %d: %d markers for %d frames", i, frame, clip.Source.Frames)
		}
		if rate, asked := float64(size)*8/s.Period.Seconds(), p.Flows[i].Datagrams.Rate; math.Abs(rate/asked-1) > 0.05 {
			t.Errorf("object %d: %.0f bit/s, asked %.0f", i, rate, asked)
		}
	}
	return clip
}

func isHeaders(p media.Packet) bool { return bytes.HasPrefix(p.Payload, []byte{0, 0, 1, 0xb0}) }

func wantNote(t *testing.T, clip *Clip, text string) {
	t.Helper()
	if !strings.Contains(strings.Join(clip.Notes, "\n"), text) {
		t.Errorf("no note %q in %q", text, clip.Notes)
	}
}

func wantBadInput(t *testing.T, p *plan.Plan, text string) {
	t.Helper()
	if _, err := Prepare(t.Context(), p, 0); !badinput.Is(err) || !strings.Contains(err.Error(), text) {
		t.Errorf("want bad input with %q, got %v", text, err)
	}
}

func TestBuiltInClipFillsThePapersRatesWithPicture(t *testing.T) {
	clip := prepare(t, planOf(13200, 6800))
	if s := clip.Source; s.Width != 176 || s.Height != 144 || s.Frames != 100 || len(clip.Notes) > 0 {
		t.Errorf("%+v, notes %q", s, clip.Notes)
	}
	for _, packet := range clip.Streams[1].Packets {
		if !isHeaders(packet) && packet.DSCP != dscp.Low {
			t.Fatalf("background picture data with DSCP %d", packet.DSCP)
		}
	}
}

// peakQueue returns the most packets and bytes that wait at a link over three loops.
func peakQueue(rate float64, streams ...media.Stream) (packets, size int) {
	var arrivals []media.Packet
	for _, s := range streams {
		for loop := range 3 {
			for _, p := range s.Packets {
				p.At += time.Duration(loop) * s.Period
				arrivals = append(arrivals, p)
			}
		}
	}
	slices.SortStableFunc(arrivals, func(a, b media.Packet) int { return cmp.Compare(a.At, b.At) })
	var free time.Duration
	starts := make([]time.Duration, len(arrivals))
	for i, p := range arrivals {
		starts[i] = max(free, p.At)
		free = starts[i] + time.Duration(float64(40+len(p.Payload))*8/rate*1e9)
		waiting := 0
		for k := i; k >= 0 && starts[k] > p.At; k-- {
			waiting += 40 + len(arrivals[k].Payload)
			packets, size = max(packets, i-k+1), max(size, waiting)
		}
	}
	return packets, size
}

func TestPacingKeepsThePapersLinksNearlyEmpty(t *testing.T) {
	streams := prepare(t, planOf(13200, 6800)).Streams
	for rate, streams := range map[float64][]media.Stream{25000: streams, 18000: streams[:1]} {
		// Far below the buffer of 10 KiB, since RED drops long before that is full.
		if packets, size := peakQueue(rate, streams...); packets > 8 || size > 1500 {
			t.Errorf("at %g bit/s, %d packets and %d bytes wait", rate, packets, size)
		}
	}
}

func TestPacingLeavesHalfOfADeadlineToTheNetwork(t *testing.T) {
	p := planOf(13200, 6800)
	p.Videos[0].Deadline = 300 * time.Millisecond
	for _, s := range prepare(t, p).Streams {
		for _, packet := range s.Packets {
			if held := packet.At - time.Duration(packet.Timestamp)*time.Second/90000; held > 150*time.Millisecond {
				t.Fatalf("a packet is held for %v", held)
			}
		}
	}
}

func TestOneStreamIsMarkedByFrameType(t *testing.T) {
	for own, high := range map[uint8]uint8{dscp.Default: dscp.High, dscp.EF: dscp.EF} {
		p := planOf(64000)
		p.MTU, p.Videos[0].GOP, p.Videos[0].FPS = 1500, 12, 7.5
		p.Flows[0].DSCP, p.Flows[0].Object.ByFrameType = own, true
		clip := prepare(t, p)
		if clip.Source.Frames%12 != 0 {
			t.Errorf("a loop of %d frames breaks the intra period", clip.Source.Frames)
		}
		for _, packet := range clip.Streams[0].Packets {
			want := uint8(dscp.Low)
			if packet.Timestamp%(12*12000) == 0 {
				want = high
			}
			if packet.DSCP != want {
				t.Fatalf("timestamp %d: DSCP %d, want %d", packet.Timestamp, packet.DSCP, want)
			}
		}
	}
}

func TestRatesOutOfReach(t *testing.T) {
	wantNote(t, prepare(t, planOf(1e6)), "stuffing")
	wantBadInput(t, planOf(13200, 3000), "headers alone take 3.2 kbit/s")
	wantBadInput(t, planOf(13200, 4000), `"background" has 4.0 kbit/s, but needs`)
	wantBadInput(t, planOf(1e9), "keep it to 107 Mbit/s")
	p := planOf(20000)
	p.MTU = 100
	wantBadInput(t, p, "MTU of 114")
}

func TestWithoutFFmpeg(t *testing.T) {
	fresh := prepare(t, planOf(13200, 6800))
	path := os.Getenv("PATH")
	t.Setenv("PATH", t.TempDir())
	two, one := prepare(t, planOf(13200, 6800)), prepare(t, planOf(20000))
	if wantNote(t, two, "PSNR needs ffmpeg"); len(two.Notes)+len(one.Notes) != 2 {
		t.Errorf("the papers' rates need stuffing: %q, %q", two.Notes, one.Notes)
	}
	wantNote(t, prepare(t, planOf(50000, 6800)), "stuffing")
	wantBadInput(t, planOf(10000, 6800), "install ffmpeg, or raise its rate")
	p := planOf(20000)
	p.Videos[0].FPS = 25
	wantBadInput(t, p, "only at 176x144")
	p.Videos[0].File = "/some.mp4"
	wantBadInput(t, p, "needs ffmpeg")

	t.Setenv("PATH", path)
	decode(t, one.Streams[0])
	for i := range two.Streams {
		// Another ffmpeg makes other bits, but nearly the same pictures.
		stored, now := decode(t, two.Streams[i]), decode(t, fresh.Streams[i])
		sum := 0.0
		for k := range stored {
			sum += math.Abs(float64(stored[k]) - float64(now[k]))
		}
		if mean := sum / float64(len(stored)); mean > 2 {
			t.Errorf("object %d is %.1f levels from the built-in clip: run go generate", i, mean)
		}
	}
}

func decode(t *testing.T, s media.Stream) []byte {
	t.Helper()
	var data, out bytes.Buffer
	for _, p := range s.Packets {
		data.Write(p.Payload)
	}
	// ffmpeg's parser takes stuffing at the very end of a file for a damaged frame.
	last := bytes.LastIndex(data.Bytes(), []byte{0, 0, 1, 0xb6})
	if n := bytes.Index(data.Bytes()[last:], []byte{0, 0, 1, 0xc3}); n >= 0 {
		data.Truncate(last + n)
	}
	err := ffmpeg.Job{
		Args:   strings.Fields("-xerror -err_detect explode+bitstream -f m4v -i pipe:0 -f rawvideo -"),
		Feed:   func(w io.Writer) error { _, err := data.WriteTo(w); return err },
		Output: &out,
	}.Run(t.Context())
	if err != nil || out.Len() != 100*176*144*3/2 {
		t.Fatalf("decoded %d bytes: %v", out.Len(), err)
	}
	return out.Bytes()
}

func sameClip(t *testing.T, a, b *Clip) bool {
	t.Helper()
	raw := func(c *Clip) []byte {
		data, err := io.ReadAll(io.NewSectionReader(c.Source.Data, 0, c.Source.Size()))
		if err != nil {
			t.Fatal(err)
		}
		return data
	}
	return reflect.DeepEqual(a.Streams, b.Streams) && slices.Equal(a.Notes, b.Notes) && bytes.Equal(raw(a), raw(b))
}
