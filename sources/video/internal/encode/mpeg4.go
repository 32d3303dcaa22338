package encode

import (
	"context"
	"math"
	"strconv"

	"github.com/queuelab/queuelab/internal/video/media"
	"github.com/queuelab/queuelab/internal/video/mpeg4"
)

const (
	// closeEnough is how far below its rate a stream may be for the search to end.
	closeEnough = 0.02
	maxTrials   = 8

	// The quantiser ends at 31. Beyond, only its weight in the encoder's
	// rate-distortion decisions grows, as it does between whole numbers.
	finest, coarsest = 1.0, 90.0
	firstGuess       = 10.0

	// thoroughPixels is the largest loop for which the slowest decisions are affordable.
	thoroughPixels = 12 << 20
)

// part2 is MPEG-4 Part 2 at one quantiser.
type part2 struct{}

func (part2) Names() (format, encoder string) { return "MPEG-4", "mpeg4" }

func (part2) Parse(data []byte) (media.Coded, error) { return mpeg4.Parse(data) }

// A trial is one encoding. Its excess is the logarithm of its rate over the asked one.
type trial struct {
	quantiser, excess float64
	data              []byte
}

// Encode searches for one quantiser for the whole loop and measures each result,
// since ffmpeg's rate control knows nothing of packet headers and misses low rates by half.
func (c part2) Encode(ctx context.Context, j Job) ([]byte, error) {
	var over, under *trial
	q := firstGuess
	for n := 1; ; n++ {
		data, rate, err := j.try(ctx, c, c.options(j, q))
		if err != nil {
			return nil, err
		}
		t := &trial{q, math.Log(rate / j.Rate), data}
		if t.excess > 0 {
			over = t
		} else if under == nil || t.excess >= under.excess {
			under = t
		} else {
			under.quantiser = q // no gain here: keep the stream, and narrow the search
		}
		switch {
		case under == nil && q >= coarsest && t.excess <= math.Log1p(Tolerance):
			return data, nil
		case under == nil && q >= coarsest:
			return nil, &TooLowError{Object: j.Object, Needs: j.Rate * math.Exp(t.excess)}
		case under == nil:
		case under.excess >= math.Log1p(-closeEnough), under.quantiser <= finest, n >= maxTrials,
			over != nil && under.quantiser/over.quantiser < 1.02:
			return under.data, nil
		}
		q = nextQuantiser(over, under)
	}
}

// nextQuantiser takes the rate to be a power of the quantiser, and aims at the
// middle of the range that ends the search.
func nextQuantiser(over, under *trial) float64 {
	const aim, slope = -closeEnough / 2, 0.6
	switch {
	case under == nil:
		return min(coarsest, over.quantiser*max(1.15, math.Exp((over.excess-aim)/slope)))
	case over == nil:
		return max(finest, under.quantiser*min(0.87, math.Exp((under.excess-aim)/slope)))
	}
	share := min(max((over.excess-aim)/(over.excess-under.excess), 0.15), 0.85)
	return over.quantiser * math.Pow(under.quantiser/over.quantiser, share)
}

func (part2) options(j Job, q float64) []string {
	// ffmpeg ends a video packet after the macroblock that passes this size, so
	// leave room for one macroblock.
	packetSize := max(j.Payload/2, j.Payload-int(30+400/q))
	args := []string{
		"-c:v", "mpeg4", "-threads", "1", "-flags", "+bitexact+mv4+aic", "-strict", "experimental",
		"-g", strconv.Itoa(j.GOP), "-bf", "0", "-sc_threshold", "1000000000",
		"-qmin", "1", "-q:v", strconv.FormatFloat(q, 'f', 2, 64), "-ps", strconv.Itoa(packetSize),
		// The default decision codes flat areas intra at some quantisers and not
		// at others, so that the rate leaps up and down and no search can follow it.
		"-mbd", "rd", "-mpv_flags", "+mv0",
	}
	if j.Loop.Frames*j.Loop.Pixels() <= thoroughPixels {
		args = append(args, "-trellis", "1", "-subcmp", "satd")
	}
	return append(args, "-f", "m4v")
}
