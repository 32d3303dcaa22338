package sources

import (
	"container/heap"
	"context"
	"errors"
	"net/netip"
	"sync"
	"time"

	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/system/clock"
	"github.com/queuelab/queuelab/internal/video/media"
	"github.com/queuelab/queuelab/internal/wire/datagram"
)

const (
	// maxLate is how far a flow catches up after a stall. Older packets are missed.
	maxLate = 500 * time.Millisecond
	// spanGrace is how long after its span's end a late packet may still leave.
	spanGrace = 20 * time.Millisecond
)

// An emitter is a datagram flow as the pacer sees it: a [Schedule] or an [audio].
type emitter interface {
	Peek() (at time.Duration, span int, ok bool)
	Shed() int64
	// emit returns the packet that is due, or nil if Peek has moved on instead.
	emit(now time.Duration) *Packet
	// unnumber takes back the number of the last packet, which was not sent.
	unnumber()
	// skipTo gives up the present span's packets before t, and counts them.
	skipTo(t time.Duration) int64
	endSpan()
}

// A lane is one flow in the pacer.
type lane struct {
	emitter
	index int
	flow  *plan.Flow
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
	gate   *gate
	socket datagram.Socket
	waiter *clock.Waiter
	writer *datagram.Writer
	reader *datagram.Reader // nil with no audio flows
	lanes  map[int]*lane    // by flow
	queue  laneHeap
	batch  []outgoing
	log    sendLog
	wakes  clock.Allowance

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
	largest := datagram.HeaderBytes
	for _, i := range flows {
		f := &p.Flows[i]
		l := &lane{index: i, flow: f, to: netip.AddrPortFrom(plan.Addr(f.Dst), plan.Port(i)), openSpan: -1, place: -1}
		if f.ECN {
			l.ecn = datagram.ECT0
		}
		if f.Kind == plan.KindAudio {
			a := newAudio(p, i)
			l.emitter, largest, watched = a, max(largest, len(a.packet.Payload)), []int{int(socket)}
		} else {
			s := NewSchedule(p, i, streams[i])
			l.emitter, largest = s, max(largest, len(s.buffer))
		}
		pc.lanes[i] = l
	}
	pc.writer = datagram.NewWriter(largest)
	if watched != nil {
		pc.reader = datagram.NewReader(datagram.FeedbackBytes)
	}
	if pc.waiter, err = clock.NewWaiter(watched...); err != nil {
		return nil, errors.Join(err, socket.Close())
	}
	return pc, nil
}

func (p *pacer) close() error { return errors.Join(p.waiter.Close(), p.socket.Close()) }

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
			p.flush(c)
		} else if len(p.queue) > 0 {
			wake := p.queue[0].wake
			p.waiter.Wait(max(wake, p.wakes.Spend(now, sent)) - c.Now())
			priority.rested, sent = true, 0
			if now = c.Now(); now > wake {
				p.log.overslept(now - wake)
			}
		}
		if err := p.readFeedback(c); err != nil {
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
	at, span, ok := l.Peek()
	if !ok {
		if l.place >= 0 {
			heap.Remove(&p.queue, l.place)
		}
		return
	}
	if span != l.openSpan {
		open, _ := p.gate.open(l.index, span)
		if l.parked = !open; open {
			l.openSpan = span
		} else {
			at = l.flow.Spans[span].Stop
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
			if l.flow.Kind != plan.KindVideo {
				l.skipTo(now)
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
		_, span, _ := l.Peek()
		switch stop := l.flow.Spans[span].Stop; {
		case l.parked:
			l.endSpan()
		case now > stop+spanGrace:
			p.log.unsent(l.index, 0, l.skipTo(stop))
		case now > l.wake+maxLate:
			// Skipping more than it must lets an overloaded flow send for a while before it skips again.
			p.log.unsent(l.index, 0, l.skipTo(now-maxLate/2))
		default:
			if packet := l.emit(now); packet != nil {
				p.writer.Add(l.to, packet.DSCP<<2|l.ecn, packet.Payload)
				p.batch = append(p.batch, outgoing{l, packet.Seq, packet.Size, packet.At})
				p.log.unsent(l.index, l.Shed(), 0)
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
		o.lane.unnumber()
	}
	p.batch = p.batch[:0]
}

func (p *pacer) readFeedback(c clock.Lab) error {
	if p.reader == nil {
		return nil
	}
	messages, err := p.reader.Read(p.socket)
	if len(messages) == 0 {
		return err
	}
	offset := c.WallOffset()
	for _, m := range messages {
		l := p.lanes[int(m.From.Port())-int(plan.Port(0))]
		if l == nil || l.to != m.From {
			continue
		}
		a, isAudio := l.emitter.(*audio)
		if f, ok := datagram.ParseFeedback(m.Payload); ok && isAudio {
			a.feedback(m.Wall-offset, f)
			p.requeue(l)
		}
	}
	return nil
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
