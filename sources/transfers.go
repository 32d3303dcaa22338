package sources

import (
	"context"
	"errors"
	"net"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"github.com/queuelab/queuelab/internal/node/hist"
	"github.com/queuelab/queuelab/internal/node/telemetry"
	"github.com/queuelab/queuelab/internal/plan/workload"
	"github.com/queuelab/queuelab/internal/system/clock"
)

// A transferSource sends a flow's workload, with a goroutine for each connection.
//
// A connection carries one object at a time. The sink answers each with one byte, and the source
// then sends the transfer's next object or closes. What is unfinished at a span's end is reset.
type transferSource struct {
	socket   *tcpSource // for the flow's socket options
	workload *workload.Workload
	clock    *clock.Lab

	mu sync.Mutex
	// open counts connections from the moment that they are wanted. seen has
	// the state at the last sample of those that are established.
	open    int
	seen    map[*net.TCPConn]*unix.TCPInfo
	sample  telemetry.TCP
	sampled bool
	begun   []telemetry.Transfer
	// lateness is what the machine added to each connection's time before its
	// first byte, and stall the most by which a transfer started late.
	lateness hist.H
	stall    time.Duration
}

func newTransferSource(socket *tcpSource, w *workload.Workload, c *clock.Lab) *transferSource {
	return &transferSource{socket: socket, workload: w, clock: c, seen: map[*net.TCPConn]*unix.TCPInfo{}}
}

func (t *transferSource) run(ctx context.Context, span int) error {
	var transfers sync.WaitGroup
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	t.workload.Begin(span, t.clock.Now())
	for next := t.workload.Next(); next != workload.Never && sleep(ctx, next-t.clock.Now()); next = t.workload.Next() {
		transfer := t.workload.Take()
		transfers.Go(func() { t.send(ctx, transfer, next, fail) })
		if t.socket.flow.Transfers.Repeat {
			transfers.Wait()
			t.workload.Ended(t.clock.Now())
		}
	}
	transfers.Wait()
	if err := context.Cause(ctx); err != nil && !isPassing(err) {
		return err
	}
	return nil
}

func (t *transferSource) send(ctx context.Context, transfer workload.Transfer, due time.Duration, fail func(error)) {
	objects := make(chan int64, len(transfer.Objects))
	for _, size := range transfer.Objects {
		objects <- size
	}
	close(objects)

	connections := t.socket.flow.Transfers.Connections
	t.mu.Lock()
	if t.open+connections > workload.MaxOpen {
		connections = 0
	}
	t.open += connections
	begun := telemetry.Transfer{Flow: t.socket.index, ID: transfer.ID, Bytes: transfer.Bytes, At: t.clock.Now()}
	t.begun, t.stall = append(t.begun, begun), max(t.stall, begun.At-due)
	t.mu.Unlock()

	var carriers sync.WaitGroup
	for range connections {
		first := <-objects
		carriers.Go(func() {
			if err := t.carry(ctx, begun, first, objects); err != nil {
				fail(err)
			}
			t.mu.Lock()
			defer t.mu.Unlock()
			t.open--
		})
	}
	carriers.Wait()
}

// carry sends objects over one connection. If the network breaks it, that is no error: the transfer stays unfinished.
func (t *transferSource) carry(ctx context.Context, begun telemetry.Transfer, size int64, more <-chan int64) error {
	conn, err := t.socket.open(ctx, 0, 0)
	if err != nil {
		if isPassing(err) {
			sleep(ctx, retryPause)
			return nil
		}
		return err
	}
	defer conn.Close()
	info, err := t.socket.established(conn)
	if err != nil {
		return err
	}
	t.attach(conn, info, begun.At)
	defer t.detach(conn)
	defer context.AfterFunc(ctx, func() { _ = conn.SetDeadline(time.Unix(1, 0)) })()
	for ok := true; ok; size, ok = <-more {
		if !sendObject(conn, begun.ID, size) {
			return nil
		}
	}
	return conn.SetLinger(-1) // a FIN, which unlike a reset is sent again if it is lost
}

// sendObject reports whether the sink has answered. The cork keeps all segments full but the last.
func sendObject(conn *net.TCPConn, id, size int64) bool {
	cork := func(on int) error {
		return control(conn, func(fd int) error { return unix.SetsockoptInt(fd, unix.IPPROTO_TCP, unix.TCP_CORK, on) })
	}
	header := workload.NewHeader(id, size)
	err := cork(1)
	for left, part := size, header[:]; left > 0 && err == nil; part = zeros[:min(left, int64(len(zeros)))] {
		_, err = conn.Write(part)
		left -= int64(len(part))
	}
	if errors.Join(err, cork(0)) != nil {
		return false
	}
	_, err = conn.Read(header[:1])
	return err == nil
}

func (t *transferSource) attach(conn *net.TCPConn, from *unix.TCPInfo, begun time.Duration) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.seen[conn] = from
	if from.Total_retrans == 0 { // so the handshake took one round trip
		t.lateness.Add(max(t.clock.Now()-begun-time.Duration(from.Rtt)*time.Microsecond, 0))
	}
}

// detach takes a connection's last sample. No system call is made under the lock, which every connection needs.
func (t *transferSource) detach(conn *net.TCPConn) {
	t.mu.Lock()
	seen := t.seen[conn]
	delete(t.seen, conn)
	t.mu.Unlock()
	if info, err := tcpInfo(conn); err == nil {
		t.mu.Lock()
		defer t.mu.Unlock()
		t.socket.addSample(&t.sample, seen, info)
		t.sampled = true
	}
}

// collect gives the round trip and window of one connection. It samples only
// some, as the counts of the others come when they close.
func (t *transferSource) collect(r *telemetry.Report) {
	const mostSampled = 64
	infos := map[*net.TCPConn]*unix.TCPInfo{}
	t.mu.Lock()
	for conn := range t.seen {
		if infos[conn] = nil; len(infos) == mostSampled {
			break
		}
	}
	t.mu.Unlock()
	for conn := range infos {
		infos[conn], _ = tcpInfo(conn) // nil if it has closed meanwhile
	}

	t.mu.Lock()
	defer t.mu.Unlock()
	for conn, info := range infos {
		if seen := t.seen[conn]; seen != nil && info != nil {
			t.socket.addSample(&t.sample, seen, info)
			t.seen[conn], t.sampled = info, true
		}
	}
	if t.sampled {
		r.TCP = append(r.TCP, t.sample)
	}
	r.Begun, t.begun = append(r.Begun, t.begun...), t.begun[:0]
	r.Health.Lateness.Merge(&t.lateness)
	r.Health.Stall = max(r.Health.Stall, t.stall)
	t.sample, t.sampled, t.lateness, t.stall = telemetry.TCP{}, false, hist.H{}, 0
}
