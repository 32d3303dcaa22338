package control

import (
	"context"
	"encoding/gob"
	"errors"
	"io"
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

	calling sync.Mutex
	encoder *gob.Encoder
	replies chan *Reply
}

// NewClient reads from stream until it ends.
func NewClient(stream io.ReadWriter) *Client {
	c := &Client{Reports: NewMailbox[*telemetry.Report](), encoder: gob.NewEncoder(stream), replies: make(chan *Reply, 1)}
	go func() {
		defer c.Reports.Close()
		defer close(c.replies)
		decoder := gob.NewDecoder(stream)
		for {
			var m Message
			switch err := decoder.Decode(&m); {
			case err != nil:
				return
			case m.Reply != nil:
				c.replies <- m.Reply
			}
			for _, report := range m.Reports {
				c.Reports.Put(report)
			}
		}
	}()
	return c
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
