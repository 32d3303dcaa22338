package video

import (
	"context"
	"fmt"
	"path"

	"github.com/queuelab/queuelab/internal/figures"
)

const (
	sourceFile   = "source.mp4"
	receivedFile = "received.mp4"
)

// A Result is the quality of one video. Its summary scores leave out the warm-up.
type Result struct {
	// Video is nil if there is no ffmpeg, or if not one frame was sent.
	Video *figures.Video
	// Objects is indexed by flow, and lacks the flows that sent nothing.
	Objects map[int]figures.Score
	// Samples has, frame by frame, each of two objects and then the whole picture.
	Samples []figures.VideoSample
	Notes   []string
}

// Score decodes, scores and saves the video, and closes the recorder.
func (r *Recorder) Score(ctx context.Context) (*Result, error) {
	defer r.Close()
	result := &Result{Objects: map[int]figures.Score{}}
	if r.source.Data == nil {
		return result, nil // the clip has a note on that
	}
	if err := r.score(ctx, result); err != nil {
		return nil, fmt.Errorf("scoring video %q: %w", r.video.Name, err)
	}
	return result, nil
}

func (r *Recorder) note(result *Result, format string, args ...any) {
	result.Notes = append(result.Notes, fmt.Sprintf("video %q: ", r.video.Name)+fmt.Sprintf(format, args...))
}

func (r *Recorder) score(ctx context.Context, result *Result) error {
	frames := r.framesToScore(result)
	if frames == 0 {
		r.note(result, "no whole frame was sent, so there is nothing to score")
		return nil
	}
	first := 0
	for first < frames && r.inWarmup(first) {
		first++
	}
	if first == frames {
		first = 0
		r.note(result, "every frame that was sent is from the warm-up, so the scores cover the warm-up")
	}
	for _, o := range r.objects {
		if err := o.review(frames); err != nil {
			return err
		}
		if o.sent == 0 {
			r.note(result, "%q sent nothing, and is grey in the picture", o.name)
		}
		if o.late > 0 {
			r.note(result, "%d packets of %q missed the deadline of %v, and count as lost in its scores", o.late, o.name, r.video.Deadline)
		}
	}

	if r.video.Adapt != "" {
		r.note(result, "its scores without loss are those of its top rung")
	}

	saver, err := r.newSaver(ctx)
	if err != nil {
		return err
	}
	if !saver.H264 {
		r.note(result, "this ffmpeg lacks libx264, so the saved videos are MPEG-4 Part 2, which players open but browsers do not")
	}
	if err := r.saveSource(ctx, saver); err != nil {
		return err
	}
	loop := r.source
	result.Video = &figures.Video{
		Name: r.video.Name, Width: loop.Width, Height: loop.Height, FPS: loop.FPS, Frames: frames, StartS: r.objects[0].start.Seconds(),
		Source: path.Join(r.folder, sourceFile), Received: path.Join(r.folder, receivedFile),
	}
	v := viewing{Recorder: r, frames: frames, first: first, felt: r.feel(result.Video, first)}
	if err := v.watch(ctx, saver); err != nil {
		return err
	}
	result.Samples, result.Video.Score = v.samples, v.whole.score()
	for i, o := range r.objects {
		if o.sent > 0 {
			result.Objects[o.flow] = v.parts[i].score()
		}
	}
	return nil
}

func (r *Recorder) inWarmup(frame int) bool { return r.objects[0].capture(frame) < r.plan.Warmup }

// framesToScore counts the frames that every sending object sent whole. An
// object can take seconds over an intra frame. If a short run has no such frame
// after the warm-up for that reason, the object that got furthest decides.
func (r *Recorder) framesToScore(result *Result) int {
	var slowest *object
	most := 0
	for _, o := range r.objects {
		if o.sent == 0 {
			continue
		}
		if slowest == nil || o.wholeFrames() < slowest.wholeFrames() {
			slowest = o
		}
		most = max(most, o.wholeFrames())
	}
	if most == 0 {
		return 0
	}
	if n := slowest.wholeFrames(); n == most || n > 0 && !r.inWarmup(n-1) {
		return n
	}
	r.note(result, "%q had sent only %d of the %d frames when the run ended, and stands still from there, in its reference too",
		slowest.name, slowest.wholeFrames(), most)
	return most
}
