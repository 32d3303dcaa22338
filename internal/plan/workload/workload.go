// Package workload draws a TCP flow's transfers from its plan: when each starts,
// and how large its objects are. It is passive, and depends only on the seed and
// the flow, so both worlds and every manager are offered the same transfers.
package workload

import (
	"encoding/binary"
	"math"
	"math/rand/v2"
	"strconv"
	"time"

	"github.com/queuelab/queuelab/internal/plan"
)

const (
	// Never is the time of a transfer that is not planned.
	Never = time.Duration(math.MaxInt64)
	// MaxOpen is the most connections that a flow has at once. A transfer that
	// finds no room is not tried, and counts as unfinished.
	MaxOpen = 8192
)

// A Transfer is one file, or one page of objects.
type Transfer struct {
	// ID counts the flow's transfers, over all its spans.
	ID int64
	// Objects are the sizes, in the order of sending, and Bytes is their sum.
	Objects []int64
	Bytes   int64
}

// A Workload is the transfers of one flow.
type Workload struct {
	seed   uint64
	flow   *plan.Flow
	random *rand.Rand
	// next is when transfer number id starts.
	next, stop time.Duration
	id         int64
}

// New returns the workload of a flow with finite transfers. It has none until [Workload.Begin].
func New(p *plan.Plan, flow int) *Workload {
	return &Workload{seed: p.Seed, flow: &p.Flows[flow], next: Never}
}

// Begin starts a span, or what is left of it.
func (w *Workload) Begin(span int, now time.Duration) {
	s := w.flow.Spans[span]
	w.random = plan.Rand(w.seed, "transfers "+strconv.Itoa(span), w.flow.Name)
	if w.next, w.stop = max(s.Start, now), s.Stop; w.flow.Transfers.PerSecond > 0 {
		w.drawGap()
	}
}

func (w *Workload) drawGap() {
	gap := w.random.ExpFloat64() / w.flow.Transfers.PerSecond * float64(time.Second)
	w.next += time.Duration(min(gap, float64(w.stop)))
}

// Next returns when the span's next transfer starts, or [Never].
func (w *Workload) Next() time.Duration {
	if w.next >= w.stop {
		return Never
	}
	return w.next
}

// Take returns the transfer that is due.
func (w *Workload) Take() Transfer {
	spec := &w.flow.Transfers
	t := Transfer{ID: w.id, Objects: make([]int64, spec.Objects)}
	for i := range t.Objects {
		t.Objects[i] = max(int64(math.Round(quantile(&spec.Sizes, w.random.Float64()))), MinObject)
		t.Bytes += t.Objects[i]
	}
	if w.id++; spec.PerSecond > 0 {
		w.drawGap()
	} else {
		w.next = Never
	}
	return t
}

// Ended says that the source has seen a transfer through, or has given it up.
func (w *Workload) Ended(now time.Duration) {
	if spec := &w.flow.Transfers; spec.Repeat {
		w.next = now + spec.Idle
	}
}

// MinObject is the smallest object: on a real connection, each starts with a [Header].
const MinObject = 16

// A Header tells a sink which transfer an object belongs to, and its size with the header.
type Header [MinObject]byte

// NewHeader returns the header of an object.
func NewHeader(transfer, size int64) (h Header) {
	binary.BigEndian.PutUint64(h[:], uint64(transfer))
	binary.BigEndian.PutUint64(h[8:], uint64(size))
	return h
}

// Parse is the inverse of [NewHeader].
func (h *Header) Parse() (transfer, size int64) {
	return int64(binary.BigEndian.Uint64(h[:])), int64(binary.BigEndian.Uint64(h[8:]))
}
