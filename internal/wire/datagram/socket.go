//go:build linux

package datagram

import (
	"errors"
	"fmt"
	"net/netip"

	"golang.org/x/sys/unix"

	"github.com/queuelab/queuelab/internal/system"
)

// bufferBytes is a limit and not an allocation: an empty socket costs nothing.
const bufferBytes = 8 << 20

// A Socket is a non-blocking UDP socket that Go's poller does not know, so a
// packet wakes nobody. It is never connected, which keeps ICMP errors from it.
type Socket int

// Listen returns a socket that sends with Don't Fragment, and receives with the
// kernel's timestamp and the TOS byte.
func Listen(at netip.AddrPort) (Socket, error) {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return -1, fmt.Errorf("open a UDP socket: %w", err)
	}
	err = errors.Join(
		// PROBE, unlike DO, ignores the path MTU that an ICMP message claims.
		unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_MTU_DISCOVER, unix.IP_PMTUDISC_PROBE),
		unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_RECVTOS, 1),
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_TIMESTAMPNS, 1),
		enlarge(fd, unix.SO_RCVBUFFORCE, unix.SO_RCVBUF),
		enlarge(fd, unix.SO_SNDBUFFORCE, unix.SO_SNDBUF),
		unix.Bind(fd, &unix.SockaddrInet4{Addr: at.Addr().As4(), Port: int(at.Port())}),
	)
	if err != nil {
		unix.Close(fd)
		return -1, fmt.Errorf("listen at UDP %v: %w", at, err)
	}
	return Socket(fd), nil
}

// enlarge falls back on the machine's limit where forcing is not allowed, as in a user namespace.
func enlarge(fd, forced, limited int) error {
	if unix.SetsockoptInt(fd, unix.SOL_SOCKET, forced, bufferBytes) == nil {
		return nil
	}
	return unix.SetsockoptInt(fd, unix.SOL_SOCKET, limited, bufferBytes)
}

// Capacity returns a cautious count of the packets of one size that the socket can hold.
func (s Socket) Capacity(size int) (int, error) {
	bytes, err := unix.GetsockoptInt(int(s), unix.SOL_SOCKET, unix.SO_RCVBUF)
	// The kernel charges a packet its rounded-up allocation and its bookkeeping.
	return max(bytes/(2*size+1024), 1), err
}

// Drops returns the number of packets that the socket has had no room for, modulo 2³².
func (s Socket) Drops() (uint32, error) {
	info, err := system.GetSockopt[[unix.SK_MEMINFO_VARS]uint32](int(s), unix.SOL_SOCKET, unix.SO_MEMINFO)
	if err != nil {
		return 0, fmt.Errorf("read a socket's drop count: %w", err)
	}
	return info[unix.SK_MEMINFO_DROPS], nil
}

// Close frees the socket.
func (s Socket) Close() error { return unix.Close(int(s)) }
