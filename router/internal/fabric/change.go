package fabric

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"time"

	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/router/internal/edge"
	"github.com/queuelab/queuelab/router/queue"
)

// change adds to the link's timeline a change that was not planned. A packet that
// is already handed on cannot be called back, so the change waits for its last byte.
func (l *link) change(c plan.Change) {
	c.At = max(c.At, l.now)
	if l.sending == nil && l.busyUntil-c.At <= plan.HandAhead {
		c.At = max(c.At, l.busyUntil)
	}
	l.timeline.Add(c)
	l.counts.Changes = append(l.counts.Changes, c)
	l.changeAt = min(l.changeAt, c.At)
}

// follow makes the link what its timeline says at changeAt. Packets in the delay line stay as they are.
func (l *link) follow() {
	l.moveTo(l.changeAt)
	l.settle()
	was := l.state
	l.readTimeline()
	restarts := l.retime() || was.Down != l.state.Down
	if was.Buffer != l.state.Buffer || was.Queue != l.state.Queue && !reflect.DeepEqual(was.Queue, l.state.Queue) {
		l.replaceManager()
		restarts = true
	}
	if restarts && l.packets > 0 {
		l.poke()
	}
	l.handOn()
}

func (l *link) readTimeline() {
	if l.state, l.changeAt = l.timeline.Holding(l.now); l.changeAt == plan.Forever {
		l.changeAt = Never
	}
	if l.state.Rate > 0 {
		l.lastRate = l.state.Rate
	}
	l.wire.set(&l.state)
}

// retime sends what is left of a packet at the new rate. It reports whether there is a new one.
func (l *link) retime() bool {
	tx := newTransmitter(&l.state, l.spec.Overhead)
	if tx.sameAs(&l.tx) {
		return false
	}
	rest := l.tx.rest(l.now, l.busyUntil)
	if l.tx = tx; rest > 0 {
		l.busyUntil = l.tx.send(rest, l.now)
		l.askAt = l.busyUntil
	}
	return true
}

// replaceManager offers the queued packets to a new manager, in the order in
// which they came. What it refuses is dropped and counted like any other.
func (l *link) replaceManager() {
	queued := func() (packets []*queue.Packet) {
		for _, p := range l.net.pool.all {
			if p.buffer == l {
				packets = append(packets, &p.Packet)
			}
		}
		slices.SortFunc(packets, func(a, b *queue.Packet) int {
			return cmp.Compare(l.net.pool.all[a.ID].turn, l.net.pool.all[b.ID].turn)
		})
		return packets
	}
	l.env.Limit = l.state.Buffer
	var err error
	if l.manager, err = edge.ReplaceManager(l.manager, *l.state.Queue, l.env, queued, l.now); err != nil {
		panic(fmt.Sprintf("link %s was changed to a queue that was never checked: %v", l.spec.Name, err))
	}
}

// handOnAt returns when the packet in transmission goes to the delay line, as far as is known.
func (l *link) handOnAt() time.Duration {
	if l.sending == nil || l.busyUntil > l.changeAt || l.busyUntil == Never {
		return Never
	}
	return l.busyUntil - plan.HandAhead
}

// handOn gives the packet in transmission its due time, if the time for that has come.
func (l *link) handOn() {
	if l.handOnAt() > l.now {
		return
	}
	p := l.sending
	l.sending, p.Due = nil, l.wire.due(l.busyUntil)
	if l.handsOn {
		l.net.output(l.index, p)
	} else {
		l.line.insert(p)
	}
}
