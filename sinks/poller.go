package sinks

import (
	"errors"
	"fmt"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"github.com/queuelab/queuelab/internal/node/endpoint"
	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/system/clock"
	"github.com/queuelab/queuelab/internal/wire/datagram"
)

const (
	// maxRest is the longest that packets wait in a socket.
	maxRest = 250 * time.Millisecond
	// maxRecords bounds the memory between two collections. Beyond it packets count as kernel drops.
	maxRecords = 1 << 22
)

// A poller reads the sockets of many datagram flows. The kernel times the
// packets, so it rests between rounds for as long as the buffers allow, and
// sleeps altogether while nothing comes.
type poller struct {
	epoll   int
	waiter  *clock.Waiter
	rest    time.Duration
	closing chan struct{}
	running sync.WaitGroup

	mu       sync.Mutex
	active   bool
	clock    clock.Lab
	sinks    []*datagramSink
	events   []unix.EpollEvent
	reader   *datagram.Reader
	writer   *datagram.Writer
	received []telemetry.Received
	// nextReply is no later than the first of the sinks' timers.
	nextReply time.Duration
	drops     int64
	err       error
}

func newPoller(p *plan.Plan, flows []int) (*poller, error) {
	epoll, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return nil, fmt.Errorf("make an epoll instance: %w", err)
	}
	waiter, err := clock.NewWaiter(epoll)
	if err != nil {
		return nil, errors.Join(err, unix.Close(epoll))
	}
	pl := &poller{
		epoll: epoll, waiter: waiter, rest: maxRest, closing: make(chan struct{}),
		events: make([]unix.EpollEvent, len(flows)), writer: datagram.NewWriter(p.MTU),
	}
	keep := datagram.HeaderBytes
	for _, i := range flows {
		if err := pl.add(p, i); err != nil {
			return nil, errors.Join(fmt.Errorf("flow %q: %w", p.Flows[i].Name, err), pl.close())
		}
		if s := pl.sinks[len(pl.sinks)-1]; s.media || s.feedback {
			keep = p.MTU
		}
	}
	pl.reader = datagram.NewReader(keep)
	return pl, nil
}

func (p *poller) add(pl *plan.Plan, flow int) error {
	s, err := listenDatagrams(pl, flow)
	if err != nil {
		return err
	}
	event := unix.EpollEvent{Events: unix.EPOLLIN, Fd: int32(len(p.sinks))}
	p.sinks, p.rest = append(p.sinks, s), min(p.rest, s.patience())
	return unix.EpollCtl(p.epoll, unix.EPOLL_CTL_ADD, int(s.socket), &event)
}

func (p *poller) start(c clock.Lab) {
	p.mu.Lock()
	p.clock, p.active = c, true
	p.mu.Unlock()
	p.running.Go(p.run)
}

func (p *poller) run() {
	timer := time.NewTimer(0)
	for next := endpoint.Never; ; {
		now := p.clock.Now()
		p.waiter.Wait(min(next, now+time.Hour) - now)
		p.mu.Lock()
		pressed := p.drain()
		next = p.nextReply
		over := !p.active || p.err != nil
		p.mu.Unlock()
		if over {
			return
		}
		if p.rest > 0 && !pressed {
			timer.Reset(p.rest)
			select {
			case <-timer.C:
			case <-p.closing:
			}
		}
	}
}

// drain reads all that came before the call, and reports whether a socket was filling up.
func (p *poller) drain() (pressed bool) {
	if !p.active || p.err != nil {
		return false
	}
	began := p.clock.Now()
	n, err := unix.EpollWait(p.epoll, p.events, 0)
	for errors.Is(err, unix.EINTR) {
		n, err = unix.EpollWait(p.epoll, p.events, 0)
	}
	if err != nil {
		p.err = fmt.Errorf("poll the sinks: %w", err)
		return false
	}
	for _, event := range p.events[:n] {
		s := p.sinks[event.Fd]
		count, err := p.read(s, began)
		if err != nil {
			p.err = fmt.Errorf("flow %q: %w", s.flow.Name, err)
		}
		pressed = pressed || count > s.capacity/4
	}
	// Timers come after the packets, which may have stopped them.
	if p.nextReply <= began {
		p.nextReply = endpoint.Never
		for _, s := range p.sinks {
			s.reply(began, p.clock, p.writer)
			p.nextReply = min(p.nextReply, s.replyAt)
		}
	}
	return pressed
}

// read stops at packets that came after until, so that a flood cannot hold it for ever.
func (p *poller) read(s *datagramSink, until time.Duration) (count int, err error) {
	s.touched = true
	for {
		messages, err := p.reader.Read(s.socket)
		if len(messages) == 0 {
			return count, err
		}
		count += len(messages)
		offset := p.clock.WallOffset()
		for i := range messages {
			m := &messages[i]
			r, ok := s.receive(m, offset)
			s.reply(m.Wall-offset, p.clock, p.writer)
			p.nextReply = min(p.nextReply, s.replyAt)
			if ok && len(p.received) < maxRecords {
				p.received = append(p.received, r)
			} else if ok {
				p.drops++
			}
		}
		if len(messages) < datagram.BatchSize || messages[len(messages)-1].Wall-offset > until {
			return count, nil
		}
	}
}

func (p *poller) collect(r *telemetry.Report) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.active {
		return p.err
	}
	if p.drain(); p.nextReply != endpoint.Never {
		p.waiter.Wake() // it may be asleep past a timer that has just been set
	}
	for _, s := range p.sinks {
		if reporter, ok := s.end.(endpoint.Reporter); ok {
			reporter.Collect(r)
		}
		drops, err := s.newDrops()
		if err != nil {
			return err
		}
		p.drops += drops
	}
	r.Health.KernelDrops += p.drops
	if r.Received == nil && len(p.received) > 0 {
		r.Received = p.received
	} else {
		r.Received = append(r.Received, p.received...)
	}
	p.received, p.drops = make([]telemetry.Received, 0, len(p.received)+len(p.received)/8), 0
	return p.err
}

func (p *poller) close() error {
	p.mu.Lock()
	p.active = false
	p.mu.Unlock()
	close(p.closing)
	p.waiter.Wake()
	p.running.Wait()
	err := errors.Join(p.waiter.Close(), unix.Close(p.epoll))
	for _, s := range p.sinks {
		err = errors.Join(err, s.socket.Close())
	}
	return err
}
