package fabric

import (
	"math/rand/v2"
	"time"

	"github.com/queuelab/queuelab/internal/plan"
)

// A wire decides what becomes of a transmitted packet.
type wire struct {
	delay, jitter time.Duration
	reorder       bool
	loss          plan.Loss

	lossRand *rand.Rand
	wander   wander
	bad      bool
	lastDue  time.Duration
}

func (w *wire) set(s *plan.State) {
	w.delay, w.jitter = s.Delay, s.Jitter
	if w.loss != s.Loss {
		w.loss, w.bad = s.Loss, false
	}
}

func (w *wire) loses() bool {
	lose, leave := w.loss.Good, w.loss.ToBad
	if w.bad {
		lose, leave = w.loss.Bad, w.loss.ToGood
	}
	lost := lose > 0 && w.lossRand.Float64() < lose
	if leave > 0 && w.lossRand.Float64() < leave {
		w.bad = !w.bad
	}
	return lost
}

// due returns when a packet whose last byte left at sent reaches the far end.
func (w *wire) due(sent time.Duration) time.Duration {
	due := sent + w.delay
	switch {
	case w.jitter == 0:
	case w.reorder:
		due += time.Duration(w.wander.random.Int64N(int64(2*w.jitter+1))) - w.jitter
	default:
		due += w.wander.offset(sent, w.jitter)
	}
	// Only a delay or a jitter that was cut makes a packet wait for the one before it.
	if !w.reorder {
		due = max(due, w.lastDue)
	}
	w.lastDue = due
	return due
}

// A delayLine holds the packets in flight, in order of their due times.
type delayLine struct {
	ring      []*Packet // its length is a power of two
	head, len int
}

func (d *delayLine) at(i int) **Packet { return &d.ring[(d.head+i)&(len(d.ring)-1)] }

func (d *delayLine) insert(p *Packet) {
	if d.len == len(d.ring) {
		larger := make([]*Packet, max(2*d.len, 16))
		for i := range d.len {
			larger[i] = *d.at(i)
		}
		d.ring, d.head = larger, 0
	}
	i := d.len
	for ; i > 0 && (*d.at(i - 1)).Due > p.Due; i-- {
		*d.at(i) = *d.at(i - 1)
	}
	*d.at(i) = p
	d.len++
}

func (d *delayLine) due() time.Duration {
	if d.len == 0 {
		return Never
	}
	return d.ring[d.head].Due
}

func (d *delayLine) pop() *Packet {
	p := d.ring[d.head]
	d.head = (d.head + 1) & (len(d.ring) - 1)
	d.len--
	return p
}
