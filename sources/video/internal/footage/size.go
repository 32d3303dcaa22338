package footage

import (
	"context"
	"math"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/video/ffmpeg"
	"github.com/queuelab/queuelab/internal/video/picture"
	"github.com/queuelab/queuelab/sources/video/internal/scene"
)

const (
	// minSide leaves two macroblocks each way, so that there can be two objects.
	minSide = 2 * picture.Macroblock
	// maxSide is the largest even number that MPEG-4's 13 bits hold.
	maxSide = 8190

	// bitsPerPixel is about the least that gives MPEG-4 a watchable picture. H.264 needs half.
	bitsPerPixel = 0.07
	// A picture is first tried at the area that the rate carries, within these.
	smallArea, largeArea = 176 * 144, 1280 * 720
	// shrinks is how many times the area is halved for content that does not fit.
	shrinks = 3
)

// NativeSize returns the size of the video's file, or of the built-in clip.
func NativeSize(ctx context.Context, v plan.Video) (width, height int, err error) {
	switch {
	case isCall(v):
		return scene.CallWidth, scene.CallHeight, nil
	case v.File == "":
		return scene.Width, scene.Height, nil
	}
	file, _, err := describe(v.File, v.Input)
	if err != nil || file.Raw.Width > 0 {
		return file.Raw.Width, file.Raw.Height, err
	}
	width, height, err = ffmpeg.Size(ctx, file)
	return width, height, unreadable("video", v.File, err)
}

// Formats returns the formats to try, largest first, for a picture of the
// native size at the rate of all its objects. An asked size is the only one.
func Formats(v plan.Video, width, height int, rate float64) ([]picture.Format, error) {
	w, h := float64(width), float64(height)
	format := func(w, h float64) picture.Format {
		side := func(x float64) int { return min(max(int(x+0.5)&^1, minSide), maxSide) }
		return picture.Format{Width: side(w), Height: side(h), FPS: v.FPS}
	}
	switch askedW, askedH := float64(v.Width), float64(v.Height); {
	case max(v.Width, v.Height) > maxSide:
		return nil, badinput.Errorf("a picture of %dx%d is too large: keep both sides to %d or less", v.Width, v.Height, maxSide)
	case askedW > 0 && askedH > 0:
		return []picture.Format{format(askedW, askedH)}, nil
	case askedW > 0:
		return []picture.Format{format(askedW, askedW*h/w)}, nil
	case askedH > 0:
		return []picture.Format{format(askedH*w/h, askedH)}, nil
	case v.File == "" && !isCall(v):
		return []picture.Format{format(w, h)}, nil
	}
	least := bitsPerPixel
	if v.Codec == plan.H264 {
		least /= 2
	}
	area := min(max(rate/v.FPS/least, smallArea), largeArea, w*h)
	var formats []picture.Format
	for range 1 + shrinks {
		scale := math.Sqrt(area / (w * h))
		if f := format(w*scale, h*scale); len(formats) == 0 || f != formats[len(formats)-1] {
			formats = append(formats, f)
		}
		area /= 2
	}
	return formats, nil
}
