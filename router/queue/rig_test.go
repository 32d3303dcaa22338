package queue

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

const milli = time.Millisecond

// A rig holds a manager on a link that sends a packet of 1,000 bytes, the MTU,
// in a millisecond. Packets' IDs count the arrivals from zero.
type rig struct {
	Manager
	now      time.Duration
	rate     float64
	arrivals int32
	drops    []dropped
}

type dropped struct {
	id  int32
	why Reason
	at  time.Duration
}

type fataler interface {
	Helper()
	Fatalf(format string, args ...any)
}

type settings map[string]float64

func specOf(kind string, s settings) Spec {
	spec := Spec{Kind: kind, Args: Args{}}
	for name, x := range s {
		spec.Args[name] = Value{Number: x}
	}
	return spec
}

func choosing(spec Spec, name, choice string) Spec {
	if spec.Args == nil {
		spec.Args = Args{}
	}
	spec.Args[name] = Value{Text: choice}
	return spec
}

func (r *rig) env(limit Limit) Env {
	return Env{
		Limit: limit, MTU: 1000, Rate: func() float64 { return r.rate }, Rand: rand.New(rand.NewPCG(7, 7)),
		Drop: func(p *Packet, why Reason) { r.drops = append(r.drops, dropped{p.ID, why, r.now}) },
	}
}

func newRig(t fataler, spec Spec, limit Limit) *rig {
	t.Helper()
	r := &rig{rate: 8e6}
	var err error
	if r.Manager, err = New(spec, r.env(limit)); err != nil {
		t.Fatalf("%v", err)
	}
	return r
}

// lawOf returns the controller of a manager that Controlled made.
func lawOf[T Controller](r *rig) T { return r.Manager.(*controlled).Controller.(T) }

// offer reports whether the packet was kept. Its size defaults to the MTU.
func (r *rig) offer(p Packet) bool {
	if p.Size == 0 {
		p.Size = 1000
	}
	p.ID, p.Arrived = r.arrivals, r.now
	r.arrivals++
	r.Enqueue(&p, r.now)
	return len(r.drops) == 0 || r.drops[len(r.drops)-1].id != p.ID
}

func (r *rig) offerMany(n int, p Packet) {
	for range n {
		r.offer(p)
	}
}

func (r *rig) take() *Packet {
	p, _ := r.Dequeue(r.now)
	return p
}

func (r *rig) drain() (ids []int32) {
	for p := r.take(); p != nil; p = r.take() {
		ids = append(ids, p.ID)
	}
	return ids
}

// losses offers the pattern n times to a queue whose length it keeps constant,
// with time standing still, and returns the share lost at each place in the pattern.
func (r *rig) losses(n int, pattern ...Packet) []float64 {
	lost := make([]float64, len(pattern))
	for range n {
		for i, p := range pattern {
			if r.offer(p) {
				r.take()
			} else {
				lost[i]++
			}
		}
	}
	for i := range lost {
		lost[i] /= float64(n)
	}
	return lost
}

// stand fills an empty queue to n packets, whatever is dropped on the way.
func (r *rig) stand(n int, p Packet) {
	for n > 0 {
		if r.offer(p) {
			n--
		}
	}
	r.drops = nil
}

func wantNear(t fataler, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Fatalf("%s is %.9g, want %.9g ± %g", what, got, want, tolerance)
	}
}

func wantList[T comparable](t *testing.T, what string, got []T, want ...T) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Fatalf("%s: got %v, want %v", what, got, want)
	}
}
