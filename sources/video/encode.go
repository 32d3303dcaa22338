package video

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"sync"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/video/picture"
	"github.com/queuelab/queuelab/sources/video/internal/cache"
	"github.com/queuelab/queuelab/sources/video/internal/encode"
	"github.com/queuelab/queuelab/sources/video/internal/footage"
)

// encode tries ever smaller pictures until all objects fit their rates. The raw loop goes to file.
func (r request) encode(ctx context.Context, file *os.File) (*cache.Entry, error) {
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
	entry := &cache.Entry{Loop: *loop, Objects: make([][]byte, len(r.channels)), Notes: notes}
	errs := make([]error, len(r.channels))
	var wg sync.WaitGroup
	for i, c := range r.channels {
		wg.Go(func() { entry.Objects[i], errs[i] = encode.Object(ctx, loop, i, r.GOP, c) })
	}
	wg.Wait()
	for _, err := range errs {
		if err != nil {
			return nil, err
		}
	}
	return entry, nil
}
