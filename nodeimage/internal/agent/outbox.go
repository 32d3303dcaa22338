package agent

import (
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/queuelab/queuelab/internal/node/control"
	"github.com/queuelab/queuelab/internal/node/telemetry"
)

// Small reports travel together: in a light lab, sending each on its own would
// cost more than forwarding the packets.
const (
	sendEvery    = 500 * time.Millisecond
	bulkyRecords = 256
)

// mostCaptured bounds the captured bytes that wait for the orchestrator. It lasts
// for 130 ms at a gigabit.
const mostCaptured = 16 << 20

// An outbox takes a node's messages without ever blocking it. Its methods report
// and capture are called from one goroutine.
type outbox struct {
	messages *control.Mailbox[control.Message]
	meter    meter
	// spare has batches of captured packets that are written, and whose memory serves again.
	spare chan []telemetry.Captured

	// held are the reports since the one that ended at sent.
	held           []*telemetry.Report
	sent, duration time.Duration
	gaps           control.Gaps
}

func newOutbox() *outbox {
	o := &outbox{messages: control.NewMailbox[control.Message](), spare: make(chan []telemetry.Captured, 8)}
	o.messages.Weigh = func(m control.Message) int { return control.CapturedBytes(m.Captured) }
	return o
}

// write returns when the stream fails, or with the node's own failure once that is sent.
func (o *outbox) write(ctx context.Context, stream io.Writer) error {
	encoder := gob.NewEncoder(stream)
	for {
		m, err := o.messages.Take(ctx)
		if err != nil {
			return err
		}
		if len(m.Reports) > 0 {
			o.meter.fill(m.Reports[len(m.Reports)-1])
		}
		if err = encoder.Encode(&m); m.Failure != nil {
			return errors.New(m.Failure.Text)
		} else if err != nil {
			return fmt.Errorf("write to the orchestrator: %w", err)
		}
		if len(m.Captured) > 0 {
			select {
			case o.spare <- m.Captured[:0]:
			default:
			}
		}
	}
}

// report is a [reporter].
func (o *outbox) report(r *telemetry.Report, err error) {
	if err != nil {
		o.send(control.Message{Failure: &control.Failure{Node: r.Node, Text: err.Error()}})
		return
	}
	o.held = append(o.held, r)
	bulky := len(r.Links)+len(r.Sent)+len(r.Received) > bulkyRecords
	if r.End/sendEvery != o.sent/sendEvery || r.End >= o.duration || r.Final || bulky {
		o.send(control.Message{})
	}
}

// capture sends copies of packets ahead of their report, or counts them as lost if too many wait.
func (o *outbox) capture(packets []telemetry.Captured) {
	if o.messages.Weight() >= mostCaptured {
		o.gaps.Lose(packets)
		return
	}
	var copies []telemetry.Captured
	select {
	case copies = <-o.spare:
	default:
		copies = make([]telemetry.Captured, 0, len(packets))
	}
	for _, p := range packets {
		copies = telemetry.AppendCaptured(copies, p)
	}
	o.send(control.Message{Captured: copies})
}

// send adds all that is held to a message.
func (o *outbox) send(m control.Message) {
	if len(o.held) > 0 {
		o.sent = o.held[len(o.held)-1].End
	}
	m.Reports, m.Gaps, o.held, o.gaps = o.held, o.gaps, nil, nil
	o.messages.Put(m)
}
