package fabric

import (
	"bytes"
	"encoding/binary"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/wire/ipv4"
	"github.com/queuelab/queuelab/router/queue"
)

func udpTo(dst uint32, ttl uint8, size int) []byte {
	packet := make([]byte, size)
	ipv4.Put(packet, &ipv4.Header{Total: size, Protocol: ipv4.UDP, Src: plan.IP(0), Dst: dst, DstPort: plan.Port(0)})
	for packet[8] > ttl {
		ipv4.Hop(packet)
	}
	return packet
}

func TestRoutersAnswerWithICMP(t *testing.T) {
	for name, c := range map[string]struct {
		packet []byte
		from   int
		want   ipv4.Message
	}{
		"TTL 1":        {udpTo(plan.IP(3), 1, 60), 1, ipv4.TimeExceeded},
		"TTL 2":        {udpTo(plan.IP(3), 2, 60), 2, ipv4.TimeExceeded},
		"to a router":  {udpTo(plan.IP(2), 2, 60), 2, ipv4.PortUnreachable},
		"to elsewhere": {udpTo(plan.IP(99), 9, 60), 1, ipv4.HostUnreachable},
	} {
		r := newRig(t, line(2, plan.Link{Rate: 1e6, Delay: ms}))
		r.FromHost(0, c.packet, 0)
		r.Advance(time.Second)
		if len(r.got) != 1 || r.Held() != 0 {
			t.Fatalf("%s: %d packets came out and %d stayed", name, len(r.got), r.Held())
		}
		answer := r.got[0].data
		h, err := ipv4.Parse(answer)
		if m := ipv4.Message(binary.BigEndian.Uint16(answer[20:])); err != nil || r.got[0].link != 1 || h.Src != plan.IP(c.from) || m != c.want {
			t.Errorf("%s: answered % x", name, answer)
		}
	}
}

// Behind the large packet, each small one reaches a full buffer just as the one before it leaves.
func TestADepartureMakesRoomForAnArrivalAtTheSameInstant(t *testing.T) {
	for delay := range time.Duration(10) {
		p := line(3, plan.Link{Rate: 1e6, Delay: delay * ms, Buffer: queue.Limit{Packets: 100}})
		p.Links[trunk+2].Buffer.Packets = 1
		r := newRig(t, p)
		r.send(1000, 0)
		for range 20 {
			r.send(500, 0)
		}
		if r.Advance(time.Second); len(r.got) != 21 {
			t.Errorf("with %d ms of delay, %d of 21 packets arrived", delay, len(r.got))
		}
	}
}

// Routers that run apart, each as late as it likes within the links' delay,
// must give the very times of one network that has all the links.
func TestLateRoutersKeepTheSchedule(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := line(3, plan.Link{Rate: 1e6, Delay: 5 * ms, Buffer: queue.Limit{Packets: 4}})
		whole := newRig(t, p)
		var got []time.Duration
		routers := make([]*Network, 4)
		for node := 1; node <= 3; node++ {
			var err error
			routers[node], err = New(p, Group{node}, nil, func(link int, packet *Packet) {
				if to := p.Links[link].To; to <= 3 {
					var shim [plan.ShimBytes]byte
					packet.Put(shim[:])
					routers[to].FromRouter(link, packet.Data, ReadSchedule(shim[:]))
				} else {
					got = append(got, packet.Due)
				}
				routers[node].Free(packet)
			})
			if err != nil {
				t.Fatal(err)
			}
		}
		for now := time.Duration(0); now < 320*ms; now += ms {
			if now < 100*ms && rapid.Bool().Draw(t, "send") {
				packet := udpTo(plan.IP(4), 64, rapid.IntRange(40, 1500).Draw(t, "size"))
				whole.FromHost(0, packet, now)
				routers[1].FromHost(0, packet, now)
			}
			for node := 3; node >= 1; node-- {
				routers[node].Advance(now - time.Duration(rapid.IntRange(0, 3).Draw(t, "late"))*ms)
			}
		}
		if whole.Advance(time.Second); !slices.Equal(got, whole.dues()) {
			t.Fatalf("due at %v, want %v", got, whole.dues())
		}
	})
}

func TestNothingLeavesBeforeNextOutput(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := line(rapid.IntRange(1, 4).Draw(t, "routers"), plan.Link{Buffer: queue.Limit{Packets: 20}})
		for i := range p.Links {
			l := &p.Links[i]
			l.Rate = rapid.SampledFrom([]float64{1e6, 1e7, 1e9}).Draw(t, "rate")
			l.Delay = time.Duration(rapid.IntRange(0, 3).Draw(t, "delay")) * ms
			l.Jitter, l.Reorder = l.Delay/2, rapid.Bool().Draw(t, "reorder")
			l.Changes = rapid.SampledFrom([][]plan.Change{nil, {{At: 9 * ms, Rate: plan.Some(1e9), Delay: plan.Some(0 * ms)}}}).Draw(t, "changes")
		}
		var n *Network
		var promised time.Duration
		n, err := New(p, AllRouters, nil, func(_ int, packet *Packet) {
			if packet.Due < promised {
				t.Fatalf("a packet was due at %v, before %v", packet.Due, promised)
			}
			n.Free(packet)
		})
		if err != nil {
			t.Fatal(err)
		}
		for now := time.Duration(0); now < 200*ms; now += 500 * us {
			if n.Advance(now); now < 15*ms && rapid.Bool().Draw(t, "send") {
				promised = 0
				dst := plan.IP(rapid.IntRange(1, len(p.Nodes)).Draw(t, "to"))
				n.FromHost(0, udpTo(dst, rapid.ByteRange(1, 9).Draw(t, "ttl"), rapid.IntRange(40, 1500).Draw(t, "size")), now)
			}
			promised = max(promised, n.NextOutput())
		}
	})
}

func TestCaptureHasDeparturesAndDrops(t *testing.T) {
	var n *Network
	n, err := New(line(2, plan.Link{Rate: 8e6, Buffer: queue.Limit{Packets: 1}}), AllRouters, []int{trunk}, func(_ int, p *Packet) { n.Free(p) })
	if err != nil {
		t.Fatal(err)
	}
	for range 3 {
		n.FromHost(0, udpTo(plan.IP(3), 64, 1000), 0)
	}
	report := &telemetry.Report{End: time.Second}
	n.Collect(report)
	c := report.Captured
	if len(c) != 3 || c[0].Reason != "" || c[1].Reason != "overflow" || c[2].At != ms || !bytes.Equal(c[2].Data, udpTo(plan.IP(3), 63, 1000)) {
		t.Errorf("captured %+v", c)
	}
}

func TestLentPacketsAreWholeAndMakeNoGarbage(t *testing.T) {
	var n *Network
	n, err := New(line(2, plan.Link{Rate: 1e9, Buffer: queue.Limit{Packets: 100}}), AllRouters, []int{trunk}, func(_ int, p *Packet) { n.Free(p) })
	if err != nil {
		t.Fatal(err)
	}
	var sent, want [][]byte
	for size := 100; size <= 1500; size += 100 {
		sent, want = append(sent, udpTo(plan.IP(3), 64, size)), append(want, udpTo(plan.IP(3), 63, size))
	}
	var now time.Duration
	batch := func() {
		for _, packet := range sent {
			n.FromHost(0, packet, now)
		}
		now += ms
		n.Advance(now)
		if !slices.EqualFunc(n.LendCaptured(1), want, func(c telemetry.Captured, data []byte) bool { return bytes.Equal(c.Data, data) }) {
			t.Fatalf("the batch at %v is not what was sent", now)
		}
	}
	if allocations := testing.AllocsPerRun(100, batch); allocations > 0 {
		t.Errorf("a batch takes %v allocations", allocations)
	}
}

func FuzzAnyBytesAreForwardedOrCounted(f *testing.F) {
	good := udpTo(plan.IP(3), 64, 60)
	f.Add(good)
	f.Add(good[:30])
	f.Add(udpTo(plan.IP(1), 1, 1500))
	f.Add(udpTo(plan.IP(3), 64, 1501))
	f.Add([]byte{})
	f.Fuzz(func(t *testing.T, packet []byte) {
		r := newRig(t, line(2, plan.Link{Rate: 1e6}))
		r.FromHost(0, packet, 0)
		c := counts(r.finish(time.Second), 0)
		if c.Arrivals != 1 || c.Departures+int64(len(c.Drops)) != 1 || r.Held() != 0 {
			t.Errorf("counted %+v, with %d packets held", c, r.Held())
		}
	})
}
