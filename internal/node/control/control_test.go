package control

import (
	"context"
	"encoding/gob"
	"errors"
	"net"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/node/telemetry"
)

// connect returns a client whose node answers each command with messages, or ends if there are none.
func connect(t *testing.T, answer func(Command) []Message) *Client {
	ours, theirs := net.Pipe()
	t.Cleanup(func() { ours.Close() })
	go func() {
		defer theirs.Close()
		for in, out := gob.NewDecoder(theirs), gob.NewEncoder(theirs); ; {
			var cmd Command
			if in.Decode(&cmd) != nil {
				return
			}
			messages := answer(cmd)
			if len(messages) == 0 || slices.ContainsFunc(messages, func(m Message) bool { return out.Encode(m) != nil || m.Failure != nil }) {
				return
			}
		}
	}()
	return NewClient(ours)
}

func echo(cmd Command) []Message { return []Message{{Reply: &Reply{Clock: cmd.Epoch}}} }

func TestEachCallerGetsItsOwnReplyEvenAfterOneGaveUp(t *testing.T) {
	asked, release := make(chan struct{}), make(chan struct{})
	c := connect(t, func(cmd Command) []Message {
		if cmd.Op == OpStop {
			close(asked)
			<-release
		}
		return echo(cmd)
	})
	ctx, giveUp := context.WithCancel(t.Context())
	go func() { <-asked; giveUp() }()
	if _, err := c.Call(ctx, Command{Op: OpStop, Epoch: -1}); !errors.Is(err, context.Canceled) {
		t.Errorf("the call that gave up: %v", err)
	}
	close(release)
	var callers sync.WaitGroup
	for i := range time.Duration(20) {
		callers.Go(func() {
			if reply, err := c.Call(t.Context(), Command{Op: OpClock, Epoch: i}); err != nil || reply.Clock != i {
				t.Errorf("caller %d got %+v, %v", i, reply, err)
			}
		})
	}
	callers.Wait()
}

func TestErrorsKeepTheirKind(t *testing.T) {
	c := connect(t, func(cmd Command) []Message {
		return []Message{{Reply: &Reply{Error: "100% wrong", BadInput: cmd.Op == OpSetup}}}
	})
	for _, op := range []Op{OpSetup, OpStart} {
		if _, err := c.Call(t.Context(), Command{Op: op}); err == nil || err.Error() != "100% wrong" || badinput.Is(err) != (op == OpSetup) {
			t.Errorf("operation %d gave %v", op, err)
		}
	}
}

func TestWhatANodeSentOutlivesIt(t *testing.T) {
	c := connect(t, func(Command) []Message {
		return []Message{
			{Reports: []*telemetry.Report{{End: 1}}, Captured: []telemetry.Captured{{At: 2}}, Gaps: Gaps{{Link: 4, Packets: 2, From: 3, To: 5}}},
			{Captured: []telemetry.Captured{{At: 6}}, Gaps: Gaps{{Link: 4, Packets: 1, From: 7, To: 7}}},
			{Reports: []*telemetry.Report{{End: 8}, {End: 9}}, Failure: &Failure{Node: 3}},
		}
	})
	if _, err := c.Call(t.Context(), Command{Op: OpStart}); !errors.Is(err, ErrClosed) {
		t.Errorf("the call gave %v", err)
	}
	for i, captured := range []int{0, 2, 0} {
		if r, err := c.Reports.Take(t.Context()); err != nil || len(r.Captured) != captured {
			t.Fatalf("report %d is %+v, %v", i, r, err)
		}
	}
	if _, err := c.Reports.Take(t.Context()); !errors.Is(err, ErrClosed) || !c.Reports.Closed() || c.Reports.Weight() != 0 {
		t.Errorf("after the last report: %v, and a weight of %d", err, c.Reports.Weight())
	}
	if !slices.Equal(c.Gaps(), Gaps{{Link: 4, Packets: 3, From: 3, To: 7}}) || c.Failure().Node != 3 {
		t.Errorf("the gaps are %+v, and the failure %+v", c.Gaps(), c.Failure())
	}
}
