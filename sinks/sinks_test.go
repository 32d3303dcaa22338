package sinks

import (
	"errors"
	"net"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/pion/rtp"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/system/clock"
	"github.com/queuelab/queuelab/internal/testkit/nstest"
	"github.com/queuelab/queuelab/internal/wire/datagram"
)

func TestMain(m *testing.M) { nstest.Main(m) }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

var sinkAddr = netip.AddrPortFrom(plan.Addr(1), plan.Port(0))

// A bench is the sink of one flow and a socket in its source's place, both on loopback.
type bench struct {
	*Host
	t      *testing.T
	clock  clock.Lab
	source datagram.Socket
	writer *datagram.Writer
}

func newBench(t *testing.T, kind plan.Kind) *bench {
	lo, err := netlink.LinkByName("lo")
	must(t, err)
	must(t, netlink.LinkSetUp(lo))
	for node := range 2 {
		must(t, netlink.AddrReplace(lo, &netlink.Addr{IPNet: netlink.NewIPNet(plan.Addr(node).AsSlice())}))
	}
	flow := plan.Flow{Kind: kind, Dst: 1, Datagrams: plan.Datagrams{Rate: 1e3, Size: 1400}, TCP: plan.TCP{CC: "reno"}}
	b := &bench{t: t, clock: clock.Lab{Epoch: clock.Monotonic()}, writer: datagram.NewWriter(1500)}
	b.Host, err = Open(&plan.Plan{MTU: 1500, Flows: []plan.Flow{flow}}, 1)
	must(t, err)
	b.source, err = datagram.Listen(netip.AddrPortFrom(plan.Addr(0), datagram.SourcePort))
	must(t, err)
	t.Cleanup(func() { must(t, b.Close()); must(t, b.source.Close()) })
	return b
}

func (b *bench) send(tos uint8, payload []byte) {
	if b.writer.Add(sinkAddr, tos, payload); b.writer.Flush(b.source) != 1 {
		b.t.Fatal("the socket refused a packet")
	}
}

func (b *bench) collect() (r telemetry.Report) {
	must(b.t, b.Collect(&r))
	return r
}

func plain(seq int64, size int) []byte {
	payload := make([]byte, size-datagram.Overhead)
	datagram.PutPlain(payload, seq)
	return payload
}

func TestCollectHasAllThatCameWithTheKernelsTime(t *testing.T) {
	b := newBench(t, plan.KindUDP)
	b.Start(b.clock)
	time.Sleep(50 * time.Millisecond) // the kernel turns timestamps on in the background
	for seq := int64(1 << 40); seq < 1<<40+5; seq++ {
		const slack = 5 * time.Microsecond
		before := b.clock.Now()
		b.send(0, plain(seq, 1400))
		after := b.clock.Now()
		time.Sleep(2 * time.Millisecond)
		if r := b.collect().Received; len(r) != 1 || r[0].Seq != seq || r[0].Size != 1400 || r[0].At < before-slack || r[0].At > after+slack {
			t.Fatalf("sent between %v and %v, got %+v", before, after, r)
		}
	}
}

func TestOverflowIsCounted(t *testing.T) {
	b := newBench(t, plan.KindUDP)
	const n = 20000
	for seq := range int64(n) {
		b.send(0, plain(seq, 1400))
	}
	b.Start(b.clock)
	r := b.collect()
	if drops := r.Health.KernelDrops; drops == 0 || drops+int64(len(r.Received)) != n || len(r.Received) < b.pollers[0].sinks[0].capacity {
		t.Errorf("%d received and %d dropped of %d", len(r.Received), drops, n)
	}
	b.send(0, plain(n, 1400))
	if again := b.collect().Health.KernelDrops; again != 0 {
		t.Errorf("%d drops counted again", again)
	}
}

func TestStrayPacketsAreIgnored(t *testing.T) {
	for _, kind := range []plan.Kind{plan.KindUDP, plan.KindVoice, plan.KindVideo, plan.KindAudio} {
		t.Run(string(kind), func(t *testing.T) {
			b := newBench(t, kind)
			b.Start(b.clock)
			for _, junk := range []string{"", "\x80", "\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff"} {
				b.send(0, []byte(junk))
			}
			other, err := net.DialUDP("udp4", nil, net.UDPAddrFromAddrPort(sinkAddr))
			must(t, err)
			defer other.Close()
			_, err = other.Write(plain(0, 100))
			must(t, err)
			if r := b.collect().Received; len(r) != 0 {
				t.Errorf("recorded %+v", r)
			}
		})
	}
}

func TestRTPNumbersAreExtended(t *testing.T) {
	b := newBench(t, plan.KindVoice)
	b.Start(b.clock)
	for _, seq := range []int64{1, 0, 30000, 65534, 65537, 65535, 120000, 131072} {
		payload, err := rtp.Header{Version: 2, SequenceNumber: uint16(seq), Timestamp: uint32(160 * seq)}.Marshal()
		must(t, err)
		b.send(0, payload)
		if r := b.collect().Received; len(r) != 1 || r[0].Seq != seq {
			t.Fatalf("sent %d, got %+v", seq, r)
		}
	}
}

func TestAudioReportsAMarkAsALossEvent(t *testing.T) {
	b := newBench(t, plan.KindAudio)
	b.Start(b.clock)
	reader := datagram.NewReader(datagram.FeedbackBytes)
	for seq, tos := range []uint8{datagram.ECT0, datagram.CE} {
		payload := make([]byte, 100)
		datagram.Audio{Session: 5, Seq: int64(seq), Sent: 77, RTT: time.Minute}.Put(payload)
		b.send(tos, payload)
		// Nothing collects here: the sink must answer by itself.
		for fds := []unix.PollFd{{Fd: int32(b.source), Events: unix.POLLIN}}; ; {
			if _, err := unix.Poll(fds, 10000); err == nil {
				break
			}
		}
		messages, err := reader.Read(b.source)
		if err != nil || len(messages) != 1 {
			t.Fatalf("%d reports: %v", len(messages), err)
		}
		f, ok := datagram.ParseFeedback(messages[0].Payload)
		if !ok || f.Session != 5 || f.Echo != 77 || int(f.LossEvents) != seq || (f.LossEventRate > 0) != (tos == datagram.CE) {
			t.Errorf("after TOS %d: %+v", tos, f)
		}
	}
}

func TestGoodputIsExactOverConnections(t *testing.T) {
	b := newBench(t, plan.KindTCP)
	b.Start(b.clock)
	var got int64
	var conns []*net.TCPConn
	for i := range int64(3) {
		conn, err := net.DialTCP("tcp4", &net.TCPAddr{IP: plan.Addr(0).AsSlice()}, net.TCPAddrFromAddrPort(sinkAddr))
		must(t, err)
		defer conn.Close()
		conns = append(conns, conn)
		_, err = conn.Write(make([]byte, 10e6))
		must(t, err)
		for deadline := time.Now().Add(10 * time.Second); got < (i+1)*10e6 && time.Now().Before(deadline); time.Sleep(time.Millisecond) {
			for _, g := range b.collect().Goodput {
				got += g.Bytes
			}
		}
	}
	if got != 30e6 || len(b.collect().Goodput) != 0 {
		t.Errorf("counted %d bytes", got)
	}
	must(t, conns[0].SetReadDeadline(time.Now().Add(10*time.Second)))
	if _, err := conns[0].Read(make([]byte, 1)); !errors.Is(err, unix.ECONNRESET) {
		t.Errorf("a superseded connection was not reset: %v", err)
	}
}

// Were they merged, the time in which the earlier ones arrived would be left out of the throughput.
func TestConnectionsWithinOneReportKeepTheirOwnLastBytes(t *testing.T) {
	b := newBench(t, plan.KindTCP)
	b.Start(b.clock)
	const gap = 50 * time.Millisecond
	for _, size := range []int{1000, 2000} {
		conn, err := net.DialTCP("tcp4", &net.TCPAddr{IP: plan.Addr(0).AsSlice()}, net.TCPAddrFromAddrPort(sinkAddr))
		must(t, err)
		defer conn.Close()
		_, err = conn.Write(make([]byte, size))
		must(t, errors.Join(err, conn.CloseWrite(), conn.SetReadDeadline(time.Now().Add(10*time.Second))))
		if _, err := conn.Read(make([]byte, 1)); !errors.Is(err, unix.ECONNRESET) {
			t.Fatalf("the sink did not end the connection: %v", err)
		}
		time.Sleep(gap)
	}
	// The kernel counts the FIN as a byte.
	if g := b.collect().Goodput; len(g) != 2 || g[0].Bytes != 1001 || g[1].Bytes != 2001 || g[1].Last-g[0].Last < gap/2 {
		t.Errorf("the records are %+v", g)
	}
}

func TestTransfersWithinOneReportKeepTheirSpansApart(t *testing.T) {
	const ms = time.Millisecond
	flow := &plan.Flow{Spans: []plan.Span{{Start: 0, Stop: 10 * ms}, {Start: 20 * ms, Stop: 30 * ms}, {Start: 40 * ms, Stop: 50 * ms}}}
	sink := &transferSink{socket: &tcpSink{flow: flow}}
	for _, at := range []time.Duration{5 * ms, 15 * ms, 45 * ms} {
		sink.count(100, at)
	}
	var r telemetry.Report
	must(t, sink.collect(&r))
	if want := []telemetry.Goodput{{Bytes: 200, Last: 15 * ms}, {Bytes: 100, Last: 45 * ms}}; !slices.Equal(r.Goodput, want) {
		t.Errorf("the records are %+v, want %+v", r.Goodput, want)
	}
}
