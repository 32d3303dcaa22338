package influx

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/queuelab/queuelab/internal/text"
	"github.com/queuelab/queuelab/results"
)

const (
	followEvery = 500 * time.Millisecond
	closeLimit  = 10 * time.Second
)

// A Follower sends a run folder while it is written. The run never waits for it.
type Follower struct {
	cfg     *Config
	dir     string
	limit   time.Duration
	cancel  context.CancelFunc
	closing chan struct{}
	outcome chan error
}

// Follow starts sending the run in dir, which [results.Create] has made. While
// the server fails it keeps trying, and the samples wait in the folder.
func Follow(cfg *Config, dir string) *Follower {
	ctx, cancel := context.WithCancel(context.Background())
	f := &Follower{cfg: cfg, dir: dir, limit: closeLimit, cancel: cancel, closing: make(chan struct{}), outcome: make(chan error, 1)}
	go func() { f.outcome <- f.follow(ctx) }()
	return f
}

// Close sends the rest and the summary, so call it once, after the folder is
// finished. It waits for at most ten seconds, and returns nil only if everything arrived.
func (f *Follower) Close() error {
	defer f.cancel()
	close(f.closing)
	var err error
	select {
	case err = <-f.outcome:
	case <-time.After(f.limit):
		err = fmt.Errorf("InfluxDB at %s had not taken the whole run %s after its end", f.cfg.URL, f.limit)
	}
	if err == nil || errors.Is(err, errLeftOut) {
		return err
	}
	return fmt.Errorf("%w. Nothing is lost: send the run later with `%s`", err,
		text.ShellLine([]string{"queuelab", "export", f.dir, "--influx", f.cfg.Address()}))
}

func (f *Follower) follow(ctx context.Context) error {
	c := newClient(f.cfg)
	defer c.close()
	run, err := results.Open(f.dir)
	if err != nil {
		return err
	}
	u, err := newUpload(c, run)
	if err != nil {
		return err
	}
	for closed, asked := false, false; !closed; {
		if !asked {
			// The verdict "running" is sent only where the run's own will take its place.
			overwrites, err := c.overwrites(ctx)
			if asked = err == nil; overwrites {
				u.pending = append(u.pending, u.encoder.run(nil))
			}
		}
		_ = u.catchUp(ctx) // only the last attempt decides
		select {
		case <-f.closing:
			closed = true
		case <-time.After(followEvery):
		}
	}
	if err := u.catchUp(ctx); err != nil {
		return err
	}
	if run, err = results.Open(f.dir); err != nil {
		return err
	}
	return cmp.Or(u.finish(ctx, run), c.leftOut())
}
