package control

import (
	"cmp"
	"context"
	"encoding/gob"
	"errors"
	"io"
	"slices"
	"sync"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/node/telemetry"
)

// ErrClosed says that the node's stream ended.
var ErrClosed = errors.New("the node closed its control channel")

// A Client drives one node.
type Client struct {
	// Reports holds what the node has reported, and closes when its stream ends.
	Reports *Mailbox[*telemetry.Report]

	// mu guards what the node has told outside its reports.
	mu      sync.Mutex
	gaps    Gaps
	failure *Failure

	calling sync.Mutex
	encoder *gob.Encoder
	replies chan *Reply
}

// NewClient reads from stream until it ends.
func NewClient(stream io.ReadWriter) *Client {
	c := &Client{Reports: NewMailbox[*telemetry.Report](), encoder: gob.NewEncoder(stream), replies: make(chan *Reply, 1)}
	c.Reports.Weigh = func(r *telemetry.Report) int { return CapturedBytes(r.Captured) }
	go c.read(gob.NewDecoder(stream))
	return c
}

// mostCaptured bounds the captured bytes of one node that wait for the disk.
const mostCaptured = 256 << 20

func (c *Client) read(decoder *gob.Decoder) {
	defer c.Reports.Close()
	defer close(c.replies)
	var captured []telemetry.Captured
	var bytes int
	for {
		var m Message
		if decoder.Decode(&m) != nil {
			return
		}
		for _, report := range m.Reports {
			report.Captured, captured, bytes = append(captured, report.Captured...), nil, 0
			c.Reports.Put(report)
		}
		if bytes+c.Reports.Weight() < mostCaptured {
			captured, bytes = append(captured, m.Captured...), bytes+CapturedBytes(m.Captured)
		} else {
			m.Gaps.Lose(m.Captured)
		}
		c.mu.Lock()
		c.gaps.Add(m.Gaps...)
		c.failure = cmp.Or(c.failure, m.Failure)
		c.mu.Unlock()
		if m.Reply != nil {
			c.replies <- m.Reply
		}
	}
}

// Gaps returns what the node's capture has lost so far.
func (c *Client) Gaps() Gaps {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Clone(c.gaps)
}

// Failure returns what the agent said as it ended, or nil.
func (c *Client) Failure() *Failure {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.failure
}

// Call sends a command and waits for its reply. Any goroutine may call it.
func (c *Client) Call(ctx context.Context, cmd Command) (*Reply, error) {
	// The exchange goes on if the caller gives up, so that replies stay in step.
	done := make(chan *Reply, 1)
	go func() {
		c.calling.Lock()
		defer c.calling.Unlock()
		if c.encoder.Encode(&cmd) != nil {
			done <- nil
			return
		}
		done <- <-c.replies
	}()
	select {
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	case reply := <-done:
		switch {
		case reply == nil:
			return nil, ErrClosed
		case reply.BadInput:
			return nil, badinput.Errorf("%s", reply.Error)
		case reply.Error != "":
			return nil, errors.New(reply.Error)
		}
		return reply, nil
	}
}
