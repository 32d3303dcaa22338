package video

import (
	"bytes"
	"context"
	"encoding/binary"
	"io"
	"os"
	"slices"

	"github.com/queuelab/queuelab/sinks/video/internal/playout"
	"github.com/queuelab/queuelab/sinks/video/internal/quality"
)

// The names in the cache of what is the same in every run of a clip. A name
// must change with the way in which its content is made.
const (
	cachedReference = "reference-1"
	cachedSource    = "source-1"
	cachedSaver     = "saver-1"
)

// reference measures what a perfect network would have delivered of the first
// frames. The result repeats if it is shorter than they are.
func (r *Recorder) reference(ctx context.Context, frames int) ([]quality.Parts, error) {
	measure := func(frames int, lossFree func(*object) playout.Packets) (all []quality.Parts, err error) {
		err = r.play(ctx, "measuring", frames, lossFree, func(_ []byte, parts quality.Parts) error {
			all = append(all, parts)
			return nil
		})
		return all, err
	}
	if slices.ContainsFunc(r.objects, func(o *object) bool { return o.sent > 0 && o.wholeFrames() < frames }) {
		return measure(frames, func(o *object) playout.Packets { return o.lossFree(frames, o.sent > 0) })
	}
	// A loop begins with an intra frame, so each repetition decodes alike.
	loop := make([]quality.Parts, r.source.Frames)
	data, err := r.clip.Derived(cachedReference, func() ([]byte, error) {
		all, err := measure(len(loop), func(o *object) playout.Packets { return o.lossFree(len(loop), false) })
		if err != nil {
			return nil, err
		}
		return binary.Append(nil, binary.BigEndian, all)
	})
	if err != nil {
		return nil, err
	}
	return loop, binary.Read(bytes.NewReader(data), binary.BigEndian, loop)
}

func (r *Recorder) newSaver(ctx context.Context) (playout.Saver, error) {
	const h264 = "h264"
	format, err := r.clip.Derived(cachedSaver, func() ([]byte, error) {
		saver, err := playout.NewSaver(ctx)
		if saver.H264 {
			return []byte(h264), err
		}
		return []byte("mpeg4"), err
	})
	return playout.Saver{H264: string(format) == h264}, err
}

func (r *Recorder) saveSource(ctx context.Context, saver playout.Saver) error {
	loop, path, saved := r.source, r.path(sourceFile), false
	data, err := r.clip.Derived(cachedSource, func() ([]byte, error) {
		err := saver.Save(ctx, path, loop.Format, loop.Frames, func(w io.Writer) error {
			_, err := io.Copy(w, io.NewSectionReader(loop.Data, 0, int64(loop.Frames)*int64(loop.FrameSize())))
			return err
		})
		if saved = true; err != nil {
			return nil, err
		}
		return os.ReadFile(path)
	})
	if err != nil || saved {
		return err
	}
	return os.WriteFile(path, data, 0o644)
}
