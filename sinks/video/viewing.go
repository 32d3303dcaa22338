package video

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"sync"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/sinks/video/internal/playout"
	"github.com/queuelab/queuelab/sinks/video/internal/quality"
)

// A pair is the error of what was received, beside that of the loss-free stream.
type pair struct{ received, reference quality.Sum }

func (p *pair) add(q pair) {
	p.received.Add(q.received)
	p.reference.Add(q.reference)
}

func (p pair) score() figures.Score {
	return figures.Score{
		PSNRdB: p.received.PSNR(), ReferencePSNRdB: p.reference.PSNR(),
		SSIM: p.received.SSIM(), ReferenceSSIM: p.reference.SSIM(),
	}
}

// A viewing plays the received and the loss-free video side by side, through
// the same decoder, and holds one frame of each at a time.
type viewing struct {
	*Recorder
	// The totals cover the frames from first on.
	frames, first int

	whole   pair
	parts   [2]pair
	samples []figures.VideoSample
}

// A screen composes the objects of one of the two videos.
type screen struct {
	decoders []*io.PipeReader
	objects  [][]byte
	// packets counts, for each object, the packets of each frame.
	packets [][]int
	picture []byte
}

// play scores every frame, and writes the received pictures to w.
func (v *viewing) play(ctx context.Context, w io.Writer) error {
	var decoders sync.WaitGroup
	defer decoders.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()

	loop := v.source
	received, reference := screen{picture: make([]byte, loop.FrameSize())}, screen{picture: make([]byte, loop.FrameSize())}
	for _, o := range v.objects {
		for s, packets := range map[*screen]playout.Packets{&received: o.spool.Each, &reference: o.lossFree(v.frames)} {
			counts, err := count(packets, v.frames)
			if err != nil {
				return err
			}
			out, in := io.Pipe()
			defer out.Close()
			decoders.Go(func() { in.CloseWithError(playout.Decode(ctx, o.coded, packets, v.frames, in)) })
			s.decoders, s.packets = append(s.decoders, out), append(s.packets, counts)
			s.objects = append(s.objects, make([]byte, loop.FrameSize()))
		}
	}

	meter := quality.NewMeter(loop.Format)
	source, mask := make([]byte, loop.Pixels()), make([]byte, loop.Pixels())
	for frame := range v.frames {
		if frame == 0 || loop.Masks > 1 {
			if err := loop.ReadMask(mask, frame); err != nil {
				return err
			}
			meter.SetMask(mask)
		}
		if err := loop.ReadFrame(source, frame); err != nil {
			return err
		}
		for _, s := range []*screen{&received, &reference} {
			for i, decoder := range s.decoders {
				if _, err := io.ReadFull(decoder, s.objects[i]); err != nil {
					return fmt.Errorf("decoding frame %d of %q: %w", frame, v.objects[i].name, err)
				}
			}
			loop.Compose(s.picture, s.objects, mask)
		}
		best := meter.Measure(source, reference.picture)
		got := best
		if !bytes.Equal(received.picture, reference.picture) {
			got = meter.Measure(source, received.picture)
		}
		v.record(frame, got, best, received.packets, reference.packets)
		if _, err := w.Write(received.picture); err != nil {
			return err
		}
	}
	return nil
}

func (v *viewing) record(frame int, got, best quality.Parts, arrived, sent [][]int) {
	all := figures.VideoSample{
		Time: v.objects[0].capture(frame), Warmup: v.inWarmup(frame),
		Video: v.video.Name, Object: figures.Picture, Frame: frame,
	}
	for i, o := range v.objects {
		if o.sent == 0 {
			continue
		}
		part := pair{got[i], best[i]}
		if frame >= v.first {
			v.parts[i].add(part)
		}
		sample := all
		sample.Object, sample.Score = o.name, part.score()
		sample.Packets, sample.Lost = sent[i][frame], max(0, sent[i][frame]-arrived[i][frame])
		all.Packets += sample.Packets
		all.Lost += sample.Lost
		if len(v.objects) > 1 {
			v.samples = append(v.samples, sample)
		}
	}
	whole := pair{got.Whole(), best.Whole()}
	if frame >= v.first {
		v.whole.add(whole)
	}
	all.Score = whole.score()
	v.samples = append(v.samples, all)
}
