package playout

import (
	"context"
	"io"
	"os"
	"path/filepath"
	"strconv"

	"github.com/queuelab/queuelab/internal/video/ffmpeg"
	"github.com/queuelab/queuelab/internal/video/picture"
)

const (
	// budget is the size in bytes that a file keeps to, since reports embed it...
	budget = 2_800_000
	// ...unless that would leave fewer bits for each pixel than these, and hide the damage.
	minBitsPerPixel = 0.03
	// Pictures with more pixels than quickAbove are compressed in half the time, and a little worse.
	quickAbove = 352 * 288
)

// A Saver writes MP4 files.
type Saver struct {
	// H264 is false where ffmpeg lacks libx264. The files are then MPEG-4 Part 2,
	// which players open but browsers do not.
	H264 bool
}

// NewSaver asks ffmpeg what it can encode.
func NewSaver(ctx context.Context) (Saver, error) {
	h264, err := ffmpeg.HasEncoder(ctx, "libx264")
	return Saver{H264: h264}, err
}

// Save encodes the raw frames that feed writes. It leaves no file if it fails.
func (s Saver) Save(ctx context.Context, path string, f picture.Format, frames int, feed func(io.Writer) error) error {
	path, err := filepath.Abs(path)
	if err != nil {
		return err
	}
	// The decoder's buffer starts full, so its seconds count towards the size.
	const bufferSeconds = 4
	rate := budget * 8 / (f.Capture(frames).Seconds() + bufferSeconds)
	rate = max(rate, minBitsPerPixel*float64(f.Pixels())*f.FPS)
	args := ffmpeg.RawInput(f)
	if s.H264 {
		preset := "veryfast"
		if f.Pixels() > quickAbove {
			preset = "superfast"
		}
		args = append(args, "-c:v", "libx264", "-preset", preset, "-crf", "20",
			"-maxrate", strconv.Itoa(int(rate)), "-bufsize", strconv.Itoa(int(bufferSeconds*rate)))
	} else {
		args = append(args, "-c:v", "mpeg4", "-qmin", "3", "-b:v", strconv.Itoa(int(rate)), "-bt", strconv.Itoa(int(bufferSeconds*rate)))
	}
	args = append(args, "-g", "100", "-threads", "2", "-pix_fmt", "yuv420p", "-movflags", "+faststart", "-f", "mp4", "-y", "file:"+path)
	if err := (ffmpeg.Job{Args: args, Feed: feed}).Run(ctx); err != nil {
		os.Remove(path)
		return err
	}
	return nil
}
