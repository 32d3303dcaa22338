package video

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/video/ffmpeg"
	"github.com/queuelab/queuelab/internal/video/picture"
)

// makeFile runs ffmpeg with the arguments, and gives its output the name.
func makeFile(t *testing.T, name, args string) string {
	t.Helper()
	if testing.Short() {
		t.Skip("needs ffmpeg")
	}
	dir := t.TempDir()
	plain := filepath.Join(dir, "made"+filepath.Ext(name))
	if err := (ffmpeg.Job{Args: append(strings.Fields(args), plain)}).Run(t.Context()); err != nil {
		t.Fatal(err)
	}
	if err := os.Rename(plain, filepath.Join(dir, name)); err != nil {
		t.Fatal(err)
	}
	return filepath.Join(dir, name)
}

// filePlan has a short intra period, which keeps short clips short.
func filePlan(file string, rates ...float64) *plan.Plan {
	p := planOf(rates...)
	p.Videos[0].File, p.Videos[0].GOP = file, 10
	return p
}

func TestAnyFile(t *testing.T) {
	// Ample rates end the search soon.
	one, two := []float64{1e6}, []float64{1e6, 1e6}
	for _, c := range []struct {
		name, args            string
		width, height, frames int
		note                  string
		rates                 []float64
	}{
		{`-i it's "odd": a,b.mkv`, "testsrc=s=101x75:r=30:d=2 -c:v ffv1", 100, 74, 20, "", two},
		{"4k.avi", "testsrc=s=3840x2160:r=1:d=1 -c:v mjpeg", 436, 244, 10, "scaled from 3840x2160", []float64{75000}},
		{"long.mkv", "testsrc=s=32x32:r=1:d=600 -c:v ffv1", 32, 32, 300, "first 30 s", one},
		{"short.mkv", "testsrc=s=64x48:r=10:d=0.3 -c:v ffv1", 64, 48, 10, "3 frames are repeated", one},
		{"100%d.png", "testsrc=s=64x48 -frames:v 1", 64, 48, 10, "one still picture", one},
		{"dot.jpg", "color=s=2x2 -frames:v 1", 32, 32, 10, "nothing moves", two},
		{"anamorphic.mkv", "testsrc=s=48x48:r=10:d=1,setsar=2 -c:v ffv1", 96, 48, 10, "", one},
	} {
		t.Run(strings.Trim(filepath.Ext(c.name), "."), func(t *testing.T) {
			t.Parallel()
			clip := prepare(t, filePlan(makeFile(t, c.name, "-f lavfi -i "+c.args), c.rates...))
			if s := clip.Source; s.Width != c.width || s.Height != c.height || s.Frames != c.frames {
				t.Errorf("%s: %dx%d, %d frames", c.name, s.Width, s.Height, s.Frames)
			}
			wantNote(t, clip, c.note)
		})
	}
}

func TestRotatedFileIsUpright(t *testing.T) {
	file := makeFile(t, "phone.mp4", "-f lavfi -i testsrc=s=96x48:r=10:d=1 -c:v mpeg4")
	data, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	// The option that writes the track's matrix differs between releases of ffmpeg.
	matrix := data[bytes.Index(data, []byte("tkhd"))+44:]
	copy(matrix, "\x00\x00\x00\x00\x00\x01\x00\x00\x00\x00\x00\x00\xff\xff\x00\x00\x00\x00\x00\x00")
	if err := os.WriteFile(file, data, 0o600); err != nil {
		t.Fatal(err)
	}
	if s := prepare(t, filePlan(file, 1e6)).Source; s.Width != 48 || s.Height != 96 {
		t.Errorf("%dx%d", s.Width, s.Height)
	}
}

func TestBusyFileShrinksUnlessASizeIsAsked(t *testing.T) {
	p := filePlan(makeFile(t, "busy.mkv", "-f lavfi -i testsrc2=s=176x144:r=10:d=1 -c:v ffv1"), 11000)
	wantNote(t, prepare(t, p), "scaled from 176x144")
	p.Videos[0].Width = 176
	wantBadInput(t, p, "at 176x144")
}

func TestUnreadableFiles(t *testing.T) {
	dir := t.TempDir()
	junk, pipe := filepath.Join(dir, "junk.mp4"), filepath.Join(dir, "pipe.mp4")
	if os.WriteFile(junk, []byte("not a video"), 0o600) != nil || syscall.Mkfifo(pipe, 0o600) != nil {
		t.Fatal("cannot make the files")
	}
	sound := makeFile(t, "sound.wav", "-f lavfi -i sine=d=0.1")
	for _, file := range []string{junk, pipe, sound, dir, filepath.Join(dir, "missing.mp4")} {
		wantBadInput(t, filePlan(file, 20000), file)
	}
}

// square is a clip of 96x64 in which only a square at (16, 16) changes.
const square = "-f lavfi -i color=gray:s=96x64:r=10:d=1[a];testsrc2=s=32x32:r=10:d=1,hue=b=sin(9*t)*3[b];[a][b]overlay=16:16 -c:v ffv1"

func wantMask(t *testing.T, clip *Clip, frame, x0, y0, x1, y1 int) {
	t.Helper()
	got, want := make([]byte, 96*64), bytes.Repeat([]byte{picture.Background}, 96*64)
	picture.Fill(want, 96, x0, y0, x1, y1, picture.Foreground)
	if err := clip.Source.ReadMask(got, frame); err != nil || !bytes.Equal(got, want) {
		t.Errorf("frame %d: the foreground has %d pixels and is not (%d,%d)-(%d,%d): %v",
			frame, bytes.Count(got, []byte{picture.Foreground}), x0, y0, x1, y1, err)
	}
}

func TestMasks(t *testing.T) {
	p := filePlan(makeFile(t, "square.mkv", square), 1e6, 1e6)
	wantMask(t, prepare(t, p), 0, 16, 16, 48, 48)

	p.Videos[0].Mask = makeFile(t, "mask.png", "-f lavfi -i color=black:s=192x128,drawbox=20:20:60:40:white:t=fill -frames:v 1")
	wantMask(t, prepare(t, p), 7, 10, 10, 40, 30)

	p.Videos[0].Mask = makeFile(t, "mask.mkv", "-f lavfi -i color=black:s=96x64:r=10:d=0.4,geq=255*lt(X\\,20+10*N):128:128 -c:v ffv1")
	moving := prepare(t, p)
	wantMask(t, moving, 3, 0, 0, 50, 64)
	wantMask(t, moving, 5, 0, 0, 30, 64)

	p.Videos[0].Mask = makeFile(t, "black.png", "-f lavfi -i color=black:s=96x64 -frames:v 1")
	wantBadInput(t, p, "no white area")
}

func TestCache(t *testing.T) {
	home := t.TempDir()
	t.Setenv("XDG_CACHE_HOME", home)
	file := makeFile(t, "square.mkv", square)
	p := filePlan(file, 1e6, 1e6)
	var wg sync.WaitGroup
	for range 3 {
		wg.Go(func() {
			if clip, err := Prepare(t.Context(), p, 0); err != nil || clip.Close() != nil {
				t.Error(err)
			}
		})
	}
	wg.Wait()
	entries, _ := filepath.Glob(filepath.Join(home, "queuelab", "video", "*"))
	if len(entries) != 1 {
		t.Fatalf("entries: %q", entries)
	}
	hit := prepare(t, p)
	if hit.file.Name() != entries[0] {
		t.Errorf("the clip comes from %s", hit.file.Name())
	}

	data, err := os.ReadFile(entries[0])
	if err != nil {
		t.Fatal(err)
	}
	data[100]++
	if os.Remove(entries[0]) != nil || os.WriteFile(entries[0], data, 0o600) != nil {
		t.Fatal("cannot damage the entry")
	}
	if !sameClip(t, hit, prepare(t, p)) {
		t.Error("a damaged entry was used, or encoding is not deterministic")
	}

	if err := os.Rename(makeFile(t, "other.mkv", square+" -vf hflip"), file); err != nil {
		t.Fatal(err)
	}
	changed := prepare(t, p)
	if sameClip(t, hit, changed) {
		t.Error("the file changed, and the clip did not")
	}

	t.Setenv("XDG_CACHE_HOME", file) // no folder can be made below a file, even by root
	if !sameClip(t, changed, prepare(t, p)) {
		t.Error("the clip differs without a cache")
	}
}

func TestRawFile(t *testing.T) {
	const frames = "-f lavfi -i testsrc2=s=64x48:r=20:d=1 -pix_fmt yuv420p"
	load := func(name, format string, in plan.Input) *Clip {
		p := filePlan(makeFile(t, name, frames+format), 1e5)
		p.Videos[0].Codec, p.Videos[0].Input = plan.H264, in
		return prepare(t, p)
	}
	want := load("header.y4m", "", plan.Input{})
	if !sameClip(t, want, load("a_64x48_20.yuv", "", plan.Input{})) || !sameClip(t, want, load("a.raw", " -f rawvideo", plan.Input{Width: 64, Height: 48, FPS: 20})) {
		t.Error("raw frames differ from the same frames with a header")
	}
	wantBadInput(t, filePlan(makeFile(t, "a_qcif.yuv", frames), 1e5), "not a whole number of frames of 176x144")
}

func TestCodecThatFFmpegLacks(t *testing.T) {
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "ffmpeg"), []byte("#!/bin/sh\necho ' V....D mpeg4  MPEG-4 part 2'\n"), 0o700); err != nil {
		t.Fatal(err)
	}
	p := planOf(1e5)
	p.Videos[0].Codec = plan.H264
	t.Setenv("PATH", dir)
	wantBadInput(t, p, "lacks libx264: install one that has it, or choose codec: mpeg4")
	t.Setenv("PATH", t.TempDir())
	wantBadInput(t, p, "need ffmpeg")
}
