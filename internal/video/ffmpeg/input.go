package ffmpeg

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/queuelab/queuelab/internal/video/picture"
)

// RawInput returns the arguments that read frames of the format from standard input.
func RawInput(f picture.Format) []string { return append(rawFormat(f), "-i", "pipe:0") }

func rawFormat(f picture.Format) []string {
	return []string{"-f", "rawvideo", "-pixel_format", "yuv420p", "-video_size", fmt.Sprintf("%dx%d", f.Width, f.Height), "-framerate", f.Rate()}
}

// A File is a local video or image.
type File struct {
	Path string
	// Raw, unless it is zero, is the format of a file of bare frames.
	Raw picture.Format
}

// Size returns the size at which a file's video is shown: upright, and with
// square pixels. Nearly square ones, as in QCIF and CIF, count as square.
func Size(ctx context.Context, file File) (width, height int, err error) {
	var out firstLine
	err = read(ctx, file, &out, "-frames:v", "1", "-pix_fmt", "gray", "-strict", "-1", "-f", "yuv4mpegpipe")
	if err != nil {
		return 0, 0, err
	}
	aspect := 1.0
	for _, field := range strings.Fields(string(out.text)) {
		switch value := field[1:]; field[0] {
		case 'W':
			width, _ = strconv.Atoi(value)
		case 'H':
			height, _ = strconv.Atoi(value)
		case 'A':
			var num, den float64
			if _, err := fmt.Sscanf(value, "%f:%f", &num, &den); err == nil && num > 0 && den > 0 {
				aspect = num / den
			}
		}
	}
	if width <= 0 || height <= 0 {
		return 0, 0, &Failure{Said: "no picture could be decoded"}
	}
	if aspect < 0.9 || aspect > 1.1 {
		width = max(1, int(float64(width)*aspect+0.5))
	}
	return width, height, nil
}

// Frames writes at least one and at most limit frames from the start of a
// file's video to w, in the format, and returns their number.
func Frames(ctx context.Context, file File, f picture.Format, limit int, w io.Writer) (int, error) {
	scale := fmt.Sprintf("scale=%d:%d:flags=bicubic+accurate_rnd+bitexact:out_range=tv,format=yuv420p", f.Width, f.Height)
	out := &counter{w: w}
	decode := func(filter string, frames int) error {
		return read(ctx, file, out, "-vf", filter, "-frames:v", strconv.Itoa(frames), "-f", "rawvideo")
	}
	err := decode("setpts=PTS-STARTPTS,fps="+f.Rate()+","+scale, limit)
	if out.n == 0 && out.err == nil && ctx.Err() == nil {
		// Resampling leaves nothing of a still image, which lasts less than a frame.
		err = decode(scale, 1)
	}
	switch {
	case out.err != nil:
		return 0, out.err
	case err != nil:
		return 0, err
	case out.n < int64(f.FrameSize()):
		return 0, &Failure{Said: "no picture could be decoded"}
	}
	return int(out.n / int64(f.FrameSize())), nil
}

// read decodes a local file's first video. Neither the name nor the content,
// which may be a playlist, can make ffmpeg use any protocol but "file".
func read(ctx context.Context, file File, w io.Writer, output ...string) error {
	path, err := filepath.Abs(file.Path)
	if err != nil {
		return err
	}
	job := Job{Output: w}
	if strings.Contains(path, "%") {
		// ffmpeg would take an image's name for the pattern of a sequence.
		if job.File, err = os.Open(path); err != nil {
			return err
		}
		defer job.File.Close()
		path = "/dev/fd/3"
	}
	if file.Raw.Width > 0 {
		job.Args = rawFormat(file.Raw)
	}
	job.Args = slices.Concat(job.Args, []string{"-protocol_whitelist", "file", "-i", "file:" + path, "-map", "0:V:0"}, output, []string{"pipe:1"})
	return job.Run(ctx)
}

type counter struct {
	w   io.Writer
	n   int64
	err error
}

func (c *counter) Write(p []byte) (n int, err error) {
	n, c.err = c.w.Write(p)
	c.n += int64(n)
	return n, c.err
}

type firstLine struct {
	text []byte
	done bool
}

func (l *firstLine) Write(p []byte) (int, error) {
	for i := 0; i < len(p) && !l.done; i++ {
		l.text = append(l.text, p[i])
		l.done = p[i] == '\n'
	}
	return len(p), nil
}
