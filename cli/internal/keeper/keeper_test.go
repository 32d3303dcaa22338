package keeper

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/router/queue"
	"github.com/queuelab/queuelab/topologies"
)

// A fakeLab has no nodes. Its links have a delay, which any setting makes 50 ms.
type fakeLab struct {
	mu    sync.Mutex
	delay time.Duration
	end   func()
}

func (f *fakeLab) Door(host string) ([]byte, error) {
	if host != "s1" {
		return nil, badinput.Errorf("there is no host %q", host)
	}
	return []byte("the way in"), nil
}

func (f *fakeLab) Set(context.Context, string, []string) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.delay = 50 * time.Millisecond
	return nil
}

func (f *fakeLab) State(int) plan.Change {
	f.mu.Lock()
	defer f.mu.Unlock()
	return plan.Change{Queue: &queue.Spec{Kind: "red"}, Rate: plan.Some(1e6), Delay: plan.Some(f.delay), Loss: plan.Some(plan.Loss{Bad: 1, ToBad: 0.01, ToGood: 0.03})}
}

func (f *fakeLab) End() { go f.end() }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// A testKeeper is a keeper within the test's process.
type testKeeper struct {
	*keeper
	listener *net.UnixListener
}

// starting returns a keeper that has its name, and whose lab is not ready.
func starting(t *testing.T, name string) *testKeeper {
	scenario, err := topologies.Parse("lab.yaml", []byte("topology: {kind: dumbbell}\nflows: []"), topologies.Overrides{})
	must(t, err)
	k := &testKeeper{keeper: &keeper{
		Order: Order{Name: name, Scenario: scenario}, news: json.NewEncoder(io.Discard), ready: make(chan struct{}), abort: func() {},
		entry: Lab{Name: name, State: Starting, PID: os.Getpid()},
	}}
	must(t, withRegistry(func(r registry) (err error) {
		k.listener, _, err = r.claim(&k.entry)
		return err
	}))
	t.Cleanup(k.exit)
	go k.serve(t.Context(), k.listener)
	return k
}

func up(t *testing.T, name string) *testKeeper {
	k := starting(t, name)
	lab := &fakeLab{end: func() {
		if err := k.finish(nil); err != nil {
			t.Error(err)
		}
		k.exit()
	}}
	must(t, k.started(t.Context(), "results", figures.Manifest{Runtime: "fake", Nodes: []figures.NodeInfo{{Name: "s1"}}}, lab))
	return k
}

// exit does what the end of the process would.
func (k *testKeeper) exit() {
	k.listener.Close()
	k.mu.Lock()
	defer k.mu.Unlock()
	for _, conn := range k.waiting {
		conn.Close()
	}
}

func states(t *testing.T) string {
	labs, err := List()
	must(t, err)
	var words []string
	for _, lab := range labs {
		words = append(words, lab.Name+"="+string(lab.State))
	}
	return strings.Join(words, " ")
}

func wantError(t *testing.T, err error, bad bool, text string) {
	t.Helper()
	if err == nil || badinput.Is(err) != bad || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v (bad input: %v), want %q (%v)", err, badinput.Is(err), text, bad)
	}
}

func TestALabFromUpToDown(t *testing.T) {
	t.Setenv("XDG_RUNTIME_DIR", t.TempDir())
	const name = "../any\nname"
	up(t, name)
	if lab, err := Describe(t.Context(), name); err != nil || lab.State != Running || !filepath.IsAbs(lab.Dir) || len(lab.Nodes) != 1 || len(lab.Links) != 6 {
		t.Errorf("described as %+v, %v", lab, err)
	}
	if door, err := Door(t.Context(), name, "s1"); err != nil || string(door) != "the way in" {
		t.Errorf("the door is %q, %v", door, err)
	}
	_, err := Door(t.Context(), name, "s9")
	wantError(t, err, true, `no host "s9"`)

	lab, err := Set(t.Context(), name, "r1-r2", []string{"delay=50ms"})
	must(t, err)
	// The wire is in its bad state for a quarter of the packets.
	if len(lab.Links) != 1 || lab.Links[0].Name != "r1-r2" || lab.Links[0].DelayMs != 50 || lab.Links[0].Loss != 0.25 {
		t.Errorf("set gave %+v", lab.Links)
	}
	if lab, err := Down(t.Context(), name); err != nil || lab.State != Ended || states(t) != "" {
		t.Errorf("down gave %+v, %v, and left %q", lab, err, states(t))
	}
	_, err = Describe(t.Context(), name)
	wantError(t, err, true, "there is no lab")
}

func TestALabThatIsStartingTakesNoRequests(t *testing.T) {
	t.Setenv("XDG_RUNTIME_DIR", t.TempDir())
	starting(t, "slow")
	_, err := Set(t.Context(), "slow", "r1-r2", nil)
	wantError(t, err, false, "still starting")
	_, err = Describe(t.Context(), "sloe")
	wantError(t, err, true, `choose one of "slow"`)
}

func TestLabsThatAreOverStayListedUntilCleaned(t *testing.T) {
	t.Setenv("XDG_RUNTIME_DIR", t.TempDir())
	up(t, "a")
	up(t, "b").exit()
	failed := up(t, "c")
	must(t, failed.finish(errors.New("node r1 died")))
	failed.exit()
	if got := states(t); got != "a=up b=killed c=failed" {
		t.Errorf("the labs are %s", got)
	}
	_, err := Door(t.Context(), "c", "s1")
	wantError(t, err, false, "failed: node r1 died")

	wantError(t, withRegistry(func(r registry) error {
		_, _, err := r.claim(&Lab{Name: "a"})
		return err
	}), true, "already")
	up(t, "b")
	if removed, err := Clean(); err != nil || len(removed) != 1 || states(t) != "a=up b=up" {
		t.Errorf("clean removed %+v, %v, and left %s", removed, err, states(t))
	}
}

func TestAFolderThatOthersCanEnterIsRefused(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("XDG_RUNTIME_DIR", dir)
	must(t, os.Mkdir(filepath.Join(dir, "queuelab"), 0o700))
	must(t, os.Chmod(filepath.Join(dir, "queuelab"), 0o755))
	_, err := List()
	wantError(t, err, false, "open to other users")
}
