package sources

import (
	"encoding/binary"
	"fmt"
	"net"
	"runtime"
	"testing"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/system/clock"
	"github.com/queuelab/queuelab/internal/testkit/nstest"
	"github.com/queuelab/queuelab/internal/video/media"
	"github.com/queuelab/queuelab/sinks"
)

func TestMain(m *testing.M) { nstest.Main(m) }

const ms = time.Millisecond

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// planOf has the flows go from node 0 to node 1, for the whole duration unless they have spans.
func planOf(d time.Duration, flows ...plan.Flow) *plan.Plan {
	for i := range flows {
		flows[i].Name, flows[i].Dst = fmt.Sprint("flow", i), 1
		if flows[i].Spans == nil {
			flows[i].Spans = []plan.Span{{Stop: d}}
		}
	}
	return &plan.Plan{Seed: 1, Duration: d, MTU: 1500, Nodes: make([]plan.Node, 2), Flows: flows}
}

// A lab is the test's namespace as node 0, joined by a veth pair to another as node 1.
type lab struct {
	t      *testing.T
	link   netlink.Link
	source *Host
	sink   *sinks.Host
	clock  clock.Lab
	all    telemetry.Report
}

var macs = [2]net.HardwareAddr{{2, 0, 0, 0, 0, 1}, {2, 0, 0, 0, 0, 2}}

// newLab opens the sinks of listening, which may lack flows of p, and the sources of p.
func newLab(t *testing.T, p, listening *plan.Plan, streams map[int]*media.Stream) *lab {
	l := &lab{t: t}
	home, err := unix.Open("/proc/thread-self/ns/net", unix.O_RDONLY|unix.O_CLOEXEC, 0)
	must(t, err)
	defer unix.Close(home)

	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	must(t, unix.Unshare(unix.CLONE_NEWNET))
	func() {
		defer func() { must(t, unix.Setns(home, unix.CLONE_NEWNET)) }()
		away, err := unix.Open("/proc/thread-self/ns/net", unix.O_RDONLY|unix.O_CLOEXEC, 0)
		must(t, err)
		t.Cleanup(func() { unix.Close(away) })
		must(t, netlink.LinkAdd(&netlink.Veth{LinkAttrs: netlink.LinkAttrs{Name: "eth1"}, PeerName: "eth0", PeerNamespace: netlink.NsFd(home)}))
		setUp(t, 1)
		l.sink, err = sinks.Open(listening, 1)
		must(t, err)
	}()
	l.link = setUp(t, 0)
	t.Cleanup(func() { must(t, l.sink.Close()); must(t, netlink.LinkDel(l.link)) })
	l.source, err = Open(p, 0, streams)
	must(t, err)
	t.Cleanup(func() { must(t, l.source.Close()) })
	return l
}

// setUp configures a node as a lab does its hosts: one address, and a gateway that is on the link by decree.
func setUp(t *testing.T, node int) netlink.Link {
	link, err := netlink.LinkByName(fmt.Sprint("eth", node))
	must(t, err)
	must(t, netlink.LinkSetHardwareAddr(link, macs[node]))
	must(t, netlink.LinkSetGSOMaxSegs(link, 1))
	must(t, netlink.AddrAdd(link, &netlink.Addr{IPNet: netlink.NewIPNet(plan.Addr(node).AsSlice())}))
	must(t, netlink.LinkSetUp(link))
	setGateway(t, link, macs[1-node])
	_, network, _ := net.ParseCIDR(plan.Network.String())
	must(t, netlink.RouteAdd(&netlink.Route{LinkIndex: link.Attrs().Index, Dst: network, Gw: plan.Addr(9).AsSlice(), Flags: unix.RTNH_F_ONLINK}))
	return link
}

func setGateway(t *testing.T, link netlink.Link, mac net.HardwareAddr) {
	must(t, netlink.NeighSet(&netlink.Neigh{LinkIndex: link.Attrs().Index, IP: plan.Addr(9).AsSlice(), HardwareAddr: mac, State: unix.NUD_PERMANENT}))
}

// cut makes node 0's packets vanish without a word, and mend undoes it.
func (l *lab) cut()  { setGateway(l.t, l.link, net.HardwareAddr{2, 0, 0, 0, 0, 9}) }
func (l *lab) mend() { setGateway(l.t, l.link, macs[1]) }

func (l *lab) start() { l.startAt(-50 * ms) }

func (l *lab) startAt(now time.Duration) {
	l.clock = clock.Lab{Epoch: clock.Monotonic() - now}
	l.sink.Start(l.clock)
	l.source.Start(l.clock)
}

func (l *lab) collect() {
	must(l.t, l.source.Collect(&l.all))
	must(l.t, l.sink.Collect(&l.all))
}

// finish waits for the sources to stop by themselves.
func (l *lab) finish() {
	l.source.running.Wait()
	time.Sleep(20 * ms)
	l.collect()
}

func (l *lab) until(what string, done func() bool) {
	l.t.Helper()
	for deadline := time.Now().Add(20 * time.Second); ; time.Sleep(10 * ms) {
		if l.collect(); done() {
			return
		} else if time.Now().After(deadline) {
			l.t.Fatal("gave up waiting for", what)
		}
	}
}

func (l *lab) sent(flow int) (sent []telemetry.Sent) {
	for _, s := range l.all.Sent {
		if int(s.Flow) == flow {
			sent = append(sent, s)
		}
	}
	return sent
}

func (l *lab) received(flow int) (received []telemetry.Received) {
	for _, r := range l.all.Received {
		if int(r.Flow) == flow {
			received = append(received, r)
		}
	}
	return received
}

func (l *lab) unsent(flow int) (sum telemetry.Source) {
	for _, s := range l.all.Sources {
		if s.Flow == flow {
			sum.Shed, sum.Missed = sum.Shed+s.Shed, sum.Missed+s.Missed
		}
	}
	return sum
}

func (l *lab) goodput(flow int) (bytes int64) {
	for _, g := range l.all.Goodput {
		if g.Flow == flow {
			bytes += g.Bytes
		}
	}
	return bytes
}

// A frame is the start of an IP packet on the wire.
type frame []byte

func (f frame) tos() uint8         { return f[1] }
func (f frame) size() int          { return int(binary.BigEndian.Uint16(f[2:])) }
func (f frame) dontFragment() bool { return f[6]&0x40 != 0 }

// capture returns a function that gives the packets sent to each flow's sink since its last call.
func (l *lab) capture() func() map[int][]frame {
	all := binary.NativeEndian.Uint16([]byte{0, unix.ETH_P_ALL})
	fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, int(all))
	must(l.t, err)
	l.t.Cleanup(func() { unix.Close(fd) })
	must(l.t, unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, 4<<20))
	return func() map[int][]frame {
		frames := map[int][]frame{}
		for {
			f := make(frame, 64)
			if _, err := unix.Read(fd, f); err != nil {
				return frames
			}
			if f[0] == 0x45 && binary.BigEndian.Uint32(f[16:]) == plan.IP(1) {
				flow := int(binary.BigEndian.Uint16(f[22:]) - plan.Port(0))
				frames[flow] = append(frames[flow], f)
			}
		}
	}
}

// throttle puts the kernel's token bucket, with a buffer of limit bytes, on node 0's interface.
func (l *lab) throttle(rate float64, limit uint32) {
	must(l.t, netlink.QdiscAdd(&netlink.Tbf{
		QdiscAttrs: netlink.QdiscAttrs{LinkIndex: l.link.Attrs().Index, Parent: netlink.HANDLE_ROOT},
		Rate:       uint64(rate / 8), Limit: limit, Buffer: netlink.Xmittime(uint64(rate/8), 1600),
	}))
}
