package intserv

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/plan/reserve"
)

const (
	kbit = 125 // the paper's packet, in bytes
	ms   = time.Millisecond
	// slot is the time of one such packet on the paper's link of 10 Mbit/s.
	slot = 100 * time.Microsecond
)

// A rig is a node with the paper's settings, and a record of what it did.
type rig struct {
	*Node
	now     time.Duration
	portOf  []uint16 // by ID
	dropped []int32
	fates   []Fate
}

func newRig(change func(*Config)) *rig {
	r := &rig{}
	cfg := Config{
		Alpha: 1, BestEffortWeight: 1, OutWeight: 1, Mu: 0.9, MTU: kbit,
		Estimate: Estimation{Interval: ms, WindowBits: 100e3, MaxWindow: time.Second, Loss: 1e-3},
		Rate:     func() float64 { return 10e6 },
		Rand:     rand.New(rand.NewPCG(1, 2)),
		Drop:     func(id int32, why Fate) { r.dropped, r.fates = append(r.dropped, id), append(r.fates, why) },
	}
	cfg.Guaranteed, cfg.ControlledLoad, cfg.BestEffort = Split(Room{Packets: 1750}, kbit, [3]float64{250, 500, 1000})
	if change != nil {
		change(&cfg)
	}
	r.Node = New(cfg)
	return r
}

func guaranteed(port uint16, rate float64, packets int) reserve.Request {
	return reserve.Request{
		Class: reserve.Guaranteed, Flow: reserve.Key{Port: port}, Rate: rate, TokenRate: rate,
		Packets: packets, Bytes: packets * kbit, MaxPacket: kbit,
	}
}

func controlled(port uint16, peak float64) reserve.Request {
	return reserve.Request{Class: reserve.ControlledLoad, Flow: reserve.Key{Port: port}, Rate: peak, TokenRate: peak, Bucket: kbit, MaxPacket: kbit}
}

func (r *rig) do(op reserve.Op, req reserve.Request) reserve.Reply {
	req.Op = op
	return r.Reserve(req, r.now)
}

func (r *rig) send(port uint16, size int, marked bool) {
	r.portOf = append(r.portOf, port)
	r.Enqueue(Packet{ID: int32(len(r.portOf) - 1), Size: size, To: reserve.Key{Port: port}, Marked: marked}, r.now)
}

func (r *rig) burst(port uint16, count int, marked bool) {
	for range count {
		r.send(port, kbit, marked)
	}
}

type departure struct {
	id   int32
	port uint16
	how  Profile
}

// run lets the link work for a number of slots.
func (r *rig) run(slots int) (left []departure) {
	for range slots {
		if id, how, ok := r.Dequeue(r.now); ok {
			left = append(left, departure{id, r.portOf[id], how})
		}
		r.now += slot
	}
	return left
}

func count(left []departure, port uint16, how Profile) (n int) {
	for _, d := range left {
		if d.port == port && d.how == how {
			n++
		}
	}
	return n
}

func ids(left []departure) (all []int32) {
	for _, d := range left {
		all = append(all, d.id)
	}
	return all
}

func wantIDs(t *testing.T, what string, got []int32, want ...int32) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("%s %v, want %v", what, got, want)
	}
}
