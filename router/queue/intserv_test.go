package queue_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/plan/reserve"
	"github.com/queuelab/queuelab/internal/wire/dscp"
	"github.com/queuelab/queuelab/router/queue"
	"github.com/queuelab/queuelab/router/queue/queuetest"
)

func intservAdmit(m queue.Manager, f queue.Flow, class reserve.Class, rate float64) {
	r := reserve.Request{
		Op: reserve.Test, Class: class, Flow: reserve.Key{Dst: f.Dst, Port: f.DstPort, Protocol: f.Protocol},
		Rate: rate, TokenRate: rate, Bucket: 1500, MaxPacket: 1500, Packets: 2, Bytes: 3000,
	}
	if h := m.(reserve.Handler); h.Reserve(r, 0).Granted {
		r.Op = reserve.Install
		h.Reserve(r, 0)
	}
}

func TestIntServConforms(t *testing.T) {
	reserveTwoInThree := func(m queue.Manager, flows []queue.Flow) error {
		for i, f := range flows {
			if i%3 < 2 {
				intservAdmit(m, f, reserve.Class(i%3), 20e3)
			}
		}
		return nil
	}
	queuetest.Conform(t, queue.Spec{Kind: "intserv"}, queuetest.Options{})
	for _, args := range []queue.Args{nil, {"cl_drop": {Text: "tail"}}, {"trust_marks": {Number: 1}}} {
		queuetest.Conform(t, queue.Spec{Kind: "intserv", Args: args}, queuetest.Options{Prepare: reserveTwoInThree})
	}
}

func intservEnv(drop func(*queue.Packet, queue.Reason)) queue.Env {
	return queue.Env{
		Limit: queue.Limit{Packets: 7000}, MTU: 1500, Drop: drop,
		Rate: func() float64 { return 1e9 }, Rand: rand.New(rand.NewPCG(1, 2)),
	}
}

func TestIntServMarksOnlyReservedFlowsAndIgnoresOthersMarks(t *testing.T) {
	m, err := queue.New(queue.Spec{Kind: "intserv"}, intservEnv(nil))
	if err != nil {
		t.Fatal(err)
	}
	reserved := queue.Flow{Dst: 1, DstPort: 1, Protocol: 17}
	intservAdmit(m, reserved, reserve.Guaranteed, 1e6)
	for _, p := range []*queue.Packet{
		{ID: 0, Size: 100, DSCP: dscp.Reserved, Flow: queue.Flow{Dst: 1, DstPort: 1, Protocol: 6}},
		{ID: 1, Size: 100, DSCP: dscp.ReservedOut, Flow: reserved},
		{ID: 2, Size: 100, DSCP: dscp.Reserved, Flow: reserved},
	} {
		m.Enqueue(p, 0)
	}
	for _, want := range []queue.Packet{{ID: 1, DSCP: dscp.Reserved}, {ID: 0, DSCP: dscp.Reserved}, {ID: 2, DSCP: dscp.ReservedOut}} {
		if p, _ := m.Dequeue(0); p.ID != want.ID || p.DSCP != want.DSCP {
			t.Errorf("packet %d left with DSCP %d, want packet %d with %d", p.ID, p.DSCP, want.ID, want.DSCP)
		}
	}
}

func TestIntServRefusesSettingsThatMakeNoSense(t *testing.T) {
	for _, c := range []struct {
		param string
		value queue.Value
	}{
		{"partitions", queue.Value{List: []float64{1, 2}}},
		{"partitions", queue.Value{List: []float64{0, 0, 0}}},
		{"max_window", queue.Value{Number: 1e-4}},
	} {
		_, err := queue.New(queue.Spec{Kind: "intserv", Args: queue.Args{c.param: c.value}}, intservEnv(nil))
		if err == nil || !strings.Contains(err.Error(), c.param) {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}

// intservLoad returns a step that offers one packet to a warm link of 1 Gbit/s,
// which is loaded to 110% by flows of the three services in equal numbers.
func intservLoad(tb testing.TB, flows int) (step func()) {
	var free []*queue.Packet
	for id := range int32(7001) {
		free = append(free, &queue.Packet{ID: id, Size: 1000})
	}
	m, err := queue.New(queue.Spec{Kind: "intserv"}, intservEnv(func(p *queue.Packet, _ queue.Reason) { free = append(free, p) }))
	if err != nil {
		tb.Fatal(err)
	}
	for port := range flows {
		if port%3 < 2 {
			intservAdmit(m, queue.Flow{DstPort: uint16(port)}, reserve.Class(port%3), 1e9/float64(flows))
		}
	}
	const transmission = 8 * time.Microsecond
	var now, idleAt time.Duration
	random := rand.New(rand.NewPCG(3, 4))
	step = func() {
		for now += transmission * 10 / 11; idleAt <= now; idleAt += transmission {
			if p, _ := m.Dequeue(idleAt); p != nil {
				free = append(free, p)
			}
		}
		p := free[len(free)-1]
		free, p.Flow.DstPort = free[:len(free)-1], uint16(random.IntN(flows))
		m.Enqueue(p, now)
	}
	for range 500_000 {
		step()
	}
	return step
}

func TestIntServDoesNotAllocateOnceWarm(t *testing.T) {
	step := intservLoad(t, 1000)
	perThousand := testing.AllocsPerRun(100, func() {
		for range 1000 {
			step()
		}
	})
	if perThousand > 0 {
		t.Errorf("%g allocations for 1,000 packets", perThousand)
	}
}

func BenchmarkIntServ(b *testing.B) {
	for _, flows := range []int{10, 100, 1000} {
		b.Run(fmt.Sprint(flows, "flows"), func(b *testing.B) {
			step := intservLoad(b, flows)
			b.ReportAllocs()
			for b.Loop() {
				step()
			}
		})
	}
}
