package sources

import (
	"container/heap"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"net/netip"
	"sync"
	"time"

	"github.com/queuelab/queuelab/internal/node/endpoint"
	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/system/clock"
	"github.com/queuelab/queuelab/internal/video/media"
	"github.com/queuelab/queuelab/internal/wire/datagram"
	"github.com/queuelab/queuelab/sources/kinds"
)

const (
	// maxLate is how far a flow catches up after a stall. Older packets are missed.
	maxLate = 500 * time.Millisecond
	// spanGrace is how long after its span's end a late packet may still leave.
	spanGrace = 20 * time.Millisecond
)

// A lane is one flow in the pacer.
type lane struct {
	endpoint.Lane
	index int
	media bool
	to    netip.AddrPort
	ecn   uint8
	// openSpan is the last span found admitted. While its present span is not,
	// the lane is parked until that span's end.
	openSpan int
	parked   bool

	wake  time.Duration
	place int // in the heap, or -1
}

// A pacer sends all datagram flows of a host from one thread and one socket.
type pacer struct {
	gate    *gate
	socket  datagram.Socket
	waiter  *clock.Waiter
	writer  *datagram.Writer
	reader  *datagram.Reader // nil if no flow has feedback
	lanes   map[int]*lane    // by flow
	arrival endpoint.Arrival
	queue   laneHeap
	batch   []outgoing
	log     sendLog
	wakes   clock.Allowance

	// ends guards the sources and the reader: a collection asks the
	// reporters, and takes over the reading when the thread has ended.
	ends      sync.Mutex
	reporters []endpoint.Reporter
	ended     *clock.Lab // the thread's clock, once it has ended

	mu         sync.Mutex
	admissions []int
}

// An outgoing is a packet in the writer.
type outgoing struct {
	lane *lane
	seq  int64
	size int
	due  time.Duration
}

func newPacer(p *plan.Plan, node int, flows []int, streams map[int]*media.Stream, g *gate) (*pacer, error) {
	socket, err := datagram.Listen(netip.AddrPortFrom(plan.Addr(node), datagram.SourcePort))
	if err != nil {
		return nil, err
	}
	pc := &pacer{gate: g, socket: socket, lanes: map[int]*lane{}}
	var watched []int
	for _, i := range flows {
		f := &p.Flows[i]
		kind := kinds.Of(f.Kind)
		source, feedback := kind.Source(kinds.Setup{Plan: p, Flow: i, Stream: streams[i]}), kind.Feedback(p, f)
		pc.lanes[i] = &lane{
			Lane: endpoint.NewLane(source, f.Spans, feedback), index: i, media: kind.Media,
			to: netip.AddrPortFrom(plan.Addr(f.Dst), p.SinkPort(i)), ecn: f.ECNField(), openSpan: -1, place: -1,
		}
		if r, ok := source.(endpoint.Reporter); ok {
			pc.reporters = append(pc.reporters, r)
		}
		if feedback && pc.reader == nil {
			pc.reader, watched = datagram.NewReader(p.MTU), []int{int(socket)}
		}
	}
	pc.writer = datagram.NewWriter(p.MTU)
	if pc.waiter, err = clock.NewWaiter(watched...); err != nil {
		return nil, errors.Join(err, socket.Close())
	}
	return pc, nil
}

func (p *pacer) close() error {
	err := errors.Join(p.waiter.Close(), p.socket.Close())
	p.ends.Lock()
	defer p.ends.Unlock()
	p.ended = nil
	for _, l := range p.lanes {
		if c, ok := l.Source.(io.Closer); ok {
			err = errors.Join(err, c.Close())
		}
	}
	return err
}

func (p *pacer) collect(r *telemetry.Report) (err error) {
	p.log.collect(r)
	if len(p.reporters) == 0 {
		return nil
	}
	p.ends.Lock()
	defer p.ends.Unlock()
	// Answers to the last packets wait in the socket, with the kernel's times.
	for more := p.ended != nil; more && err == nil; {
		more, err = p.readFeedback(*p.ended)
	}
	for _, reporter := range p.reporters {
		reporter.Collect(r)
	}
	return err
}

func (p *pacer) admitted(flow int) {
	p.mu.Lock()
	p.admissions = append(p.admissions, flow)
	p.mu.Unlock()
	p.waiter.Wake()
}

// run takes over its goroutine's thread, and returns after the last packet.
func (p *pacer) run(ctx context.Context, c clock.Lab) error {
	priority := newPriority(c.Now())
	p.log.setRealTime(priority.realTime)
	p.ends.Lock()
	defer p.ends.Unlock()
	defer func() { p.ended = &c }()
	for _, l := range p.lanes {
		p.requeue(l)
	}
	sent := 0 // since the last sleep
	for len(p.queue) > 0 && ctx.Err() == nil {
		now := c.Now()
		p.unpark(now)
		if len(p.queue) > 0 && p.queue[0].wake <= now {
			p.fill(now)
			sent += len(p.batch)
			p.ends.Unlock()
			p.flush(c)
			p.ends.Lock()
		} else if len(p.queue) > 0 {
			wake := p.queue[0].wake
			p.ends.Unlock()
			p.waiter.Wait(max(wake, p.wakes.Spend(now, sent)) - c.Now())
			p.ends.Lock()
			priority.rested, sent = true, 0
			if now = c.Now(); now > wake {
				p.log.overslept(now - wake)
			}
		}
		if _, err := p.readFeedback(c); err != nil {
			return err
		}
		if priority.review(now) {
			p.log.setRealTime(priority.realTime)
		}
	}
	return nil
}

// requeue puts a lane where its next packet belongs, or drops it after the last.
func (p *pacer) requeue(l *lane) {
	at := l.Next()
	if at == endpoint.Never {
		if l.place >= 0 {
			heap.Remove(&p.queue, l.place)
		}
		return
	}
	if span := l.Span; span != l.openSpan {
		open, _ := p.gate.open(l.index, span)
		if l.parked = !open; open {
			l.openSpan = span
		} else {
			at = l.Spans[span].Stop
		}
	}
	if l.wake = at; l.place < 0 {
		heap.Push(&p.queue, l)
	} else {
		heap.Fix(&p.queue, l.place)
	}
}

// unpark resumes the lanes that have been admitted. What fell due before that
// is not sent, as a burst would break the contract just made.
func (p *pacer) unpark(now time.Duration) {
	p.mu.Lock()
	flows := p.admissions
	p.admissions = nil
	p.mu.Unlock()
	for _, flow := range flows {
		if l := p.lanes[flow]; l != nil && l.parked && l.place >= 0 {
			// A video cannot do without the headers at its start.
			if !l.media {
				l.SkipTo(now)
			}
			p.requeue(l)
		}
	}
}

// fill gathers the packets that are due, oldest first.
func (p *pacer) fill(now time.Duration) {
	for range datagram.BatchSize {
		if len(p.queue) == 0 || p.queue[0].wake > now {
			return
		}
		l := p.queue[0]
		switch stop := l.Spans[l.Span].Stop; {
		case l.parked:
			l.EndSpan()
		case now > stop+spanGrace:
			p.log.unsent(l.index, 0, l.SkipTo(stop))
		case now > l.wake+maxLate:
			// Skipping more than it must lets an overloaded flow send for a while before it skips again.
			p.log.unsent(l.index, 0, l.SkipTo(now-maxLate/2))
		default:
			if packet := l.Send(now); packet != nil {
				p.writer.AddPadded(l.to, packet.DSCP<<2|l.ecn, packet.Payload, packet.Size)
				p.batch = append(p.batch, outgoing{l, l.Seq - 1, packet.Size, packet.At})
				p.log.unsent(l.index, packet.Shed, 0)
			}
		}
		p.requeue(l)
	}
}

func (p *pacer) flush(c clock.Lab) {
	if len(p.batch) == 0 {
		return
	}
	// The log stays locked over the send, so that no sink reports a packet
	// which its source, asked later, does not know.
	p.log.mu.Lock()
	defer p.log.mu.Unlock()
	at, sent := c.Now(), 0
	if p.log.full() {
		p.writer.Discard()
	} else {
		sent = p.writer.Flush(p.socket)
	}
	for _, o := range p.batch[:sent] {
		p.log.add(o, at)
	}
	for _, o := range p.batch[sent:] {
		p.log.count(o.lane.index, 0, 1)
		o.lane.Seq--
	}
	p.batch = p.batch[:0]
}

// readFeedback reads one batch, and reports whether more may wait.
func (p *pacer) readFeedback(c clock.Lab) (more bool, err error) {
	if p.reader == nil {
		return false, nil
	}
	messages, err := p.reader.Read(p.socket)
	if len(messages) == 0 {
		return false, err
	}
	offset := c.WallOffset()
	for i := range messages {
		m := &messages[i]
		if l := p.lanes[p.gate.plan.FlowAt(binary.BigEndian.Uint32(m.From.Addr().AsSlice()), m.From.Port())]; l != nil && l.to == m.From {
			p.arrival = m.Arrival(offset)
			l.Source.Receive(&p.arrival)
			p.requeue(l)
		}
	}
	return len(messages) == datagram.BatchSize, nil
}

// A laneHeap has the lane that wakes first on top; ties go by flow.
type laneHeap []*lane

func (h laneHeap) Len() int { return len(h) }

func (h laneHeap) Less(i, j int) bool {
	return h[i].wake < h[j].wake || h[i].wake == h[j].wake && h[i].index < h[j].index
}

func (h laneHeap) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].place, h[j].place = i, j
}

func (h *laneHeap) Push(x any) {
	l := x.(*lane)
	l.place, *h = len(*h), append(*h, l)
}

func (h *laneHeap) Pop() any {
	l := (*h)[len(*h)-1]
	l.place, *h = -1, (*h)[:len(*h)-1]
	return l
}
