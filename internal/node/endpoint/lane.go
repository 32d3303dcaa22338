package endpoint

import (
	"time"

	"github.com/queuelab/queuelab/internal/plan"
)

// A Lane takes a source through its flow's spans and numbers its packets, for either driver.
type Lane struct {
	Source Source
	Spans  []plan.Span
	// Span is the present span, and Seq the number of the next packet.
	Span int
	Seq  int64

	feedback bool
}

// NewLane begins the first span. Feedback tells whether the source gets any.
func NewLane(source Source, spans []plan.Span, feedback bool) Lane {
	l := Lane{Source: source, Spans: spans, Span: -1, feedback: feedback}
	l.EndSpan()
	return l
}

// Next returns when to call [Lane.Send], or [Never] after the last span. A source with
// nothing to send keeps its span to the end, if feedback may yet bring a packet forward.
func (l *Lane) Next() time.Duration {
	for ; l.Span < len(l.Spans); l.EndSpan() {
		if at, stop := l.Source.Next(), l.Spans[l.Span].Stop; at < stop || l.feedback {
			return min(at, stop)
		}
	}
	return Never
}

// Send returns the packet that is due, whose number is then Seq-1, or nil if Next has moved on instead.
func (l *Lane) Send(now time.Duration) *Packet {
	if l.Source.Next() >= l.Spans[l.Span].Stop {
		l.EndSpan()
		return nil
	}
	p := l.Source.Send(now, l.Seq)
	if p != nil {
		l.Seq++
	}
	return p
}

// SkipTo gives up the present span's packets that are due before t, and counts them.
func (l *Lane) SkipTo(t time.Duration) int64 {
	stop := l.Spans[l.Span].Stop
	skipped := l.Source.SkipTo(min(t, stop))
	if t >= stop {
		l.EndSpan()
	}
	return skipped
}

// EndSpan gives up the rest of the present span.
func (l *Lane) EndSpan() {
	if l.Span++; l.Span < len(l.Spans) {
		l.Source.Begin(l.Span)
	}
}
