package footage

import (
	"context"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/video/ffmpeg"
	"github.com/queuelab/queuelab/internal/video/picture"
	"github.com/queuelab/queuelab/internal/video/raw"
)

// userMask thresholds the user's image or video. A video repeats if it is
// shorter than the clip, and starts anew whenever the clip does.
func (l *loader) userMask(ctx context.Context) error {
	file, err := TempFile()
	if err != nil {
		return err
	}
	defer file.Close()
	input := plan.Input{}
	if raw.Is(l.video.Mask) {
		input = raw.Stated(l.video.Mask, input)
		if input.Width == 0 {
			input = raw.Stated(l.video.File, l.video.Input)
		}
	}
	source, _, err := describe(l.video.Mask, input)
	if err != nil {
		return err
	}
	given := picture.Loop{Format: l.loop.Format, Data: file}
	if given.Frames, err = ffmpeg.Frames(ctx, source, given.Format, l.distinct, file); err != nil {
		return unreadable("mask", l.video.Mask, err)
	}
	count := l.loop.Frames
	if given.Frames == 1 {
		count = 1
	}
	mask := make([]byte, given.Pixels())
	var solid [2]bool
	for i := range count {
		if err := given.ReadFrame(mask, i%l.distinct); err != nil {
			return err
		}
		for k, luma := range mask {
			mask[k] = picture.Background
			if luma >= picture.Grey {
				mask[k] = picture.Foreground
			}
		}
		if !solid[picture.Foreground] || !solid[picture.Background] {
			given.Windows(mask, func(_, _ int, object byte) {
				if object != picture.Mixed {
					solid[object] = true
				}
			})
		}
		if err := l.appendMask(mask); err != nil {
			return err
		}
	}
	for object, colour := range []string{picture.Foreground: "white", picture.Background: "black"} {
		if !solid[object] {
			return badinput.Errorf("mask %q has no %s area of 8x8 pixels at %dx%d: paint the foreground white and the background black",
				l.video.Mask, colour, given.Width, given.Height)
		}
	}
	return nil
}
