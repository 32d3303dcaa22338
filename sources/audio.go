package sources

import (
	"math/rand/v2"
	"time"

	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/wire/datagram"
	"github.com/queuelab/queuelab/internal/wire/tfrc"
)

// An audio is the emitter of a flow that TFRC paces. Each span starts afresh.
type audio struct {
	flow   *plan.Flow
	random *rand.Rand
	span   int
	sender *tfrc.Sender
	seq    int64
	packet Packet
}

func newAudio(p *plan.Plan, flow int) *audio {
	f := &p.Flows[flow]
	a := &audio{flow: f, random: plan.Rand(p.Seed, "schedule", f.Name), span: -1}
	a.packet = Packet{Size: f.Datagrams.Size, DSCP: f.DSCP, Payload: make([]byte, f.Datagrams.Size-datagram.Overhead)}
	a.endSpan()
	return a
}

// Peek gives the span's end while no packet is due before it, as feedback may yet bring one forward.
func (a *audio) Peek() (at time.Duration, span int, ok bool) {
	if a.span >= len(a.flow.Spans) {
		return 0, a.span, false
	}
	return min(a.sender.Next(), a.flow.Spans[a.span].Stop), a.span, true
}

func (a *audio) emit(now time.Duration) *Packet {
	due := a.sender.Next()
	if due >= a.flow.Spans[a.span].Stop {
		a.endSpan()
		return nil
	}
	if !a.sender.Send(now) {
		return nil
	}
	p := &a.packet
	p.At, p.Seq, p.Span = due, a.seq, a.span
	if a.flow.Alternate {
		p.DSCP = alternate(a.seq)
	}
	datagram.Audio{Session: datagram.Session(a.span), Seq: a.seq, Sent: datagram.StampAt(now), RTT: a.sender.RTT()}.Put(p.Payload)
	a.seq++
	return p
}

func (a *audio) feedback(at time.Duration, f datagram.Feedback) {
	if a.span < len(a.flow.Spans) && f.Session == datagram.Session(a.span) {
		a.sender.Feedback(at, f.Echo.Before(at), f.Held, f.Report)
	}
}

func (a *audio) endSpan() {
	if a.span++; a.span < len(a.flow.Spans) {
		d := a.flow.Datagrams
		phase := a.random.Float64() * float64(8*d.Size) / d.Rate
		a.sender = tfrc.NewSender(d.Size, d.Rate/8, a.flow.Spans[a.span].Start+time.Duration(phase*float64(time.Second)))
	}
}

func (a *audio) skipTo(t time.Duration) (skipped int64) {
	if a.span >= len(a.flow.Spans) {
		return 0
	}
	stop := a.flow.Spans[a.span].Stop
	if behind := min(t, stop) - a.sender.Next(); behind > 0 {
		skipped = 1 + int64(behind.Seconds()*a.sender.Rate()/float64(a.packet.Size))
		a.sender.Postpone(t)
	}
	if t >= stop {
		a.endSpan()
	}
	return skipped
}

func (a *audio) unnumber() { a.seq-- }

func (a *audio) Shed() int64 { return 0 }
