package keeper

import (
	"context"
	"encoding/gob"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"sync"
	"syscall"
	"time"

	"github.com/queuelab/queuelab/cli/internal/experiment"
	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/figures"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/orchestrator"
	"github.com/queuelab/queuelab/results/influx"
)

// newsFD is the keeper's pipe to [Up].
const newsFD = 3

// A liveLab is what a keeper asks of an [orchestrator.Lab].
type liveLab interface {
	Door(host string) ([]byte, error)
	Set(ctx context.Context, link string, settings []string) error
	State(link int) plan.Change
	End()
}

// A keeper is the process of one lab.
type keeper struct {
	Order
	news  *json.Encoder
	abort context.CancelFunc
	// ready closes once lab and nodes are set.
	ready chan struct{}
	lab   liveLab
	nodes []figures.NodeInfo

	mu    sync.Mutex
	entry Lab
	// waiting are the clients that asked for the lab's end.
	waiting []*net.UnixConn
}

// Keep runs the lab that [Up] orders, until it is taken down, ctx ends or its
// time is up. The process must exit when Keep returns: that tells the clients.
func Keep(ctx context.Context) error {
	var stat syscall.Stat_t
	if syscall.Fstat(newsFD, &stat) != nil || stat.Mode&syscall.S_IFMT != syscall.S_IFIFO {
		return badinput.Errorf("%s is not for use by hand: see `%s`", KeepCommand, Command("up", "--help"))
	}
	syscall.CloseOnExec(newsFD)
	k := &keeper{news: json.NewEncoder(os.NewFile(newsFD, "news")), ready: make(chan struct{})}
	err := k.keep(ctx)
	if err != nil {
		k.tell(failure(err))
	}
	return err
}

func (k *keeper) keep(ctx context.Context) error {
	if err := gob.NewDecoder(os.Stdin).Decode(&k.Order); err != nil {
		return fmt.Errorf("read the lab's scenario: %w", err)
	}
	database, err := influx.Choose(ctx, k.Influx, os.Getenv)
	if err != nil {
		return err
	}
	running, abort := context.WithCancel(context.WithoutCancel(ctx))
	defer abort()
	k.abort = abort
	k.entry = Lab{Name: k.Name, State: Starting, Scenario: k.Scenario.Plan.Name, PID: os.Getpid()}
	var listener *net.UnixListener
	var old *Lab
	err = withRegistry(func(r registry) (err error) {
		listener, old, err = r.claim(&k.entry)
		return err
	})
	if err != nil {
		return err
	}
	if old != nil && old.Dir != "" {
		k.say(fmt.Sprintf("an earlier lab %q %s; its results are in %s", old.Name, old.Fate(), old.Dir))
	}
	go k.serve(running, listener)
	defer context.AfterFunc(ctx, k.end)()
	go func() {
		_, _ = io.Copy(io.Discard, os.Stdin) // however it ends, Up is gone
		k.abortStart()
	}()

	_, err = experiment.Run(running, orchestrator.Job{
		Scenario: k.Scenario, Runtime: k.Runtime, Dir: k.Dir, Capture: k.Capture, Command: k.Command,
		Say: k.say, Started: func(dir string, m figures.Manifest, lab *orchestrator.Lab) {
			if failed := k.started(running, dir, m, lab); failed != nil {
				k.tell(failure(failed))
				abort()
			}
		},
	}, database)
	return errors.Join(err, k.finish(err))
}

// tell fails only when Up is gone, which the end of its lifeline shows.
func (k *keeper) tell(r reply) { _ = k.news.Encode(r) }

func (k *keeper) say(line string) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.entry.State == Starting {
		k.tell(reply{Say: line})
	} else {
		k.entry.Warnings = append(k.entry.Warnings, line)
	}
}

func (k *keeper) started(ctx context.Context, dir string, m figures.Manifest, lab liveLab) error {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return err
	}
	// Lab time zero lies a moment ahead, and no packet is forwarded before it.
	time.Sleep(time.Until(m.Started))
	k.mu.Lock()
	defer k.mu.Unlock()
	if ctx.Err() != nil {
		return errors.New("interrupted")
	}
	e := k.entry
	e.State, e.Runtime, e.RunID, e.Dir = Running, m.Runtime, m.RunID, dir
	e.Started, e.Expires = m.Started, m.Started.Add(k.Scenario.Plan.Duration)
	if err := withRegistry(func(r registry) error { return r.write(&e) }); err != nil {
		return err
	}
	k.entry, k.lab, k.nodes = e, lab, m.Nodes
	close(k.ready)
	k.tell(reply{Lab: k.describe()})
	return nil
}

// abortStart gives up a lab that is not ready yet.
func (k *keeper) abortStart() (aborted bool) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.lab == nil {
		k.abort()
	}
	return k.lab == nil
}

func (k *keeper) end() {
	if !k.abortStart() {
		k.lab.End()
	}
}

// finish records how the run ended, and tells those who wait for that.
func (k *keeper) finish(failed error) error {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.entry.State = Ended; failed != nil && k.lab != nil {
		k.entry.State, k.entry.Error = Failed, failed.Error()
	}
	err := withRegistry(func(r registry) error {
		if k.lab == nil || len(k.waiting) > 0 {
			return r.remove(k.Name) // Up or Down tells the user
		}
		return r.write(&k.entry)
	})
	for _, conn := range k.waiting {
		answer(conn, reply{Lab: &k.entry})
	}
	return err
}
