package sources

import (
	"context"
	"errors"
	"net"
	"slices"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/queuelab/queuelab/internal/wire/datagram"
)

const (
	// redialPeriod is the time between attempts that get no answer, and retryPause that after a failure.
	redialPeriod = 4 * time.Second
	retryPause   = 100 * time.Millisecond

	// Source ports run from the datagrams' up to the ephemeral range. Flows may
	// share one, since each has its own port at the sink.
	firstTCPPort = datagram.SourcePort + 1
	tcpPorts     = 32768 - firstTCPPort
)

// errLostECN marks a handshake whose first SYN was lost: Linux asks for ECN only in that one.
var errLostECN = errors.New("the handshake fell back to no ECN")

// passing are the failures that a lossy or broken path explains, or a port still in use.
var passing = []error{
	errLostECN, context.DeadlineExceeded, context.Canceled, unix.ETIMEDOUT, unix.ECONNREFUSED, unix.ECONNRESET,
	unix.EHOSTUNREACH, unix.ENETUNREACH, unix.ENETDOWN, unix.EADDRINUSE, unix.EADDRNOTAVAIL,
}

func isPassing(err error) bool {
	var timeout net.Error
	return slices.ContainsFunc(passing, func(e error) bool { return errors.Is(err, e) }) || errors.As(err, &timeout) && timeout.Timeout()
}

// connect returns a connection, or nil when ctx has ended or with an error.
//
// The kernel's SYNs back off to minutes, so a fresh attempt begins every
// redialPeriod. Attempts overlap, living for 4, 1, 2, 1, 8, 1, 2, 1, ... periods:
// few are open at once, yet some outlast any round trip.
func (t *tcpSource) connect(ctx context.Context, span int) (*net.TCPConn, error) {
	type outcome struct {
		conn *net.TCPConn
		err  error
	}
	var attempts sync.WaitGroup
	defer attempts.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	outcomes := make(chan outcome)
	next := time.NewTimer(0)
	for n := 4; ; {
		select {
		case <-ctx.Done():
			return nil, nil
		case <-next.C:
			// A new port each time, as the sink may not have heard the last connection's reset.
			port, life := firstTCPPort+(t.index+97*span+t.attempts)%tcpPorts, redialPeriod*time.Duration(n&-n)
			t.attempts++
			n++
			next.Reset(redialPeriod)
			attempts.Go(func() {
				conn, err := t.dial(ctx, port, life)
				select {
				case outcomes <- outcome{conn, err}:
				case <-ctx.Done():
					if conn != nil {
						conn.Close()
					}
				}
			})
		case o := <-outcomes:
			if o.err == nil || !isPassing(o.err) {
				return o.conn, o.err
			}
			next.Reset(retryPause)
		}
	}
}

// open makes one attempt. A port of zero is the kernel's choice, and a life of zero its patience.
func (t *tcpSource) open(ctx context.Context, port int, life time.Duration) (*net.TCPConn, error) {
	d := net.Dialer{
		Timeout: life, KeepAlive: -1,
		Control: func(_, _ string, raw syscall.RawConn) error {
			var inner error
			err := raw.Control(func(fd uintptr) { inner = t.configure(int(fd)) })
			return errors.Join(err, inner)
		},
	}
	if port != 0 {
		d.LocalAddr = &net.TCPAddr{IP: t.from.AsSlice(), Port: port}
	}
	d.SetMultipathTCP(false)
	c, err := d.DialContext(ctx, "tcp4", t.to.String())
	if err != nil {
		return nil, err
	}
	return c.(*net.TCPConn), nil
}

// dial is open for a connection that must have ECN if its flow asks for it.
func (t *tcpSource) dial(ctx context.Context, port int, life time.Duration) (*net.TCPConn, error) {
	conn, err := t.open(ctx, port, life)
	if err != nil {
		return nil, err
	}
	if t.flow.ECN {
		if err := checkECN(conn); err != nil {
			conn.Close()
			return nil, err
		}
	}
	return conn, nil
}

func checkECN(conn *net.TCPConn) error {
	info, err := tcpInfo(conn)
	switch {
	case err != nil || info.Options&optionECN != 0:
		return err
	case info.Total_retrans > 0:
		return errLostECN
	}
	return errors.New("the sink's kernel declined ECN: net.ipv4.tcp_ecn must not be 0 in the lab's hosts")
}
