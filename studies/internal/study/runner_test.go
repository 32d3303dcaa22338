package study

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/orchestrator"
	"github.com/queuelab/queuelab/topologies"
)

// A trial runs jobs in virtual time, whatever their runtime, and counts them.
type trial struct {
	Runner
	calls atomic.Int32
}

func newTrial(dir string) *trial {
	tr := &trial{Runner: Runner{Dir: dir, Runtime: orchestrator.Simulate, Say: func(string) {}, Progress: func(float64, string) {}}}
	tr.Execute = tr.simulate
	return tr
}

func (tr *trial) simulate(ctx context.Context, job orchestrator.Job) (*orchestrator.Result, error) {
	tr.calls.Add(1)
	job.Runtime = orchestrator.Simulate
	return orchestrator.Run(ctx, job)
}

func fourRuns(t *testing.T) []*Setting {
	t.Helper()
	return settingsOf(t, Design{Queues: []string{"droptail,red"}, Repeat: 2})
}

func setAsideRuns(t *testing.T, dir string) int {
	t.Helper()
	found, err := filepath.Glob(filepath.Join(dir, setAsideDir, "*", "*", "run.json"))
	if err != nil {
		t.Fatal(err)
	}
	return len(found)
}

func TestAnInterruptedStudyResumesToTheSameResult(t *testing.T) {
	whole, err := newTrial(t.TempDir()).Compare(t.Context(), fourRuns(t))
	if err != nil {
		t.Fatal(err)
	}

	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	first := newTrial(t.TempDir())
	first.Width = 1
	first.Execute = func(ctx context.Context, job orchestrator.Job) (*orchestrator.Result, error) {
		if first.calls.Load() == 2 {
			interrupt()
		}
		return first.simulate(ctx, job)
	}
	partial, err := first.Compare(ctx, fourRuns(t))
	if u, ok := errors.AsType[*Unfinished](err); !ok || u.Done != 2 || u.Total != 4 {
		t.Fatal(err)
	}
	// A killed process leaves a folder with no summary.
	kept := slices.Concat(partial.Variants[0].Runs, partial.Variants[1].Runs)
	if err := os.Remove(filepath.Join(first.Dir, kept[0], "summary.json")); err != nil {
		t.Fatal(err)
	}

	second := newTrial(first.Dir)
	resumed, err := second.Compare(t.Context(), fourRuns(t))
	if err != nil || second.calls.Load() != 3 || setAsideRuns(t, first.Dir) != 2 {
		t.Fatalf("%v after %d runs, with %d set aside", err, second.calls.Load(), setAsideRuns(t, first.Dir))
	}
	if !reflect.DeepEqual(resumed.Rows, whole.Rows) {
		t.Errorf("resumed:\n%v\nin one go:\n%v", resumed.Rows, whole.Rows)
	}
}

func TestAFolderInOtherUseIsRefused(t *testing.T) {
	refused := func(dir string, settings []*Setting, want string) {
		t.Helper()
		tr := newTrial(dir)
		tr.Command = []string{"queuelab", "again"}
		if _, err := tr.Compare(t.Context(), settings); !badinput.Is(err) || !strings.Contains(err.Error(), want) || tr.calls.Load() > 0 {
			t.Errorf("got %v after %d runs, want %q", err, tr.calls.Load(), want)
		}
	}
	tr := newTrial(t.TempDir())
	if err := tr.Run(t.Context(), fourRuns(t), func() error {
		refused(tr.Dir, fourRuns(t), "at work")
		return nil
	}); err != nil {
		t.Fatal(err)
	}
	longer := Design{Queues: []string{"droptail,red"}, Repeat: 2, Overrides: topologies.Overrides{Duration: "3s"}}
	refused(tr.Dir, settingsOf(t, longer), "different study")
	first := thisBuild
	thisBuild = func() (string, error) { return "with a changed manager", nil }
	refused(tr.Dir, fourRuns(t), "another build")
	thisBuild = first
	changed := fourRuns(t)
	changed[0].Runs[0].Scenario.Plan.Links[0].Delay++ // as a file that the scenario names would
	refused(tr.Dir, changed, "never overwritten")
	linked := t.TempDir()
	if err := os.Symlink(t.TempDir(), filepath.Join(linked, "red")); err != nil {
		t.Fatal(err)
	}
	refused(linked, fourRuns(t), "already holds red")
	refused(filepath.Join(tr.Dir, "red", "seed-7"), fourRuns(t), "never overwritten")
	if err := os.Remove(filepath.Join(tr.Dir, indexFile)); err != nil {
		t.Fatal(err)
	}
	refused(tr.Dir, fourRuns(t), "never overwritten")
}

func TestABadVariantStopsTheStudyBeforeItHasAFolder(t *testing.T) {
	tr := newTrial(filepath.Join(t.TempDir(), "out"))
	_, err := tr.Compare(t.Context(), settingsOf(t, Design{Vary: []string{"flows.1={kind: voice},{kind: tcp, cc: vegas}"}, Repeat: 1}))
	if _, made := os.Stat(tr.Dir); !badinput.Is(err) || made == nil || tr.calls.Load() > 0 {
		t.Errorf("%v after %d runs", err, tr.calls.Load())
	}
}

func TestAFailedRunEndsTheStudy(t *testing.T) {
	tr, broken := newTrial(t.TempDir()), errors.New("no engine")
	tr.Width = 1
	tr.Execute = func(context.Context, orchestrator.Job) (*orchestrator.Result, error) {
		tr.calls.Add(1)
		return nil, broken
	}
	if _, err := tr.Compare(t.Context(), fourRuns(t)); !errors.Is(err, broken) || !errors.As(err, new(*Unfinished)) || tr.calls.Load() != 1 {
		t.Errorf("%v after %d runs", err, tr.calls.Load())
	}
}

func TestLabsThatDisturbEachOtherRunAgainUnlessTheWidthIsGiven(t *testing.T) {
	for width, want := range map[int]struct {
		runs    int32
		verdict figures.Verdict
	}{0: {4, figures.OK}, 2: {2, figures.Invalid}} {
		tr := newTrial(t.TempDir())
		tr.Runtime, tr.Width = "netns", width
		var begun atomic.Int32
		met := make(chan struct{})
		tr.Execute = func(ctx context.Context, job orchestrator.Job) (*orchestrator.Result, error) {
			turn := begun.Add(1)
			if turn == 2 {
				close(met)
			}
			result, err := tr.simulate(ctx, job)
			if <-met; turn <= 2 && err == nil {
				result.Summary.Fidelity.Verdict = figures.Invalid
			}
			return result, err
		}
		c, err := tr.Compare(t.Context(), settingsOf(t, Design{Queues: []string{"droptail,red"}, Repeat: 1}))
		if err != nil || c.Verdict != want.verdict || tr.calls.Load() != want.runs || setAsideRuns(t, tr.Dir) != int(want.runs)-2 {
			t.Errorf("width %d: %v, %+v after %d runs", width, err, c, tr.calls.Load())
		}
	}
}

func TestTheRoomHalvesOnceForLabsThatSufferedTogether(t *testing.T) {
	run := fourRuns(t)[0].Runs[0]
	r := newRoom(0)
	r.cores, r.nodes = 2.1/labShare, 1000
	fill := func(family, runtime string, cost float64) (entered []*task) {
		for {
			next := &task{Run: run, setting: &Setting{Family: family}, job: orchestrator.Job{Runtime: runtime}, cores: cost}
			if !r.fits(next) {
				for _, in := range entered {
					r.leave(in)
				}
				return entered
			}
			r.enter(next)
			entered = append(entered, next)
		}
	}
	for _, want := range []int{8, 4, 2, 1} {
		labs := fill("touchy", "netns", 0.25)
		if len(labs) != want {
			t.Fatalf("%d labs at a time, want %d", len(labs), want)
		}
		for _, lab := range labs {
			if again := r.narrow(lab); again != (want > 1) {
				t.Errorf("one of %d labs runs again: %v", want, again)
			}
		}
	}
	calm, heavy, simulations := fill("calm", "netns", 0.25), fill("calm", "netns", 9), fill("", orchestrator.Simulate, 1)
	if len(calm) != 8 || len(heavy) != 1 || len(simulations) != int(r.cores) {
		t.Errorf("%d labs of another family, %d heavy ones, %d simulations", len(calm), len(heavy), len(simulations))
	}
}

func TestCostFollowsThePacketRate(t *testing.T) {
	cost := func(set ...string) float64 {
		s, err := topologies.Load(scenarioFile(t), topologies.Overrides{Set: set})
		if err != nil {
			t.Fatal(err)
		}
		return cores(s.Plan)
	}
	const tcp = "flows.0={kind: tcp, count: 50}"
	rising := []float64{
		cost("flows.load.rate=10kbit"), cost(), cost("flows.load.size=100B"),
		cost(tcp, "topology.trunk.rate=1Gbit"),
	}
	if !slices.IsSorted(rising) || rising[1] > 0.2 || rising[3] < 1 {
		t.Errorf("costs %v", rising)
	}
	if slow, open := cost(tcp), cost(tcp, "topology.trunk.rate=unlimited"); slow > 0.2 || open != unknownCores {
		t.Errorf("TCP costs %g on a slow link and %g on an open one", slow, open)
	}
}

func TestTheOrderIsShuffledWithinFamilies(t *testing.T) {
	var tasks []*task
	for i := range 60 {
		tasks = append(tasks, &task{setting: &Setting{Family: []string{"z", "a"}[i/30]}, cores: float64(i)})
	}
	shuffle(tasks)
	if slices.IsSortedFunc(tasks, func(a, b *task) int { return int(a.cores - b.cores) }) ||
		slices.IndexFunc(tasks, func(t *task) bool { return t.setting.Family == "a" }) != 30 {
		t.Error("the runs are in their first order, or the families are mixed")
	}
}
