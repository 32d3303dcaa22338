// Package footage makes the raw loop of a video: its size, its frames and its mask.
package footage

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"os"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/system/folder"
	"github.com/queuelab/queuelab/internal/video/ffmpeg"
	"github.com/queuelab/queuelab/internal/video/picture"
	"github.com/queuelab/queuelab/internal/video/progress"
	"github.com/queuelab/queuelab/internal/video/raw"
	"github.com/queuelab/queuelab/sources/video/internal/scene"
)

// A loop is bounded in time and in pixels, which bound the encoder's time and
// the disk. It may pass both to hold one intra period, up to hardPixels.
const (
	maxSeconds = 30
	softPixels = 40 << 20
	hardPixels = 256 << 20
	// quickPixels replaces softPixels for H.264, whose rate needs no search.
	quickPixels = 128 << 20
	hardFrames  = 3000
)

// Load writes the video's loop to an empty file, and returns it with notes for the user.
func Load(ctx context.Context, v plan.Video, f picture.Format, file *os.File) (*picture.Loop, []string, error) {
	l := loader{video: v, file: file, loop: &picture.Loop{Format: f, Data: file}}
	var err error
	if v.File == "" {
		err = l.render(ctx)
	} else {
		err = l.decode(ctx)
	}
	if err != nil {
		return nil, nil, err
	}
	if l.loop.Frames%v.GOP != 0 {
		l.note("the loop of %d frames is shorter than the intra period of %d, and starts with an intra frame each time", l.loop.Frames, v.GOP)
	}
	switch {
	case len(v.Flows) == 1:
	case v.Mask != "":
		err = l.userMask(ctx)
	default:
		err = l.motionMask()
	}
	return l.loop, l.notes, err
}

type loader struct {
	video plan.Video
	file  *os.File
	loop  *picture.Loop
	// distinct is the number of frames after which a short clip repeats within the loop.
	distinct int
	notes    []string
}

func (l *loader) note(format string, args ...any) {
	l.notes = append(l.notes, fmt.Sprintf(format, args...))
}

// length returns the frames of the loop for a clip of n: whole intra periods, if one fits.
func (l *loader) length(n int) int {
	gop, pixels := l.video.GOP, l.loop.Pixels()
	most := max(1, min(hardFrames, hardPixels/pixels))
	if gop > most {
		return min(n, most)
	}
	soft := softPixels
	if l.video.Codec == plan.H264 {
		soft = quickPixels
	}
	n = min(n, int(math.Ceil(maxSeconds*l.loop.FPS)), soft/pixels, most)
	return max(1, n/gop) * gop
}

// isCall reports whether the video is the built-in call. Objects need the other clip's still background.
func isCall(v plan.Video) bool { return v.File == "" && v.Codec == plan.H264 && len(v.Flows) == 1 }

func (l *loader) render(ctx context.Context) error {
	var draw func(frame []byte, phase float64)
	seconds := float64(scene.Seconds)
	if isCall(l.video) {
		draw, seconds = scene.NewCall(l.loop.Format).Render, scene.CallSeconds
	} else {
		draw = scene.New(l.loop.Format).Render
	}
	l.loop.Frames = l.length(max(1, int(math.Round(seconds*l.loop.FPS))))
	l.distinct = l.loop.Frames
	// A whole number of cycles, so that the motion carries on over the seam.
	cycles := max(1, math.Round(float64(l.loop.Frames)/l.loop.FPS/seconds))
	frame := make([]byte, l.loop.FrameSize())
	for i := range l.loop.Frames {
		if err := ctx.Err(); err != nil {
			return err
		}
		progress.Tell(ctx, "drawing", l.video.Name, float64(i)/float64(l.loop.Frames))
		draw(frame, cycles*float64(i)/float64(l.loop.Frames))
		if _, err := l.file.Write(frame); err != nil {
			return err
		}
	}
	return nil
}

// describe finds the format of a file that is raw video, by its name or because
// an input is given. It reports whether the frame rate is only assumed.
func describe(path string, given plan.Input) (file ffmpeg.File, assumed bool, err error) {
	file.Path = path
	if !raw.Is(path) && given == (plan.Input{}) {
		return file, false, nil
	}
	in := raw.Stated(path, given)
	file.Raw = picture.Format{Width: in.Width, Height: in.Height, FPS: cmp.Or(in.FPS, raw.DefaultFPS)}
	return file, in.FPS == 0, raw.Check(path, in)
}

func (l *loader) decode(ctx context.Context) error {
	file, assumed, err := describe(l.video.File, l.video.Input)
	if err != nil {
		return err
	}
	if assumed {
		l.note("the raw file is taken to have %g frames a second; give input: {fps: N} if it has not", file.Raw.FPS)
	}
	// Reading a second more than can be used tells whether the clip was cut.
	second := int(math.Ceil(l.loop.FPS))
	n, err := ffmpeg.Frames(ctx, file, l.loop.Format, l.length(math.MaxInt)+second, l.file)
	if err != nil {
		return unreadable("video", l.video.File, err)
	}
	frames := l.length(n)
	l.loop.Frames, l.distinct = frames, min(n, frames)
	switch {
	case n >= frames+second:
		l.note("the loop is the first %.4g s of the file", l.loop.Capture(frames).Seconds())
	case n == 1:
		l.note("the file is one still picture")
	case n < frames:
		l.note("the file's %d frames are repeated to fill the intra period of %d", n, frames)
	}
	frame := make([]byte, l.loop.FrameSize())
	for i := n; i < frames; i++ {
		if err := l.loop.ReadFrame(frame, i-n); err != nil {
			return err
		}
		if _, err := l.file.WriteAt(frame, int64(i)*int64(len(frame))); err != nil {
			return err
		}
	}
	return nil
}

func (l *loader) appendMask(mask []byte) error {
	_, err := l.file.WriteAt(mask, l.loop.Size())
	l.loop.Masks++
	return err
}

// unreadable blames the file for ffmpeg's own failures, and for no other.
func unreadable(what, path string, err error) error {
	if failure := new(ffmpeg.Failure); errors.As(err, &failure) {
		return badinput.Errorf("%s %q holds no picture that ffmpeg can read (%s): give a local video or image file", what, path, failure.Said)
	}
	return err
}

// TempFile returns a file that has no name, so that no exit leaves it behind.
func TempFile() (*os.File, error) {
	f, err := folder.Unnamed(os.TempDir())
	if err != nil {
		return nil, fmt.Errorf("making room for raw video (set TMPDIR to a writable folder): %w", err)
	}
	return f, nil
}
