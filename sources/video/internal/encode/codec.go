// Package encode turns one object of a loop into a stream at a given rate on
// the wire, and that into RTP payloads.
package encode

import (
	"bytes"
	"context"
	"fmt"
	"io"

	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/video/ffmpeg"
	"github.com/queuelab/queuelab/internal/video/media"
	"github.com/queuelab/queuelab/internal/video/picture"
)

// Tolerance is how far above its rate a stream may be, if nothing smaller can be made.
const Tolerance = 0.04

// A Codec makes and reads the streams of one format.
type Codec interface {
	// Names returns the format's name in prose, and that of ffmpeg's encoder.
	Names() (format, encoder string)
	// Encode returns the best elementary stream found that fits the job's channel, or a [TooLowError].
	Encode(ctx context.Context, j Job) ([]byte, error)
	Parse(data []byte) (media.Coded, error)
}

// For returns the codec of a name.
func For(name plan.Codec) Codec {
	if name == plan.H264 {
		return avc{}
	}
	return part2{}
}

// A Job is one object of a loop, to be encoded for a channel.
type Job struct {
	Loop        *picture.Loop
	Object, GOP int
	// First is the frame with which the stream begins. It goes once round the loop from there.
	First int
	Channel
}

// A TooLowError says that an object cannot be coded at its rate.
type TooLowError struct {
	Object int
	// Needs is the lowest rate that was reached.
	Needs float64
}

func (e *TooLowError) Error() string {
	return fmt.Sprintf("object %d needs %.0f bit/s", e.Object, e.Needs)
}

// try encodes once, and returns the stream with its rate on the wire. It holds
// ffmpeg to the frames that were asked for.
func (j Job) try(ctx context.Context, c Codec, options []string) (data []byte, rate float64, err error) {
	var out bytes.Buffer
	args := append(append(ffmpeg.RawInput(j.Loop.Format), options...), "pipe:1")
	if err := (ffmpeg.Job{Args: args, Feed: j.feed, Output: &out}).Run(ctx); err != nil {
		return nil, 0, err
	}
	s, err := c.Parse(out.Bytes())
	if err != nil {
		return nil, 0, err
	}
	frames := s.Cut(j.Payload)
	if len(frames) != j.Loop.Frames {
		return nil, 0, fmt.Errorf("ffmpeg encoded %d frames of %d", len(frames), j.Loop.Frames)
	}
	for i, f := range frames {
		if f.Intra != (i%j.GOP == 0) {
			return nil, 0, fmt.Errorf("ffmpeg broke the intra period of %d at frame %d", j.GOP, i)
		}
	}
	return out.Bytes(), j.Needs(s, j.Loop.FPS), nil
}

func (j Job) feed(w io.Writer) error {
	loop := j.Loop
	frame, mask := make([]byte, loop.FrameSize()), make([]byte, loop.Pixels())
	for i := j.First; i < j.First+loop.Frames; i++ {
		if err := loop.ReadFrame(frame, i); err != nil {
			return err
		}
		if loop.Masks > 0 {
			if err := loop.ReadMask(mask, i); err != nil {
				return err
			}
			loop.Isolate(frame, mask, byte(j.Object))
		}
		if _, err := w.Write(frame); err != nil {
			return err
		}
	}
	return nil
}
