package agent

import (
	"bytes"
	"encoding/gob"
	"errors"
	"io"
	"net"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/node/control"
	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/system/clock"
)

// serve runs an agent on a pipe. end closes the pipe, and returns what the agent did.
func serve(t *testing.T, makeRole func(*control.Setup, *outbox) (role, error)) (c *control.Client, end func() error) {
	ours, theirs := net.Pipe()
	t.Cleanup(func() { ours.Close() })
	ended := make(chan error, 1)
	go func() {
		ended <- (&agent{out: newOutbox(), newRole: makeRole}).serve(theirs, theirs)
		theirs.Close()
	}()
	return control.NewClient(ours), func() error {
		ours.Close()
		return <-ended
	}
}

func call(t *testing.T, c *control.Client, cmd control.Command) {
	t.Helper()
	if _, err := c.Call(t.Context(), cmd); err != nil {
		t.Fatal(err)
	}
}

func setup(quiet bool) control.Command {
	p := &plan.Plan{Duration: time.Hour, Interval: 100 * time.Millisecond, Nodes: make([]plan.Node, 3)}
	return control.Command{Op: control.OpSetup, Setup: &control.Setup{Plan: p, Node: 2, Quiet: quiet}}
}

// A scripted role does what its test says.
type scripted struct {
	do     func() error
	closed bool
}

func (s *scripted) handle(*control.Command, *control.Reply) error { return s.do() }
func (s *scripted) close()                                        { s.closed = true }

func TestAnAgentAnswersErrorsAndEndsWithItsStream(t *testing.T) {
	r := &scripted{do: func() error { return badinput.Errorf("no such queue") }}
	c, end := serve(t, func(*control.Setup, *outbox) (role, error) { return r, nil })
	if _, err := c.Call(t.Context(), control.Command{Op: control.OpStart}); err == nil || !strings.Contains(err.Error(), "not set up") {
		t.Errorf("a start before the set-up gave %v", err)
	}
	call(t, c, setup(false))
	if _, err := c.Call(t.Context(), control.Command{Op: control.OpChange}); !badinput.Is(err) {
		t.Errorf("bad input came back as %v", err)
	}
	if err := end(); err != nil || !r.closed {
		t.Errorf("the agent ended with %v; its role was closed: %v", err, r.closed)
	}
}

func TestAFailureFollowsTheReportsAndNamesItsNode(t *testing.T) {
	c, end := serve(t, func(_ *control.Setup, out *outbox) (role, error) {
		return &scripted{do: func() error {
			out.report(&telemetry.Report{End: 1}, nil)
			out.report(&telemetry.Report{Node: 7}, errors.New("out of cheese"))
			return nil
		}}, nil
	})
	call(t, c, setup(false))
	if _, err := c.Call(t.Context(), control.Command{Op: control.OpStart}); !errors.Is(err, control.ErrClosed) {
		t.Fatalf("the call gave %v", err)
	}
	if r, err := c.Reports.Take(t.Context()); err != nil || r.End != 1 || c.Failure().Node != 7 {
		t.Errorf("the report is %+v, %v, and the failure %+v", r, err, c.Failure())
	}
	if err := end(); err == nil || err.Error() != "out of cheese" {
		t.Errorf("the last words are %v", err)
	}
}

func TestAHostReportsEveryTickUnlessItIsQuiet(t *testing.T) {
	for quiet, ticks := range map[bool]time.Duration{false: 10, true: 0} {
		c, _ := serve(t, newRole)
		call(t, c, setup(quiet))
		call(t, c, control.Command{Op: control.OpConnect})
		call(t, c, control.Command{Op: control.OpStart, Epoch: clock.Monotonic() - time.Second})
		for i := range ticks {
			if r, err := c.Reports.Take(t.Context()); err != nil || r.Node != 2 || r.End != (i+1)*100*time.Millisecond {
				t.Fatalf("report %d is %+v, %v", i, r, err)
			}
		}
		call(t, c, control.Command{Op: control.OpFinish})
		r, err := c.Reports.Take(t.Context())
		for err == nil && !r.Final && !quiet {
			r, err = c.Reports.Take(t.Context())
		}
		if err != nil || !r.Final || r.Health.RSS == 0 {
			t.Errorf("quiet: %v; the last report is %+v, %v", quiet, r, err)
		}
	}
}

func TestACaptureThatNobodyReadsIsBoundedAndCounted(t *testing.T) {
	const offered = 50_000
	out, data := newOutbox(), make([]byte, 1500)
	lent := []telemetry.Captured{{Link: 2, Data: data}}
	for i := range time.Duration(offered) {
		lent[0].At, data[0] = i, byte(i)
		out.capture(lent)
	}
	out.report(&telemetry.Report{Final: true}, nil)
	out.messages.Close()
	var kept int64
	var gaps control.Gaps
	for m, err := out.messages.Take(t.Context()); err == nil; m, err = out.messages.Take(t.Context()) {
		for _, c := range m.Captured {
			if c.At != time.Duration(kept) || c.Data[0] != byte(kept) {
				t.Fatalf("packet %d was overwritten while it waited", kept)
			}
			kept++
		}
		gaps.Add(m.Gaps...)
	}
	want := control.Gap{Link: 2, Packets: offered - kept, From: time.Duration(kept), To: offered - 1}
	if bytes := kept * 1500; bytes > mostCaptured || bytes < mostCaptured/2 || len(gaps) != 1 || gaps[0] != want {
		t.Errorf("%d packets waited, and the gaps are %+v", kept, gaps)
	}
}

func TestACaptureThatUsesItsMemoryAgainArrivesAsItWasLent(t *testing.T) {
	out := newOutbox()
	stream, writer := io.Pipe()
	defer stream.Close()
	go func() { writer.CloseWithError(out.write(t.Context(), writer)) }()
	decoder := gob.NewDecoder(stream)
	for round := range 50 {
		var sent [3][]telemetry.Captured
		for b := range sent {
			for i := range 1 + (round+b)%5 {
				sent[b] = append(sent[b], telemetry.Captured{Size: round, Data: bytes.Repeat([]byte{byte(round), byte(b)}, 1+(7*round+i)%11)})
			}
			out.capture(sent[b])
		}
		for _, want := range sent {
			var m control.Message
			if err := decoder.Decode(&m); err != nil || !reflect.DeepEqual(m.Captured, want) {
				t.Fatalf("round %d: got %v and %v, want %v", round, m.Captured, err, want)
			}
		}
	}
}
