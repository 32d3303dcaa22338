package study

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/video/progress"
	"github.com/queuelab/queuelab/orchestrator"
)

// An Executor carries out one run, and leaves its folder in job.Dir. It is
// called from several goroutines, and need not call the job's functions.
type Executor func(ctx context.Context, job orchestrator.Job) (*orchestrator.Result, error)

// A Runner carries out studies in one folder.
type Runner struct {
	Dir string
	// Runtime, Image and Capture are those of every job.
	Runtime string
	Image   string
	Capture []string
	// Command is the study's command line, without --out.
	Command []string
	Execute Executor
	// Width, if not zero, is the number of runs at a time, and each is kept
	// whatever its verdict. Zero leaves it to the machine's room and the verdicts.
	Width int

	// Say gets the lines that stay, and Progress the share of the work that is done. Neither is nil.
	Say      func(line string)
	Progress func(done float64, text string)
}

// An Unfinished error ends a study that the same command can take up again.
type Unfinished struct {
	Cause       error
	Done, Total int
}

func (u *Unfinished) Error() string {
	return fmt.Sprintf("%v, with %d of %d runs finished", u.Cause, u.Done, u.Total)
}

func (u *Unfinished) Unwrap() error { return u.Cause }

// A lab starts once the one before it has its traffic running, so that neither
// their set-up nor their scoring coincides. These bound the wait.
const leastGap, longestGap = 500 * time.Millisecond, 5 * time.Second

// A task is a run that the folder lacks.
type task struct {
	*Run
	setting *Setting
	job     orchestrator.Job
	cores   float64
	// losses counts the attempts that ended with their machine.
	losses int

	// These describe the latest attempt. The peak is the most cores that all runs were expected to take.
	company bool
	peak    float64
	began   time.Time
	started atomic.Bool
	reached atomic.Int64 // lab time
}

func (t *task) live() bool { return t.job.Runtime != orchestrator.Simulate }

func (t *task) String() string {
	return fmt.Sprintf("%s, seed %d", t.setting.Label, t.Scenario.Plan.Seed)
}

// Run gives every run of the settings its summary, and then calls save while it
// still holds the folder. It also calls save before it returns [Unfinished].
// Any other error comes before the first run, or from save.
func (r *Runner) Run(ctx context.Context, settings []*Setting, save func() error) error {
	if r.Width < 0 {
		return badinput.Errorf("--parallel %d: give the number of runs at a time, or 0 to have it chosen", r.Width)
	}
	tasks, want, err := r.check(ctx, settings)
	if err != nil {
		return err
	}
	room := newRoom(r.Width)
	if orchestrator.OnSwarm(r.Runtime) && slices.ContainsFunc(tasks, (*task).live) {
		room.pool = &pool{touchy: map[string]bool{}}
		if room.pool.sizes, err = orchestrator.SwarmCores(ctx); err != nil {
			return err
		}
	}
	lock, err := claim(r.Dir, want)
	if err != nil {
		return err
	}
	defer lock.Close()

	s := &session{Runner: r, room: room, total: len(tasks), outcomes: make(chan outcome)}
	for _, t := range tasks {
		if t.Summary = finished(r.Dir, t.Dir); t.Summary != nil {
			s.done++
		} else if err := setAside(r.Dir, t.Dir); err != nil {
			return err
		} else {
			s.waiting = append(s.waiting, t)
		}
	}
	if s.done > 0 {
		r.Say(fmt.Sprintf("%d of %d runs are already in %s", s.done, s.total, r.Dir))
	} else {
		r.Say(fmt.Sprintf("%s in %s", plural(s.total, "run"), r.Dir))
	}
	for _, t := range s.waiting {
		for _, note := range t.Scenario.Notes {
			s.sayOnce("note: " + note)
		}
	}
	shuffle(s.waiting)
	if err := s.work(ctx); err != nil {
		return errors.Join(&Unfinished{err, s.done, s.total}, save())
	}
	return save()
}

// check refuses bad input in any setting. Seeds change nothing that it looks at.
func (r *Runner) check(ctx context.Context, settings []*Setting) ([]*task, index, error) {
	var tasks []*task
	build, err := thisBuild()
	if err != nil {
		return nil, index{}, fmt.Errorf("cannot read this program, to tell its runs from another build's: %w", err)
	}
	want, files := index{Version: figures.Version, Command: r.Command, Build: build, Runs: map[string]string{}}, inputs{}
	for _, s := range settings {
		for _, run := range s.Runs {
			t := r.newTask(s, run)
			tasks, want.Runs[run.Dir] = append(tasks, t), files.digest(t.job)
		}
		job := tasks[len(tasks)-1].job
		job.Dir = filepath.Join(r.Dir, setAsideDir) // in the study's folder, and never a run's
		if err := orchestrator.CheckJob(progress.With(ctx, r.Progress), job); err != nil {
			return nil, want, fmt.Errorf("%s: %w", s.Label, err)
		}
	}
	return tasks, want, nil
}

func (r *Runner) newTask(s *Setting, run *Run) *task {
	t := &task{Run: run, setting: s, cores: 1}
	t.job = orchestrator.Job{Scenario: run.Scenario, Runtime: r.Runtime, Dir: filepath.Join(r.Dir, run.Dir), Capture: r.Capture}
	file := filepath.Join(t.job.Dir, "scenario.yaml")
	if s.Simulate || strings.EqualFold(r.Runtime, orchestrator.Simulate) {
		t.job.Runtime, t.job.Command = orchestrator.Simulate, []string{"queuelab", "simulate", file}
	} else {
		t.cores, t.job.Command = cores(run.Scenario.Plan), []string{"queuelab", "run", file, "--runtime", r.Runtime}
		if t.job.Image = r.Image; r.Image != "" {
			t.job.Command = append(t.job.Command, "--image", r.Image)
		}
	}
	return t
}

// shuffle keeps a drift of the machine from favouring one setting. Families keep their order.
func shuffle(tasks []*task) {
	rank := map[string]int{}
	for i, t := range slices.Backward(tasks) {
		rank[t.setting.Family] = i
	}
	rand.Shuffle(len(tasks), func(i, j int) { tasks[i], tasks[j] = tasks[j], tasks[i] })
	slices.SortStableFunc(tasks, func(a, b *task) int { return rank[a.setting.Family] - rank[b.setting.Family] })
}

// A session is the state of one call of Run. But for said, it belongs to one goroutine.
type session struct {
	*Runner
	room        *room
	waiting     []*task
	lastLab     *task
	done, total int
	outcomes    chan outcome
	said        sync.Map
}

type outcome struct {
	task   *task
	result *orchestrator.Result
	err    error
}

// work returns once nothing runs. After a failure it lets the other runs end, and starts no more.
func (s *session) work(ctx context.Context) (failure error) {
	ticker := time.NewTicker(100 * time.Millisecond)
	defer ticker.Stop()
	for {
		if failure == nil && ctx.Err() == nil {
			s.startWhatFits(ctx)
		}
		switch {
		case len(s.room.running) > 0:
		case len(s.waiting) == 0 || failure != nil:
			return failure
		case ctx.Err() != nil:
			return errors.New("interrupted")
		}
		select {
		case o := <-s.outcomes:
			failure = cmp.Or(failure, s.settle(ctx, o))
		case <-ticker.C:
			s.report()
		}
	}
}

func (s *session) startWhatFits(ctx context.Context) {
	labsWait := false
	s.waiting = slices.DeleteFunc(s.waiting, func(t *task) bool {
		// A simulation does not take the room of a lab that only waits for its turn.
		if labsWait || !s.room.fits(t) {
			return false
		}
		if last := s.lastLab; t.live() && s.room.running[last] {
			if since := time.Since(last.began); since < leastGap || since < longestGap && !last.started.Load() {
				labsWait = true
				return false
			}
		}
		s.start(ctx, t)
		return true
	})
}

func (s *session) start(ctx context.Context, t *task) {
	s.room.enter(t)
	if t.began = time.Now(); t.live() {
		s.lastLab = t
	}
	t.started.Store(false)
	job := t.job
	job.Started = func(string, figures.Manifest, *orchestrator.Lab) { t.started.Store(true) }
	job.Progress = func(now figures.Live) { t.reached.Store(int64(now.Time)) }
	job.Say = func(line string) { s.Say(fmt.Sprintf("%v: %s", t, line)) }
	job.Reached = func(stage orchestrator.Stage, line string) {
		if stage == orchestrator.RuntimeChosen {
			s.sayOnce(line)
		}
	}
	go func() {
		result, err := s.Execute(ctx, job)
		s.outcomes <- outcome{t, result, err}
	}()
}

// settle keeps a run, or sets it aside and puts it back among those that wait.
func (s *session) settle(ctx context.Context, o outcome) (failure error) {
	t := o.task
	s.room.leave(t)
	t.reached.Store(0)
	trouble := ""
	if o.err != nil {
		trouble = fmt.Sprintf("failed (%v)", o.err)
	} else if verdict := o.result.Summary.Fidelity.Verdict; verdict != figures.OK {
		trouble = string(verdict)
	}
	switch {
	case o.err != nil && ctx.Err() != nil:
	case errors.Is(o.err, orchestrator.ErrLost) && t.losses < mostLosses:
		t.losses++
		s.Say(fmt.Sprintf("%v: %s, so it will run again", t, trouble))
	case trouble != "" && !badinput.Is(o.err) && s.room.narrow(t):
		s.Say(fmt.Sprintf("%v: %s beside other runs, so it will run again with fewer", t, trouble))
	case o.err != nil:
		failure = fmt.Errorf("%v: %w", t, o.err)
		s.Say(fmt.Sprintf("%v: %s", t, trouble))
	default:
		t.Summary = o.result.Summary
		s.done++
		s.Say(fmt.Sprintf("[%d/%d] %v: %s", s.done, s.total, t, t.Summary.Fidelity.Verdict))
		return nil
	}
	s.waiting = append(s.waiting, t)
	return cmp.Or(failure, setAside(s.Dir, t.Dir))
}

func (s *session) report() {
	done := float64(s.done)
	for t := range s.room.running {
		done += float64(t.reached.Load()) / float64(t.Scenario.Plan.Duration)
	}
	done /= float64(s.total)
	s.Progress(done, fmt.Sprintf("%.0f%%  %d of %d runs finished, %d running", 100*done, s.done, s.total, len(s.room.running)))
}

func (s *session) sayOnce(line string) {
	if _, said := s.said.LoadOrStore(line, true); !said {
		s.Say(line)
	}
}

func plural(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
