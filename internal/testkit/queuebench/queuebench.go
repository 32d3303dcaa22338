// Package queuebench is the workload by which buffer managers are timed. It
// runs in virtual time, and the caller holds the stopwatch.
package queuebench

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"syscall"
	"time"

	"github.com/queuelab/queuelab/internal/wire/dscp"
	"github.com/queuelab/queuelab/router/queue"
)

const (
	size = 1000
	// At this rate a queue of 1,000 packets is 20 ms long, which is above the
	// targets of the managers that control delay.
	rate = 400e6
	slot = time.Duration(8 * size * float64(time.Second) / rate)
	// One pair in so many has a second arrival. The overload keeps the queue
	// standing where the manager drops that share, so its drop path is timed too.
	overloadEvery = 64
	smallestQueue = 64
	warmUp        = 200_000
	mostFlows     = 50_000
)

// A Workload is a manager on a slightly overloaded link.
type Workload struct {
	// Arrivals, Departures and Drops count from the end of the warm-up.
	Arrivals, Departures, Drops int

	manager queue.Manager
	now     time.Duration
	pairs   uint
	flows   []source
	turn    int
	packets []packet
	free    []int32
}

type source struct {
	flow     queue.Flow
	dscp     uint8
	ecn      queue.ECN
	sequence uint16
}

type packet struct {
	queue.Packet
	rtp [12]byte
}

// New builds the manager with a buffer of one packet for each flow, and at least
// 64, and runs it into its steady state. The flows take turns, and among them
// are all classes, delay hints and kinds of ECN.
func New(spec queue.Spec, flows int) (*Workload, error) {
	if flows < 1 || flows > mostFlows {
		return nil, fmt.Errorf("%d flows are out of range: give from 1 to %d", flows, mostFlows)
	}
	depth := max(flows, smallestQueue)
	w := &Workload{flows: sources(flows), packets: make([]packet, depth+1)}
	for i := range w.packets {
		p := &w.packets[i]
		p.rtp[0] = 0x80
		p.Packet = queue.Packet{ID: int32(i), Size: size, Payload: p.rtp[:]}
		w.free = append(w.free, p.ID)
	}
	var err error
	w.manager, err = queue.New(spec, queue.Env{
		Limit: queue.Limit{Bytes: depth * size}, MTU: size,
		Rate: func() float64 { return rate },
		Rand: rand.New(rand.NewPCG(1, 1)),
		Drop: func(p *queue.Packet, _ queue.Reason) {
			w.Drops++
			w.free = append(w.free, p.ID)
		},
	})
	if err != nil {
		return nil, err
	}
	for range depth {
		w.arrive()
	}
	w.Run(warmUp)
	w.Arrivals, w.Departures, w.Drops = 0, 0, 0
	return w, nil
}

func sources(n int) []source {
	classes := []uint8{dscp.Default, dscp.High, dscp.Low, dscp.Plus, dscp.Minus, dscp.LowOut}
	random := rand.New(rand.NewPCG(2, 2))
	all := make([]source, n)
	for i := range all {
		s := &all[i]
		s.flow = queue.Flow{Src: 0xc6120001, Dst: 0xc6120101, SrcPort: 40000, DstPort: 5000 + uint16(i), Protocol: syscall.IPPROTO_UDP}
		s.dscp = classes[i%len(classes)]
		if i%7 >= 5 {
			s.dscp = dscp.FromHint(1 + random.IntN(dscp.MaxHint))
		}
		s.ecn = [...]queue.ECN{queue.NotECT, queue.NotECT, queue.ECT0, queue.NotECT, queue.ECT1}[i%5]
	}
	return all
}

// Run does n pairs of an enqueue and a dequeue. It allocates nothing itself.
func (w *Workload) Run(n int) {
	for range n {
		w.now += slot
		if p, _ := w.manager.Dequeue(w.now); p != nil {
			w.Departures++
			w.free = append(w.free, p.ID)
		}
		w.arrive()
		if w.pairs++; w.pairs%overloadEvery == 0 {
			w.arrive()
		}
	}
}

// Backlog returns the number of packets that the manager holds.
func (w *Workload) Backlog() int { return len(w.packets) - len(w.free) }

func (w *Workload) arrive() {
	if len(w.free) == 0 {
		panic("queuebench: the manager holds more than its limit; queuetest.Conform shows where")
	}
	p := &w.packets[w.free[len(w.free)-1]]
	w.free = w.free[:len(w.free)-1]
	s := &w.flows[w.turn]
	if w.turn++; w.turn == len(w.flows) {
		w.turn = 0
	}
	s.sequence++
	binary.BigEndian.PutUint16(p.rtp[2:], s.sequence)
	p.Flow, p.DSCP, p.ECN, p.Arrived = s.flow, s.dscp, s.ecn, w.now
	w.Arrivals++
	w.manager.Enqueue(&p.Packet, w.now)
}
