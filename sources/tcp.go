package sources

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"strings"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/system"
	"github.com/queuelab/queuelab/internal/wire/ipv4"
)

const (
	// minMaxSeg is the least that TCP_MAXSEG accepts. Smaller segments need a route with a small MTU.
	minMaxSeg = 88
	// minPayload follows from the kernel's tcp_min_snd_mss of 48.
	minPayload = 36

	// Bits of tcp_info's options.
	optionTimestamps, optionECN = 1, 8
)

// zeros is the data of every connection. It is never written, so it takes no memory.
var zeros [256 << 10]byte

// A tcpSource is a sender that always has data.
type tcpSource struct {
	index    int
	flow     *plan.Flow
	from     netip.Addr
	to       netip.AddrPort
	mark     int
	unsent   int
	attempts int // in the present span

	mu   sync.Mutex
	conn *net.TCPConn // nil between connections
	// seen is conn's state at the last sample, and sample what has not been collected.
	seen    unix.TCPInfo
	sample  telemetry.TCP
	sampled bool
}

// unsentLimit shares 16 MiB of data not yet sent among the lab's TCP flows: a few
// flows get enough to ride out a late wake-up at gigabits, and a thousand stay small.
func unsentLimit(p *plan.Plan) int {
	flows := 0
	for i := range p.Flows {
		if p.Flows[i].Kind.Transport() == plan.OverTCP {
			flows++
		}
	}
	return min(max(16<<20/max(flows, 1), 16<<10), 2<<20)
}

func newTCP(p *plan.Plan, flow int, r *routes, unsent int) (*tcpSource, error) {
	f := &p.Flows[flow]
	t := &tcpSource{index: flow, flow: f, from: plan.Addr(f.Src), to: netip.AddrPortFrom(plan.Addr(f.Dst), plan.Port(flow)), unsent: unsent}
	traits := routeTraits{ecn: f.ECN, initialWindow: f.TCP.InitialWindow}
	if mss := f.TCP.MSS; mss > 0 && mss < minPayload {
		return nil, badinput.Errorf("Linux sends no TCP segments of %d bytes: set mss to %d or more", mss, minPayload)
	} else if mss > 0 && mss+ipv4.TCPTimestampsLen < minMaxSeg {
		traits.mtu = mss + ipv4.TCPTimestampsLen + ipv4.TCPOverhead
	}
	var err error
	if t.mark, err = r.mark(t.to.Addr(), traits); err != nil {
		return nil, err
	}
	// A trial socket brings the kernel's refusals before the run and not in it.
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, fmt.Errorf("open a TCP socket: %w", err)
	}
	defer unix.Close(fd)
	return t, t.configure(fd)
}

// configure sets the options that must precede the SYN.
func (t *tcpSource) configure(fd int) error {
	if err := unix.SetsockoptString(fd, unix.IPPROTO_TCP, unix.TCP_CONGESTION, t.flow.TCP.CC); err != nil {
		return badinput.Errorf("the kernel refuses the congestion control %q (%v): set cc to one of %s, or load its module with modprobe tcp_%s",
			t.flow.TCP.CC, err, strings.Join(usableControls(fd), ", "), t.flow.TCP.CC)
	}
	err := errors.Join(
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_REUSEADDR, 1),
		// With no time to linger, closing resets the connection and drops its backlog.
		unix.SetsockoptLinger(fd, unix.SOL_SOCKET, unix.SO_LINGER, &unix.Linger{Onoff: 1}),
		unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_TOS, int(t.flow.DSCP)<<2),
		unix.SetsockoptInt(fd, unix.IPPROTO_TCP, unix.TCP_NOTSENT_LOWAT, t.unsent),
		// The end of a write must not make a short segment.
		unix.SetsockoptInt(fd, unix.IPPROTO_TCP, unix.TCP_CORK, 1),
	)
	if mss := t.flow.TCP.MSS; mss > 0 {
		const most = 32767
		err = errors.Join(err, unix.SetsockoptInt(fd, unix.IPPROTO_TCP, unix.TCP_MAXSEG, min(max(mss+ipv4.TCPTimestampsLen, minMaxSeg), most)))
	}
	if t.mark != 0 {
		err = errors.Join(err, unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_MARK, t.mark))
	}
	if err != nil {
		return fmt.Errorf("set up a TCP socket: %w", err)
	}
	return nil
}

// usableControls tries each candidate, as what is loaded need not be allowed,
// and older kernels show their list in no namespace but the first.
func usableControls(fd int) (usable []string) {
	loaded, err := os.ReadFile("/proc/sys/net/ipv4/tcp_available_congestion_control")
	if err != nil {
		loaded = []byte("reno cubic bbr")
	}
	for _, name := range strings.Fields(string(loaded)) {
		if unix.SetsockoptString(fd, unix.IPPROTO_TCP, unix.TCP_CONGESTION, name) == nil {
			usable = append(usable, name)
		}
	}
	return usable
}

// run sends until ctx ends, and connects anew if the kernel gives a connection up.
func (t *tcpSource) run(ctx context.Context, span int) error {
	t.attempts = 0
	for {
		conn, err := t.connect(ctx, span)
		if conn == nil {
			return err
		}
		if err := t.send(ctx, conn); err != nil {
			return err
		}
		if !sleep(ctx, retryPause) {
			return nil
		}
	}
}

func (t *tcpSource) send(ctx context.Context, conn *net.TCPConn) error {
	defer conn.Close()
	info, err := t.established(conn)
	if err != nil {
		return err
	}
	// Counting from here leaves out the retransmissions of the SYN.
	t.attach(conn, *info)
	defer t.attach(nil, unix.TCPInfo{})
	defer context.AfterFunc(ctx, func() { _ = conn.SetWriteDeadline(time.Unix(1, 0)) })()
	for broken := false; !broken; {
		_, err := conn.Write(zeros[:])
		broken = err != nil
	}
	return nil
}

// established sets the options that must follow the handshake, and returns the connection's state.
func (t *tcpSource) established(conn *net.TCPConn) (*unix.TCPInfo, error) {
	info, err := tcpInfo(conn)
	if err == nil && t.flow.TCP.MaxRate > 0 {
		err = limitRate(conn, info, t.flow.TCP.MaxRate)
	}
	return info, err
}

// limitRate has the kernel pace the connection. The kernel counts payload, and the rate IP bytes.
func limitRate(conn *net.TCPConn, info *unix.TCPInfo, rate float64) error {
	packet := info.Snd_mss + ipv4.TCPOverhead
	if info.Options&optionTimestamps != 0 {
		packet += ipv4.TCPTimestampsLen
	}
	payloadRate := max(uint64(rate/8*float64(info.Snd_mss)/float64(packet)), 1)
	return control(conn, func(fd int) error {
		return os.NewSyscallError("limit a connection's rate", unix.SetsockoptUint64(fd, unix.SOL_SOCKET, unix.SO_MAX_PACING_RATE, payloadRate))
	})
}

// attach takes the last sample of the present connection, and goes on with another.
func (t *tcpSource) attach(conn *net.TCPConn, from unix.TCPInfo) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.measure()
	t.conn, t.seen = conn, from
}

func (t *tcpSource) measure() {
	if t.conn == nil {
		return
	}
	info, err := tcpInfo(t.conn)
	if err != nil {
		return // it worked when the connection was attached, and the next sample makes up for this one
	}
	t.addSample(&t.sample, &t.seen, info)
	t.seen, t.sampled = *info, true
}

// addSample adds to s what a connection did from one state to the next.
func (t *tcpSource) addSample(s *telemetry.TCP, seen, info *unix.TCPInfo) {
	limited := info.Sndbuf_limited - seen.Sndbuf_limited
	if t.flow.TCP.Window == 0 {
		limited += info.Rwnd_limited - seen.Rwnd_limited
	}
	s.Flow, s.RTT, s.Cwnd = t.index, time.Duration(info.Rtt)*time.Microsecond, int(info.Snd_cwnd)
	s.Segments += int64(info.Data_segs_out - seen.Data_segs_out)
	s.Retransmissions += int64(info.Total_retrans - seen.Total_retrans)
	s.BufferLimited += time.Duration(limited) * time.Microsecond
}

func (t *tcpSource) collect(r *telemetry.Report) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.measure(); t.sampled {
		r.TCP = append(r.TCP, t.sample)
	}
	t.sample, t.sampled = telemetry.TCP{}, false
}

func tcpInfo(conn *net.TCPConn) (info *unix.TCPInfo, err error) {
	err = control(conn, func(fd int) (err error) {
		info, err = system.TCPInfo(fd)
		return err
	})
	return info, err
}

func control(conn *net.TCPConn, f func(fd int) error) error {
	raw, err := conn.SyscallConn()
	if err != nil {
		return err
	}
	var inner error
	err = raw.Control(func(fd uintptr) { inner = f(int(fd)) })
	return errors.Join(err, inner)
}
