// Package encode turns one object of a loop into MPEG-4 at a given rate on the
// wire, and that into RTP payloads.
package encode

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"math"
	"strconv"

	"github.com/queuelab/queuelab/internal/video/ffmpeg"
	"github.com/queuelab/queuelab/internal/video/mpeg4"
	"github.com/queuelab/queuelab/internal/video/picture"
)

const (
	// Tolerance is how far above its rate a stream may be, if nothing smaller can be made.
	Tolerance = 0.04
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

// A TooLowError says that an object cannot be coded at its rate.
type TooLowError struct {
	Object int
	// Needs is the lowest rate that was reached.
	Needs float64
}

func (e *TooLowError) Error() string {
	return fmt.Sprintf("object %d needs %.0f bit/s", e.Object, e.Needs)
}

// A trial is one encoding. Its excess is the logarithm of its rate over the asked one.
type trial struct {
	quantiser, excess float64
	data              []byte
}

// Object returns the finest elementary stream found that fits the channel.
//
// ffmpeg's rate control knows nothing of packet headers and misses low rates by
// half, so this searches for one quantiser for the whole loop and measures each result.
func Object(ctx context.Context, loop *picture.Loop, object, gop int, c Channel) ([]byte, error) {
	var over, under *trial
	q := firstGuess
	for n := 1; ; n++ {
		data, err := run(ctx, loop, object, gop, c.Payload, q)
		if err != nil {
			return nil, err
		}
		s, err := check(data, loop.Frames, gop)
		if err != nil {
			return nil, err
		}
		t := &trial{q, math.Log(c.Needs(s, loop.FPS) / c.Rate), data}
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
			return nil, &TooLowError{Object: object, Needs: c.Rate * math.Exp(t.excess)}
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

func run(ctx context.Context, loop *picture.Loop, object, gop, payload int, q float64) ([]byte, error) {
	// ffmpeg ends a video packet after the macroblock that passes this size, so
	// leave room for one macroblock.
	packetSize := max(payload/2, payload-int(30+400/q))
	args := append(ffmpeg.RawInput(loop.Format),
		"-c:v", "mpeg4", "-threads", "1", "-flags", "+bitexact+mv4+aic", "-strict", "experimental",
		"-g", strconv.Itoa(gop), "-bf", "0", "-sc_threshold", "1000000000",
		"-qmin", "1", "-q:v", strconv.FormatFloat(q, 'f', 2, 64), "-ps", strconv.Itoa(packetSize),
		// The default decision codes flat areas intra at some quantisers and not
		// at others, so that the rate leaps up and down and no search can follow it.
		"-mbd", "rd", "-mpv_flags", "+mv0")
	if loop.Frames*loop.Pixels() <= thoroughPixels {
		args = append(args, "-trellis", "1", "-subcmp", "satd")
	}
	var out bytes.Buffer
	err := ffmpeg.Job{
		Args:   append(args, "-f", "m4v", "pipe:1"),
		Feed:   func(w io.Writer) error { return writeObject(w, loop, object) },
		Output: &out,
	}.Run(ctx)
	return out.Bytes(), err
}

func writeObject(w io.Writer, loop *picture.Loop, object int) error {
	frame, mask := make([]byte, loop.FrameSize()), make([]byte, loop.Pixels())
	for i := range loop.Frames {
		if err := loop.ReadFrame(frame, i); err != nil {
			return err
		}
		if err := loop.ReadMask(mask, i); err != nil {
			return err
		}
		loop.Isolate(frame, mask, byte(object))
		if _, err := w.Write(frame); err != nil {
			return err
		}
	}
	return nil
}

// check parses a stream, and holds ffmpeg to the frames that were asked for.
func check(data []byte, frames, gop int) (*mpeg4.Stream, error) {
	s, err := mpeg4.Parse(data)
	if err != nil {
		return nil, err
	}
	if len(s.Frames) != frames {
		return nil, fmt.Errorf("ffmpeg encoded %d frames of %d", len(s.Frames), frames)
	}
	for i, f := range s.Frames {
		if f.Intra != (i%gop == 0) {
			return nil, fmt.Errorf("ffmpeg broke the intra period of %d at frame %d", gop, i)
		}
	}
	return s, nil
}
