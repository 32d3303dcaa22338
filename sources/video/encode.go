package video

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"slices"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/video/ffmpeg"
	"github.com/queuelab/queuelab/internal/video/picture"
	"github.com/queuelab/queuelab/internal/video/progress"
	"github.com/queuelab/queuelab/sources/video/internal/cache"
	"github.com/queuelab/queuelab/sources/video/internal/encode"
	"github.com/queuelab/queuelab/sources/video/internal/footage"
)

// encode tries ever smaller pictures until all objects fit their rates. The raw loop goes to file.
func (r request) encode(ctx context.Context, file *os.File) (*cache.Entry, error) {
	if err := r.checkEncoder(ctx); err != nil {
		return nil, err
	}
	width, height, err := footage.NativeSize(ctx, r.Video)
	if err != nil {
		return nil, err
	}
	rate := 0.0
	for _, c := range r.channels {
		rate += c.Rate
	}
	formats, err := footage.Formats(r.Video, width, height, rate)
	if err != nil {
		return nil, err
	}
	var tooLow *encode.TooLowError
	for _, f := range formats {
		entry, err := r.encodeAt(ctx, f, file)
		if errors.As(err, &tooLow) {
			continue
		}
		if err != nil {
			return nil, err
		}
		if r.Width == 0 && r.Height == 0 && (f.Width < width&^1 || f.Height < height&^1) {
			entry.Notes = append(entry.Notes, fmt.Sprintf("scaled from %dx%d to %dx%d for %s; give a size to choose another",
				width, height, f.Width, f.Height, kbit(rate)))
		}
		return entry, nil
	}
	last := formats[len(formats)-1]
	return nil, badinput.Errorf("%s has %s, but needs %s at %dx%d and %g frames a second: raise its rate, lower fps or the size, or lengthen gop",
		r.objectName(tooLow.Object), kbit(r.channels[tooLow.Object].Rate), kbit(tooLow.Needs), last.Width, last.Height, r.FPS)
}

func (r request) encodeAt(ctx context.Context, f picture.Format, file *os.File) (*cache.Entry, error) {
	if _, err := file.Seek(0, io.SeekStart); err != nil {
		return nil, err
	}
	loop, notes, err := footage.Load(ctx, r.Video, f, file)
	if err != nil {
		return nil, err
	}
	encodings := r.encodings(loop.Frames)
	errs := r.encodeAll(ctx, loop, encodings)
	for i, err := range errs {
		// The ladder ends above the first rung that the picture does not fit.
		if rate := encodings[i].Rate; errors.As(err, new(*encode.TooLowError)) && rate < r.channels[encodings[i].Object].Rate {
			encodings = slices.DeleteFunc(encodings, func(e cache.Encoding) bool { return e.Rate <= rate })
			notes = append(notes, fmt.Sprintf("the lowest rung is %s, since %dx%d does not fit less; a smaller size reaches lower",
				kbit(encodings[len(encodings)-1].Rate), f.Width, f.Height))
			break
		}
		if err != nil {
			return nil, err
		}
	}
	return &cache.Entry{Loop: *loop, Encodings: encodings, Notes: notes}, nil
}

// encodeAll fills in the data of each encoding, or its error.
func (r request) encodeAll(ctx context.Context, loop *picture.Loop, encodings []cache.Encoding) []error {
	errs := make([]error, len(encodings))
	finished, cores := make(chan struct{}), make(chan struct{}, runtime.GOMAXPROCS(0))
	for i := range encodings {
		go func() {
			cores <- struct{}{}
			e := &encodings[i]
			job := encode.Job{Loop: loop, Object: e.Object, GOP: r.GOP, First: e.First, Channel: r.channels[e.Object]}
			job.Rate = e.Rate
			e.Data, errs[i] = r.codec.Encode(ctx, job)
			<-cores
			finished <- struct{}{}
		}()
	}
	for done := range encodings {
		progress.Tell(ctx, "encoding", r.Name, float64(done)/float64(len(encodings)))
		<-finished
	}
	return errs
}

// checkEncoder refuses a codec that this ffmpeg was built without.
func (r request) checkEncoder(ctx context.Context) error {
	have, err := ffmpeg.Encoders(ctx)
	format, encoder := r.codec.Names()
	if err != nil || slices.Contains(have, encoder) {
		return err
	}
	remedy := "install one that has it"
	for _, name := range []plan.Codec{plan.MPEG4, plan.H264} {
		if _, other := encode.For(name).Names(); slices.Contains(have, other) {
			remedy += ", or choose codec: " + string(name)
		}
	}
	return badinput.Errorf("this ffmpeg cannot encode %s, as it lacks %s: %s", format, encoder, remedy)
}
