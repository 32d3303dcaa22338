package video

import (
	"math"

	"github.com/queuelab/queuelab/internal/video/media"
	"github.com/queuelab/queuelab/sources/video/internal/cache"
	"github.com/queuelab/queuelab/sources/video/internal/encode"
)

const (
	// Each rung has rungRatio of the rate above it, so a sender can use that share
	// of any link at least. The lowest has a tenth of the top rate.
	rungRatio = 0.75
	rungs     = 9

	// An intra frame on request is the next that some encoding of the rung has.
	// Encodings are added until one comes every intraSeconds, or maxEncodings is reached.
	intraSeconds = 0.25
	maxEncodings = 64
)

// encodings lists what is to be encoded of a loop. The first are the objects as
// the scenario gives them, and any others follow in falling rate.
func (r request) encodings(frames int) []cache.Encoding {
	levels, phases, period := 1, 1, min(r.GOP, frames)
	if r.Adapt != "" {
		levels = rungs
	}
	if r.IntraOnRequest {
		phases = min(int(math.Ceil(float64(period)/r.FPS/intraSeconds)), period, maxEncodings/levels)
	}
	var all []cache.Encoding
	for level := range levels {
		for phase := range phases {
			for object, c := range r.channels {
				all = append(all, cache.Encoding{Object: object, Rate: c.Rate * math.Pow(rungRatio, float64(level)), First: phase * period / phases})
			}
		}
	}
	return all
}

// ladder cuts the encodings of a video of one stream into packets.
func (r request) ladder(e *cache.Entry, m encode.Marking) ([]media.Rung, error) {
	var ladder []media.Rung
	for _, encoding := range e.Encodings {
		coded, err := r.codec.Parse(encoding.Data)
		if err != nil {
			return nil, err
		}
		if encoding.First == 0 {
			ladder = append([]media.Rung{{Rate: encoding.Rate}}, ladder...)
		}
		c := r.channels[0]
		c.Rate = encoding.Rate
		ladder[0].Encodings = append(ladder[0].Encodings, c.Frames(coded, e.Loop.Format, encoding.First, m))
	}
	return ladder, nil
}
