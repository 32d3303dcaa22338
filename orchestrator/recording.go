package orchestrator

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/system"
	"github.com/queuelab/queuelab/internal/system/folder"
	"github.com/queuelab/queuelab/orchestrator/internal/capture"
	"github.com/queuelab/queuelab/orchestrator/internal/measure"
	"github.com/queuelab/queuelab/results"
	"github.com/queuelab/queuelab/sinks/video"
)

// A recording turns ticks of reports into the run folder, for a live run and a simulation alike.
type recording struct {
	*run
	lab        *Lab // nil in a simulation
	admissions *admissions
	collector  *measure.Collector
	writer     *results.Writer
	videos     []*video.Recorder
	pcap       *capture.Writer
	events     eventLog
	outputs    map[int]string
	numbers    numbers
	// stoppedAt is the last tick of a run that was cut, and otherwise the last so far.
	stoppedAt time.Duration
	isCut     bool
}

func (r *run) record(started time.Time, lab *Lab, a *admissions) (*recording, error) {
	rec := &recording{run: r, lab: lab, admissions: a, collector: measure.New(r.plan, lab == nil)}
	manifest := r.manifest(started, lab)
	var err error
	if rec.writer, err = results.Create(r.Dir, manifest, r.Scenario.YAML); err != nil {
		return nil, err
	}
	rec.outputs, rec.numbers = outputFiles(r.plan), numbers{}
	for _, name := range rec.outputs {
		if err := folder.Write(r.Dir, name, nil); err != nil {
			return nil, explainWrite(err)
		}
	}
	for i, clip := range r.clips {
		recorder, err := video.NewRecorder(r.plan, i, clip, r.Dir)
		if err != nil {
			return nil, errors.Join(explainWrite(err), rec.closeFiles())
		}
		rec.videos = append(rec.videos, recorder)
	}
	if len(r.capture) > 0 {
		if rec.pcap, err = capture.Create(r.Dir, r.plan, r.capture, started); err != nil {
			return nil, errors.Join(explainWrite(err), rec.closeFiles())
		}
	}
	rec.events.addChanges(r.plan)
	if r.Started != nil {
		r.Started(r.Dir, manifest, lab)
	}
	return rec, nil
}

func (rec *recording) add(tick []*telemetry.Report) error {
	if rec.Observe != nil {
		rec.Observe(tick)
	}
	samples := rec.collector.Add(tick)
	end := tick[0].End
	var errs []error
	for _, report := range tick {
		for _, recorder := range rec.videos {
			errs = append(errs, recorder.Add(report))
		}
		for _, output := range report.Output {
			errs = append(errs, rec.addOutput(output, end))
			samples.Numbers = append(samples.Numbers, rec.numbers.add(rec.plan, output, end)...)
		}
	}
	if rec.pcap != nil {
		errs = append(errs, rec.pcap.Add(tick))
	}
	if !rec.isCut {
		rec.stoppedAt = end
		if rec.Progress != nil && end <= rec.plan.Duration {
			rec.Progress(rec.collector.Live())
		}
	}
	samples.Events = append(samples.Events, rec.takeEvents(end)...)
	return cmp.Or(rec.writer.Append(samples), explainWrite(cmp.Or(errs...)))
}

func (rec *recording) takeEvents(until time.Duration) []figures.Event {
	events := append(rec.events.take(until), rec.admissions.events.take(until)...)
	if rec.lab != nil {
		events = append(events, rec.lab.events.take(until)...)
	}
	slices.SortStableFunc(events, func(a, b figures.Event) int { return cmp.Compare(a.Time, b.Time) })
	return events
}

// addOutput keeps what a command flow printed in output/NAME.txt.
func (rec *recording) addOutput(o telemetry.Output, at time.Duration) error {
	if o.Exited {
		text := fmt.Sprintf("exit status %d", o.Status)
		if o.Status < 0 {
			text = "stopped at the end of its time"
		}
		rec.events.add(figures.Event{Time: at, Kind: "exit", Flow: rec.plan.Flows[o.Flow].Name, Text: text})
	}
	return folder.Append(rec.Dir, rec.outputs[o.Flow], o.Text)
}

// cut ends the measured time at the last tick. Reports may still follow.
func (rec *recording) cut() {
	rec.isCut = true
	rec.collector.Cut(rec.stoppedAt)
}

// finish completes the folder of a run that ended with the given failure, or none.
func (rec *recording) finish(ctx context.Context, failure error) (*Result, error) {
	samples, s, distributions := rec.collector.Finish()
	s.Version, s.Name, s.RunID, s.Runtime, s.Seed = figures.Version, rec.plan.Name, rec.id, rec.Runtime, rec.plan.Seed
	rec.admissions.summarise(s)
	rec.numbers.summarise(s)
	if rec.lab != nil && rec.lab.uncertainty > 0 {
		s.Fidelity.ClockUncertaintyUs = new(float64(rec.lab.uncertainty) / float64(time.Microsecond))
	}
	if rec.isCut && failure != nil {
		s.Stopped = failure.Error()
		samples.Events = append(samples.Events, figures.Event{Time: rec.stoppedAt, Kind: "stopped", Text: s.Stopped})
	}
	// The video is scored even after Ctrl-C: it is part of the results so far.
	scoring := rec.scoreVideos(context.WithoutCancel(ctx), s, &samples)
	s.Notes = slices.Concat(rec.notes, s.Notes)
	rec.collector.Audit(s)
	saving := cmp.Or(explainWrite(rec.closeFiles()), rec.writer.Append(samples), rec.writer.Finish(s, distributions))
	return &Result{Dir: rec.Dir, Summary: s}, cmp.Or(failure, saving, explainWrite(scoring))
}

func (rec *recording) scoreVideos(ctx context.Context, s *figures.Summary, samples *figures.Samples) error {
	for i, recorder := range rec.videos {
		result, err := recorder.Score(ctx)
		if err != nil {
			return fmt.Errorf("score the video %s: %w", rec.plan.Videos[i].Name, err)
		}
		rec.note(result.Notes...)
		samples.Video = append(samples.Video, result.Samples...)
		if result.Video != nil {
			s.Videos = append(s.Videos, *result.Video)
		}
		for flow, score := range result.Objects {
			f := &s.Flows[flow]
			f.PSNRdB, f.ReferencePSNRdB, f.SSIM = &score.PSNRdB, &score.ReferencePSNRdB, &score.SSIM
		}
	}
	return nil
}

func (rec *recording) closeFiles() (err error) {
	for _, recorder := range rec.videos {
		err = errors.Join(err, recorder.Close())
	}
	if rec.pcap != nil {
		err = errors.Join(err, rec.pcap.Close())
	}
	return err
}

func explainWrite(err error) error {
	if system.DiskFull(err) {
		return fmt.Errorf("the disk is full: free some space, or choose another folder with --out (%w)", err)
	}
	return err
}
