package sinks

import (
	"errors"
	"fmt"
	"net"
	"sync"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/plan/workload"
	"github.com/queuelab/queuelab/internal/system"
	"github.com/queuelab/queuelab/internal/system/clock"
)

// A transferSink takes the objects of one flow's transfers, on any number of
// connections at once. It times the last byte of each, and answers it with one byte.
type transferSink struct {
	socket  *tcpSink // for the listener and the flow's socket options
	running sync.WaitGroup

	mu    sync.Mutex
	conns map[*net.TCPConn]bool
	// goodput has a record for each span since the last report, and begun counts the spans up to the last record's.
	goodput   []telemetry.Goodput
	begun     int
	delivered []telemetry.Transfer
	// stall is the longest that an object's last byte waited to be read.
	stall  time.Duration
	closed bool
	err    error
}

func listenTransfers(p *plan.Plan, flow int) (*transferSink, error) {
	socket, err := newTCPSink(p, flow)
	if err != nil {
		return nil, err
	}
	raw, err := socket.listener.SyscallConn()
	if err == nil {
		// Accepted connections inherit it. Without it they are timed as they are read.
		err = raw.Control(func(fd uintptr) { _ = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_TIMESTAMPNS, 1) })
	}
	if err != nil {
		return nil, errors.Join(err, socket.listener.Close())
	}
	return &transferSink{socket: socket, conns: map[*net.TCPConn]bool{}}, nil
}

func (t *transferSink) start(c clock.Lab) {
	t.running.Go(func() {
		for t.accept(c) {
		}
	})
}

func (t *transferSink) accept(c clock.Lab) bool {
	conn, err := t.socket.listener.AcceptTCP()
	t.mu.Lock()
	defer t.mu.Unlock()
	switch {
	case err != nil:
		if !t.closed {
			t.err = fmt.Errorf("flow %q: %w", t.socket.flow.Name, err)
		}
		return false
	case t.closed || !t.socket.fromSource(conn):
		conn.Close()
		return true
	}
	t.conns[conn] = true
	t.running.Go(func() {
		t.serve(conn, c)
		conn.Close() // a reset, so that neither end keeps the connection in TIME_WAIT
		t.mu.Lock()
		defer t.mu.Unlock()
		delete(t.conns, conn)
	})
	return true
}

// serve returns at the connection's end, whatever its cause.
func (t *transferSink) serve(conn *net.TCPConn, c clock.Lab) {
	raw, err := conn.SyscallConn()
	if err != nil {
		return
	}
	r := streamReader{sink: t.socket, raw: raw, clock: c}
	for {
		var header workload.Header
		if !t.read(&r, header[:], int64(len(header))) {
			return
		}
		id, size := header.Parse()
		if size < workload.MinObject || !t.read(&r, nil, size-workload.MinObject) {
			return
		}
		t.mu.Lock()
		t.delivered = append(t.delivered, telemetry.Transfer{Flow: t.socket.index, ID: id, Bytes: size, At: r.at})
		t.stall = max(t.stall, c.Now()-r.at)
		t.mu.Unlock()
		if _, err := conn.Write(header[:1]); err != nil {
			return
		}
	}
}

// read takes so many bytes, and keeps them if there is a place for them.
func (t *transferSink) read(r *streamReader, into []byte, bytes int64) bool {
	for bytes > 0 {
		n := r.read(into, bytes)
		if n <= 0 {
			return false
		}
		if bytes -= int64(n); into != nil {
			into = into[n:]
		}
		t.count(int64(n), r.at)
	}
	return true
}

// count keeps the spans apart, as each has its own last byte.
func (t *transferSink) count(bytes int64, at time.Duration) {
	t.mu.Lock()
	defer t.mu.Unlock()
	before := t.begun
	for spans := t.socket.flow.Spans; t.begun < len(spans) && spans[t.begun].Start <= at; {
		t.begun++
	}
	if len(t.goodput) == 0 || t.begun > before {
		t.goodput = append(t.goodput, telemetry.Goodput{Flow: t.socket.index})
	}
	g := &t.goodput[len(t.goodput)-1]
	g.Bytes, g.Last = g.Bytes+bytes, max(g.Last, at)
}

// A streamReader reads a connection, and knows when the bytes were there to be read.
type streamReader struct {
	sink  *tcpSink
	raw   syscall.RawConn
	clock clock.Lab
	// at is the time of the last byte that was read.
	at      time.Duration
	control [32]byte
}

// read returns the length of one read, which is not positive at the connection's end.
func (r *streamReader) read(into []byte, most int64) (n int) {
	flags := 0
	if into == nil {
		into, flags = nowhere[:min(most, int64(len(nowhere)))], unix.MSG_TRUNC
	}
	_ = r.raw.Read(func(fd uintptr) bool {
		got, controlled, _, _, err := unix.Recvmsg(int(fd), into, r.control[:], flags)
		if errors.Is(err, unix.EAGAIN) || errors.Is(err, unix.EINTR) {
			return false
		}
		if n = got; err == nil && n > 0 {
			_ = r.sink.clamp(int(fd)) // the kernel lifts the clamp whenever it retunes the receive buffer
			r.at = r.arrival(int(fd), r.control[:controlled])
		}
		return true
	})
	return n
}

// arrival goes by the kernel's timestamp, which does not depend on when this goroutine ran. But that is the
// last segment's, which may have waited for an earlier one: once any came out of order, the time of reading counts.
func (r *streamReader) arrival(fd int, control []byte) time.Duration {
	info, err := system.TCPInfo(fd)
	if err != nil || info.Rcv_ooopack > 0 || len(control) < unix.CmsgLen(int(unsafe.Sizeof(unix.Timespec{}))) {
		return r.clock.Now()
	}
	return time.Duration((*unix.Timespec)(unsafe.Pointer(&control[unix.CmsgLen(0)])).Nano()) - r.clock.WallOffset()
}

func (t *transferSink) collect(r *telemetry.Report) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	r.Goodput, t.goodput = append(r.Goodput, t.goodput...), t.goodput[:0]
	r.Delivered, t.delivered = append(r.Delivered, t.delivered...), t.delivered[:0]
	r.Health.Stall, t.stall = max(r.Health.Stall, t.stall), 0
	return t.err
}

func (t *transferSink) close() error {
	t.mu.Lock()
	t.closed = true
	for conn := range t.conns {
		_ = conn.SetDeadline(time.Unix(1, 0)) // fails only if it is closed already
	}
	t.mu.Unlock()
	err := t.socket.listener.Close()
	t.running.Wait()
	return err
}
