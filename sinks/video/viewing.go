package video

import (
	"context"
	"fmt"
	"io"
	"sync"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/video/progress"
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

// A viewing scores the received video beside its reference.
type viewing struct {
	*Recorder
	// The totals cover the frames from first on.
	frames, first int
	felt          []figures.Felt

	whole   pair
	parts   [2]pair
	samples []figures.VideoSample
}

// watch scores every frame, and saves the received pictures.
func (v *viewing) watch(ctx context.Context, saver playout.Saver) error {
	reference, err := v.reference(ctx, v.frames)
	if err != nil {
		return err
	}
	return saver.Save(ctx, v.path(receivedFile), v.source.Format, v.frames, func(w io.Writer) error {
		frame := 0
		return v.play(ctx, "scoring", v.frames, (*object).timely, func(picture []byte, got quality.Parts) error {
			v.record(frame, got, reference[frame%len(reference)])
			frame++
			_, err := w.Write(picture)
			return err
		})
	})
}

// play decodes the given packets of each object, and visits each composed picture
// with its error. It holds one frame at a time.
func (r *Recorder) play(ctx context.Context, step string, frames int, packets func(*object) playout.Packets, visit func([]byte, quality.Parts) error) error {
	var running sync.WaitGroup
	defer running.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()

	loop := r.source
	var decoders []io.Reader
	var pictures [][]byte
	for _, o := range r.objects {
		out, in := io.Pipe()
		defer out.Close()
		running.Go(func() { in.CloseWithError(playout.Decode(ctx, o.coded, packets(o), frames, in)) })
		decoders, pictures = append(decoders, out), append(pictures, make([]byte, loop.FrameSize()))
	}

	meter := quality.NewMeter(loop.Format)
	source, mask, picture := make([]byte, loop.Pixels()), make([]byte, loop.Pixels()), pictures[0]
	if len(pictures) > 1 {
		picture = make([]byte, loop.FrameSize())
	}
	for frame := range frames {
		progress.Tell(ctx, step, r.video.Name, float64(frame)/float64(frames))
		if frame == 0 || loop.Masks > 1 {
			if err := loop.ReadMask(mask, frame); err != nil {
				return err
			}
			meter.SetMask(mask)
		}
		if err := loop.ReadFrame(source, frame); err != nil {
			return err
		}
		for i, decoder := range decoders {
			if _, err := io.ReadFull(decoder, pictures[i]); err != nil {
				return fmt.Errorf("decoding frame %d of %q: %w", frame, r.objects[i].name, err)
			}
		}
		if len(pictures) > 1 {
			loop.Compose(picture, pictures, mask)
		}
		if err := visit(picture, meter.Measure(source, picture)); err != nil {
			return err
		}
	}
	return nil
}

func (v *viewing) record(frame int, got, best quality.Parts) {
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
		sample.Packets, sample.Lost = o.fates[frame].sent, max(0, o.fates[frame].sent-o.fates[frame].timely)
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
	all.Score, all.Felt = whole.score(), v.felt[frame]
	v.samples = append(v.samples, all)
}
