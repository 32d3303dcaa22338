package video

import (
	_ "embed"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/video/mpeg4"
	"github.com/queuelab/queuelab/internal/video/picture"
	"github.com/queuelab/queuelab/sources/video/internal/cache"
	"github.com/queuelab/queuelab/sources/video/internal/encode"
	"github.com/queuelab/queuelab/sources/video/internal/scene"
)

//go:generate go run ./internal/generate

// The built-in clip at the SPRED paper's rates, for machines without ffmpeg.
var (
	//go:embed embedded/foreground.m4v
	embeddedForeground []byte
	//go:embed embedded/background.m4v
	embeddedBackground []byte
	//go:embed embedded/whole.m4v
	embeddedWhole []byte
)

// embedded serves a request without ffmpeg, if stuffing can bring the embedded encoding to its rates.
func (r request) embedded() (*cache.Entry, error) {
	if r.Codec == plan.H264 || r.Adapt != "" || r.IntraOnRequest {
		return nil, badinput.Errorf("H.264, adapt and intra frames on request need ffmpeg, which is not on PATH: install it, or keep to codec: mpeg4 at a fixed rate")
	}
	if r.File != "" || r.Mask != "" {
		return nil, badinput.Errorf("reading a video or a mask needs ffmpeg, which is not on PATH: install it, or use the built-in clip")
	}
	f := picture.Format{Width: scene.Width, Height: scene.Height, FPS: scene.FPS}
	if r.FPS != f.FPS || r.GOP != scene.Frames || (r.Width != 0 && r.Width != f.Width) || (r.Height != 0 && r.Height != f.Height) {
		return nil, badinput.Errorf("without ffmpeg the built-in clip comes only at %dx%d, fps %g and gop %d: install ffmpeg, or use those",
			f.Width, f.Height, f.FPS, scene.Frames)
	}
	objects := [][]byte{embeddedForeground, embeddedBackground}
	if len(r.channels) == 1 {
		objects = [][]byte{embeddedWhole}
	}
	encodings := r.encodings(scene.Frames)
	for i, c := range r.channels {
		encodings[i].Data = objects[i]
		s, err := mpeg4.Parse(objects[i])
		if err != nil {
			return nil, err
		}
		if needs := c.Needs(s, f.FPS); needs > c.Rate*(1+encode.Tolerance) {
			return nil, badinput.Errorf("%s has %s, but without ffmpeg it needs %s: install ffmpeg, or raise its rate",
				r.objectName(i), kbit(c.Rate), kbit(needs))
		}
	}
	return &cache.Entry{
		Loop:      picture.Loop{Format: f, Frames: scene.Frames},
		Encodings: encodings,
		Notes:     []string{"PSNR needs ffmpeg, which is not on PATH; a stored encoding of the built-in clip is sent, and not scored"},
	}, nil
}
