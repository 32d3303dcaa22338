package sinks

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/netip"
	"slices"
	"sync"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/system"
)

// nowhere gives reads their length. With MSG_TRUNC the kernel copies nothing
// into it, so all connections share it and it takes no memory.
var nowhere [4 << 20]byte

// A tcpSink discards what one flow sends, over as many connections as the flow
// makes. It reads at once, since unread data would delay the kernel's ACKs.
type tcpSink struct {
	index    int
	flow     *plan.Flow
	listener *net.TCPListener
	running  sync.WaitGroup

	mu sync.Mutex
	// conns holds what has been counted of each open connection.
	conns map[*connection]uint64
	// current is the last connection that began to deliver.
	current *connection
	// counted waits for the next report. Connections are kept apart, as each span has its own last byte.
	counted []delivery
	closed  bool
	err     error
}

// A delivery is some of a connection's bytes, and when the last of them arrived.
type delivery struct {
	bytes int64
	last  time.Time
}

type connection struct {
	*net.TCPConn
	raw syscall.RawConn
}

func listenTCP(p *plan.Plan, flow int) (*tcpSink, error) {
	t, err := newTCPSink(p, flow)
	if err == nil {
		t.running.Go(t.accept)
	}
	return t, err
}

// newTCPSink listens, and does not yet accept.
func newTCPSink(p *plan.Plan, flow int) (*tcpSink, error) {
	t := &tcpSink{index: flow, flow: &p.Flows[flow], conns: map[*connection]uint64{}}
	config := net.ListenConfig{KeepAlive: -1, Control: func(_, _ string, raw syscall.RawConn) error {
		var inner error
		err := raw.Control(func(fd uintptr) { inner = t.configure(int(fd)) })
		return errors.Join(err, inner)
	}}
	config.SetMultipathTCP(false)
	l, err := config.Listen(context.Background(), "tcp4", netip.AddrPortFrom(plan.Addr(t.flow.Dst), plan.Port(flow)).String())
	if err != nil {
		return nil, err
	}
	t.listener = l.(*net.TCPListener)
	return t, nil
}

// configure sets the options that accepted connections inherit.
func (t *tcpSink) configure(fd int) error {
	// DCTCP and its kin need their receiver's part. A refusal is the source's to report.
	_ = unix.SetsockoptString(fd, unix.IPPROTO_TCP, unix.TCP_CONGESTION, t.flow.TCP.CC)
	err := unix.SetsockoptLinger(fd, unix.SOL_SOCKET, unix.SO_LINGER, &unix.Linger{Onoff: 1})
	return errors.Join(err, t.clamp(fd))
}

func (t *tcpSink) clamp(fd int) error {
	if t.flow.TCP.Window == 0 {
		return nil
	}
	return system.SetSockoptInt(fd, unix.IPPROTO_TCP, unix.TCP_WINDOW_CLAMP, t.flow.TCP.Window)
}

func (t *tcpSink) accept() {
	for {
		conn, err := t.listener.AcceptTCP()
		if err == nil {
			err = t.adopt(conn)
		}
		if err != nil {
			t.mu.Lock()
			defer t.mu.Unlock()
			if !t.closed {
				t.err = fmt.Errorf("flow %q: %w", t.flow.Name, err)
			}
			return
		}
	}
}

func (t *tcpSink) fromSource(conn *net.TCPConn) bool {
	from, _ := conn.RemoteAddr().(*net.TCPAddr)
	return from != nil && from.AddrPort().Addr().Unmap() == plan.Addr(t.flow.Src)
}

func (t *tcpSink) adopt(conn *net.TCPConn) error {
	raw, err := conn.SyscallConn()
	t.mu.Lock()
	defer t.mu.Unlock()
	if err != nil || t.closed || !t.fromSource(conn) {
		conn.Close()
		return err
	}
	c := &connection{conn, raw}
	t.conns[c] = 0
	t.running.Go(func() { t.discard(c) })
	return nil
}

func (t *tcpSink) discard(c *connection) {
	// read returns what one call took, or zero at the connection's end.
	read := func() (n int) {
		_ = c.raw.Read(func(fd uintptr) bool {
			// Raw, for the reason that package sockopt gives.
			got, _, errno := unix.RawSyscall6(unix.SYS_RECVFROM, fd, uintptr(unsafe.Pointer(&nowhere)), uintptr(len(nowhere)), unix.MSG_TRUNC, 0, 0)
			n = int(got)
			// The kernel lifts the clamp whenever it retunes the receive buffer.
			_ = t.clamp(int(fd))
			return errno != unix.EAGAIN
		})
		return max(n, 0)
	}
	if read() > 0 {
		t.mu.Lock()
		previous := t.current
		t.current = c
		t.mu.Unlock()
		t.drop(previous) // its reset may have been lost
		for read() > 0 {
		}
	}
	t.drop(c)
}

// drop counts the last of a connection and closes it, if it is still open.
func (t *tcpSink) drop(c *connection) {
	t.mu.Lock()
	_, open := t.conns[c]
	if open {
		t.count(c)
		delete(t.conns, c)
	}
	t.mu.Unlock()
	if open {
		c.Close()
	}
}

// count asks the kernel for the bytes delivered in order, so the result does not depend on when the reader ran.
func (t *tcpSink) count(c *connection) {
	_ = c.raw.Control(func(fd uintptr) { // fails only on a closed connection, which conns does not hold
		info, err := system.TCPInfo(int(fd))
		if err != nil {
			t.err = fmt.Errorf("flow %q: read TCP_INFO: %w", t.flow.Name, err)
			return
		}
		if bytes := int64(info.Bytes_received - t.conns[c]); bytes > 0 {
			t.counted = append(t.counted, delivery{bytes, time.Now().Add(-time.Duration(info.Last_data_recv) * time.Millisecond)})
		}
		t.conns[c] = info.Bytes_received
	})
}

func (t *tcpSink) collect(r *telemetry.Report) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	for c := range t.conns {
		t.count(c)
	}
	for _, d := range t.counted {
		r.Goodput = append(r.Goodput, telemetry.Goodput{Flow: t.index, Bytes: d.bytes, Last: r.End - time.Since(d.last)})
	}
	t.counted = t.counted[:0]
	return t.err
}

func (t *tcpSink) close() error {
	t.mu.Lock()
	t.closed = true
	open := slices.Collect(maps.Keys(t.conns))
	t.mu.Unlock()
	err := t.listener.Close()
	for _, c := range open {
		t.drop(c)
	}
	t.running.Wait()
	return err
}
