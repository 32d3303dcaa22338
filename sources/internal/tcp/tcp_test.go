package tcp

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"sort"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/wire/ipv4"
)

const ms = time.Millisecond

// A path is a bottleneck with a drop-tail buffer one way, and a plain delay back. It shares no code with the link model.
type path struct {
	rate          float64
	delay, buffer time.Duration
	// harm returns a packet's extra delay, or a negative one to lose it. It may mark the packet.
	harm func(fromReceiver bool, h *header, packet []byte) time.Duration

	flow      *Flow
	now, busy time.Duration
	flying    []arrival
	// arrived has each payload that reached the receiver, by its first sequence number.
	arrived map[uint32]int
}

type arrival struct {
	at     time.Duration
	packet []byte
}

func newPath(c Config, seed uint64) *path {
	p := &path{rate: 10e6, delay: 20 * ms, buffer: 40 * ms, arrived: map[uint32]int{}}
	c.Src, c.Dst, c.Port, c.MTU, c.Rand, c.Send = 1, 2, 10000, 1500, rand.New(rand.NewPCG(seed, 0)), p.send
	p.flow = NewFlow(c)
	return p
}

func (p *path) send(toReceiver bool, ip *ipv4.Header, tcpHeader []byte, now time.Duration) {
	fromReceiver, size, headers := !toReceiver, ip.Total, append(make([]byte, ipv4.HeaderLen), tcpHeader...)
	ipv4.Put(headers, ip)
	a := arrival{now + p.delay, headers}
	if !fromReceiver {
		if p.busy-now > p.buffer {
			return
		}
		p.busy = max(p.busy, now) + time.Duration(float64(8*size)/p.rate*1e9)
		a.at = p.busy + p.delay
	}
	if p.harm != nil {
		var h header
		h.read(headers)
		extra := p.harm(fromReceiver, &h, a.packet)
		if extra < 0 {
			return
		}
		a.at += extra
	}
	p.flying = slices.Insert(p.flying, sort.Search(len(p.flying), func(i int) bool { return p.flying[i].at > a.at }), a)
}

// run stops at the time end, or sooner if nothing is left to happen.
func (p *path) run(end time.Duration) {
	for {
		if wake := p.flow.Next(); len(p.flying) > 0 && p.flying[0].at <= min(wake, end) {
			a := p.flying[0]
			p.now, p.flying = a.at, p.flying[1:]
			var h header
			if h.read(a.packet); h.payload > 0 {
				p.arrived[h.seq] = h.payload
			}
			p.flow.Receive(a.packet, p.now)
		} else if wake <= end {
			p.now = wake
			p.flow.Wake(wake)
		} else {
			p.now = end
			return
		}
	}
}

// transfer returns when the last byte arrived.
func (p *path) transfer(size int64) (done time.Duration) {
	c := p.flow.Dial(p.now)
	c.Delivered = func(total int64, now time.Duration) {
		if total == size {
			done = now
		}
	}
	c.WriteLast(size, p.now)
	p.run(p.now + time.Hour)
	return done
}

// loseData loses the first transmission of the data segments with these numbers.
func loseData(numbers ...int) func(bool, *header, []byte) time.Duration {
	n := 0
	return func(_ bool, h *header, _ []byte) time.Duration {
		if h.payload > 0 {
			if n++; slices.Contains(numbers, n) {
				return -1
			}
		}
		return 0
	}
}

func TestEveryByteArrivesOnceAndInOrder(t *testing.T) {
	for seed := range uint64(600) {
		r := rand.New(rand.NewPCG(seed, 1))
		config := Config{
			Control: controls[seed%3].name, ECN: r.IntN(2) == 0, MSS: []int{0, 0, 200}[r.IntN(3)],
			Window: []int{0, 0, 1, 20000}[r.IntN(4)], MaxRate: []float64{0, 0, 2e6}[r.IntN(3)], InitialWindow: r.IntN(20),
		}
		p := newPath(config, seed)
		p.delay, p.buffer = time.Duration(r.IntN(100))*ms, time.Duration(1+r.IntN(100))*ms
		loss, reordering := []float64{0, 0.01, 0.1, 0.3}[r.IntN(4)], []float64{0, 0.02, 0.5}[r.IntN(3)]
		outage := time.Duration(r.IntN(2000)) * ms
		outageEnd, stalls := outage+time.Duration(r.IntN(3)*r.IntN(5000))*ms, r.IntN(2) == 0
		const healed = time.Minute
		p.harm = func(_ bool, h *header, packet []byte) time.Duration {
			switch out := p.now >= outage && p.now < outageEnd; {
			case p.now > healed:
			case out && stalls:
				return outageEnd - outage
			case out || r.Float64() < loss:
				return -1
			case h.ecn == ect0 && r.IntN(20) == 0:
				ipv4.SetTOS(packet, ce)
			case r.Float64() < reordering:
				return time.Duration(r.IntN(50_000)) * time.Microsecond
			}
			return 0
		}

		c := p.flow.Dial(0)
		var written, delivered, proven int64
		first := c.sender.own
		c.Delivered = func(total int64, _ time.Duration) {
			for proven < total && p.arrived[first.wire(proven)] > 0 {
				proven += int64(p.arrived[first.wire(proven)])
			}
			if total <= delivered || total != proven || p.arrived[first.wire(total)] > 0 {
				t.Fatalf("seed %d: %d bytes delivered after %d, but the network has brought %d in order", seed, total, delivered, proven)
			}
			delivered = total
		}
		for range 1 + r.IntN(4) {
			size := 1 + r.Int64N(1<<r.IntN(19))
			written += size
			c.Write(size, p.now)
			p.run(p.now + time.Duration(r.IntN(1500))*ms)
		}
		c.Close(p.now)
		p.run(healed + 2*mostTimeout + 5*time.Minute)
		if counts := p.flow.TakeCounts(); delivered != written || counts.Delivered != written || p.flow.Open() != 0 || p.flow.Next() != Never {
			t.Fatalf("seed %d, %+v: %d of %d bytes delivered, %d counted, %d connections open", seed, config, delivered, written, counts.Delivered, p.flow.Open())
		}
	}
}

func TestCompletionTimes(t *testing.T) {
	const rtt, segment, size = 40 * ms, 1200 * time.Microsecond, 1448
	for _, c := range []struct {
		name     string
		config   Config
		segments int64
		harm     func(bool, *header, []byte) time.Duration
		want     time.Duration
		resent   int64
	}{
		{name: "one window", segments: 10, want: 3*rtt/2 + 10*segment},
		{name: "one segment more waits for the first acknowledgement", segments: 11, want: 5*rtt/2 + 2*segment},
		{name: "a larger initial window", config: Config{InitialWindow: 30}, segments: 30, want: 3*rtt/2 + 30*segment},
		{name: "three later segments show a loss", segments: 10, harm: loseData(2), want: 5*rtt/2 + 6*segment, resent: 1},
		{name: "a probe repairs the tail", segments: 10, harm: loseData(10), want: 2*rtt + 9*segment + (rtt + 4*segment + leastTimeout) + segment + rtt/2, resent: 1},
	} {
		c.config.Control = "reno"
		p := newPath(c.config, 1)
		p.harm = c.harm
		got := p.transfer(c.segments * size)
		// The handshake's packets take 0.1 ms. The smoothed round trip, which times a probe, is only estimated here.
		tolerance := 200 * time.Microsecond
		if c.want > leastTimeout {
			tolerance = 5 * ms
		}
		if resent := p.flow.TakeCounts().Retransmissions; (got-c.want).Abs() > tolerance || resent != c.resent {
			t.Errorf("%s: done at %v with %d retransmissions, want %v with %d", c.name, got, resent, c.want, c.resent)
		}
	}
}

func TestTimeoutsBackOff(t *testing.T) {
	p := newPath(Config{Control: "cubic"}, 1)
	var syns, data []time.Duration
	p.harm = func(fromReceiver bool, h *header, _ []byte) time.Duration {
		if h.flags == flagSYN {
			if syns = append(syns, p.now); len(syns) < 8 {
				return -1
			}
		} else if h.payload > 0 {
			data = append(data, p.now)
			return -1
		}
		return 0
	}
	p.flow.Dial(0).Write(100, 0)
	p.run(20 * time.Minute)
	if got := fmt.Sprint(syns); got != "[0s 1s 2s 3s 4s 5s 7s 11s]" {
		t.Errorf("SYNs at %s", got)
	}
	// After the segment and its probe, the first timeout is a round trip and 200 ms.
	for i, want := 2, 240*ms; i < len(data); i, want = i+1, min(2*want, mostTimeout) {
		if gap := data[i] - data[i-1]; (gap - want).Abs() > want/100 {
			t.Fatalf("transmission %d came after %v, want %v", i, gap, want)
		}
	}
	if len(data) < 15 {
		t.Errorf("only %d transmissions", len(data))
	}
}

func TestRates(t *testing.T) {
	const linkRate = 10e6 * 1448 / 1500
	mark := func(_ bool, h *header, packet []byte) time.Duration {
		if h.ecn == ect0 && h.seq/1448%400 == 0 {
			ipv4.SetTOS(packet, ce)
		}
		return 0
	}
	for _, c := range []struct {
		name      string
		config    Config
		harm      func(bool, *header, []byte) time.Duration
		low, high float64
		lossless  bool
	}{
		{name: "reno fills the link", config: Config{Control: "reno"}, low: 0.98 * linkRate, high: linkRate},
		{name: "cubic fills the link", config: Config{Control: "cubic"}, low: 0.98 * linkRate, high: linkRate},
		{name: "bbr leaves 2% for its probes", config: Config{Control: "bbr"}, low: 0.95 * linkRate, high: 0.99 * linkRate},
		{name: "max_rate", config: Config{Control: "cubic", MaxRate: 1e6}, low: 0.099 * linkRate, high: 0.101 * linkRate, lossless: true},
		{name: "window", config: Config{Control: "cubic", Window: 14480}, low: 14480 * 8 / 0.0425, high: 14480 * 8 / 0.0412, lossless: true},
		// Mathis et al.: √(3/2p) segments in a round trip, less the round that each reduction takes.
		{name: "marks", config: Config{Control: "reno", ECN: true}, harm: mark, low: 0.85 * 24.5 * 1448 * 8 / 0.042, high: 24.5 * 1448 * 8 / 0.042, lossless: true},
	} {
		p := newPath(c.config, 1)
		p.harm = c.harm
		p.flow.Dial(0).Write(Endless, 0)
		p.run(5 * time.Second)
		p.flow.TakeCounts()
		p.run(35 * time.Second)
		counts := p.flow.TakeCounts()
		if rate := float64(counts.Delivered) * 8 / 30; rate < c.low || rate > 1.002*c.high || c.lossless && counts.Retransmissions > 0 {
			t.Errorf("%s: %.0f bit/s with %d retransmissions, want %.0f to %.0f", c.name, rate, counts.Retransmissions, c.low, c.high)
		}
	}
}

func TestAStallIsNotTakenForCongestion(t *testing.T) {
	p := newPath(Config{Control: "reno", Window: 30000}, 1)
	c := p.flow.Dial(0)
	c.Write(Endless, 0)
	p.run(time.Second)
	before := p.flow.window
	for i := range p.flying {
		p.flying[i].at += time.Second
	}
	p.busy += time.Second
	p.buffer = time.Minute
	p.run(1900 * ms)
	if p.flow.window != 1 {
		t.Fatalf("the window is %d in the stall, want 1", p.flow.window)
	}
	p.run(2100 * ms)
	if p.flow.window < before {
		t.Errorf("the window went from %d to %d", before, p.flow.window)
	}
}

func TestLossAloneIsNeverTakenForReordering(t *testing.T) {
	for seed := range uint64(30) {
		p, r := newPath(Config{Control: controls[seed%3].name}, seed), rand.New(rand.NewPCG(seed, 1))
		p.harm = func(_ bool, h *header, _ []byte) time.Duration {
			if h.payload > 0 && r.IntN(10) == 0 {
				return -1
			}
			return 0
		}
		c := p.flow.Dial(0)
		c.Write(Endless, 0)
		if p.run(10 * time.Second); c.sender.rack.reorders {
			t.Errorf("seed %d: the sender believes that the path reorders", seed)
		}
	}
}

func TestShortConnectionsLeaveNothingBehind(t *testing.T) {
	p := newPath(Config{Control: "cubic", PortOffset: lastPort - firstPort - 100}, 1)
	ports := map[uint16]bool{}
	for i := range 2000 {
		c := p.flow.Dial(p.now)
		ports[c.port] = true
		c.WriteLast(3000, p.now)
		if p.run(p.now + 50*ms); i%10 == 0 {
			c.Abort(p.now)
		}
	}
	p.run(p.now + time.Second)
	if made := len(p.flow.spare); len(ports) != 2000 || p.flow.Open() != 0 || made > 3 {
		t.Errorf("%d ports, %d connections still open, %d ever made", len(ports), p.flow.Open(), made)
	}
}

func TestChecksumsCoverAPayloadOfZeros(t *testing.T) {
	p := newPath(Config{Control: "reno", ECN: true, DSCP: 10}, 1)
	lose := loseData(3, 5, 7)
	p.harm = func(fromReceiver bool, h *header, packet []byte) time.Duration {
		whole := append(bytes.Clone(packet), make([]byte, h.payload)...)
		ip, err := ipv4.Parse(whole)
		pseudo := slices.Concat(whole[12:20], []byte{0, ipv4.TCP}, be.AppendUint16(nil, uint16(len(whole)-20)), whole[20:])
		if err != nil || ip.Total != len(whole) || ipv4.Checksum(pseudo) != 0 {
			t.Fatalf("bad packet % x: %v", packet, err)
		}
		return lose(fromReceiver, h, packet)
	}
	if p.transfer(20001) == 0 {
		t.Error("the transfer did not end")
	}
}
