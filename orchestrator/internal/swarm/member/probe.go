package member

import (
	"crypto/sha256"
	"crypto/subtle"
	"encoding/binary"
	"errors"
	"net"
	"net/netip"
	"slices"
	"sort"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/queuelab/queuelab/internal/system/clock"
	"github.com/queuelab/queuelab/orchestrator/internal/launch"
)

// A Path is the real way from one member to another.
type Path struct {
	// Delay is half of the median round trip, without the time spent in either program.
	Delay time.Duration
	// Offset is the other's clock less this one's.
	Offset launch.Offset
	// MTU is the largest IP packet that arrives whole, up to the size that was asked for.
	MTU int
}

// A probe is a UDP datagram: the run's tag and three times, then padding. The
// sender fills in when it left, and the echo when it came and was sent back.
const (
	probePort   = 7401
	probeBytes  = sha256.Size + 3*8
	headerBytes = 28 // IP and UDP

	roundTrips = 64
	// attempts are made before a size counts as too large.
	attempts = 3
	// contactTime is how long the other machine has to learn of this one.
	contactTime = 10 * time.Second
)

var errUnanswered = errors.New("no probe was answered: the machines need UDP port 4789 and TCP and UDP port 7946 open between them")

// A socket reads datagrams with the time at which the kernel got them, which a
// busy machine does not distort.
type socket struct {
	*net.UDPConn
	tag [sha256.Size]byte
}

type times [3]time.Duration

func listen(tag [sha256.Size]byte, port int) (*socket, error) {
	conn, err := net.ListenUDP("udp4", &net.UDPAddr{Port: port})
	if err != nil {
		return nil, err
	}
	raw, err := conn.SyscallConn()
	if err == nil {
		var setting error
		err = raw.Control(func(fd uintptr) {
			setting = errors.Join(unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_TIMESTAMPNS, 1),
				unix.SetsockoptInt(int(fd), unix.IPPROTO_IP, unix.IP_MTU_DISCOVER, unix.IP_PMTUDISC_PROBE))
		})
		err = errors.Join(err, setting)
	}
	if err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return &socket{conn, tag}, nil
}

func (s *socket) write(t times, size int, to netip.AddrPort) error {
	packet := make([]byte, max(size-headerBytes, probeBytes))
	copy(packet, s.tag[:])
	for i, value := range t {
		binary.BigEndian.PutUint64(packet[len(s.tag)+8*i:], uint64(value))
	}
	_, err := s.WriteToUDPAddrPort(packet, to)
	return err
}

// read passes over whatever lacks the tag.
func (s *socket) read() (t times, at time.Duration, from netip.AddrPort, err error) {
	packet, control := make([]byte, probeBytes), make([]byte, unix.CmsgSpace(int(unsafe.Sizeof(unix.Timespec{}))))
	for {
		n, controlLen, _, from, err := s.ReadMsgUDPAddrPort(packet, control)
		if err != nil {
			return t, 0, from, err
		}
		if n < probeBytes || controlLen < len(control) || subtle.ConstantTimeCompare(packet[:len(s.tag)], s.tag[:]) == 0 {
			continue
		}
		for i := range t {
			t[i] = time.Duration(binary.BigEndian.Uint64(packet[len(s.tag)+8*i:]))
		}
		stamp := (*unix.Timespec)(unsafe.Pointer(&control[unix.CmsgLen(0)]))
		return t, time.Duration(stamp.Nano()) - clock.Lab{}.WallOffset(), from, nil
	}
}

func echo(tag [sha256.Size]byte) error {
	s, err := listen(tag, probePort)
	if err != nil {
		return err
	}
	return s.echo()
}

func (s *socket) echo() error {
	for {
		t, at, from, err := s.read()
		if err != nil {
			return err
		}
		_ = s.write(times{t[0], at, clock.Monotonic()}, 0, from) // the prober tries again
	}
}

// A trip holds the times out and back, each read on the two different clocks.
type trip struct{ out, back time.Duration }

func (s *socket) trip(to netip.AddrPort, size int, patience time.Duration) (trip, bool) {
	if s.SetReadDeadline(time.Now().Add(patience)) != nil {
		return trip{}, false
	}
	left := clock.Monotonic()
	for err := s.write(times{left}, size, to); err == nil; {
		var t times
		var at time.Duration
		if t, at, _, err = s.read(); err == nil && t[0] == left {
			return trip{t[1] - left, at - t[2]}, true
		}
	}
	return trip{}, false
}

func probe(tag [sha256.Size]byte, target netip.Addr, size int) (Path, error) {
	s, err := listen(tag, 0)
	if err != nil {
		return Path{}, err
	}
	defer s.Close()
	return s.measure(netip.AddrPortFrom(target, probePort), size)
}

func (s *socket) measure(to netip.AddrPort, size int) (Path, error) {
	const pause, enough = 2 * time.Millisecond, time.Second
	var trips []trip
	for deadline := time.Now().Add(contactTime); len(trips) < roundTrips && time.Now().Before(deadline); time.Sleep(pause) {
		if t, ok := s.trip(to, 0, time.Second); ok {
			if trips = append(trips, t); len(trips) == 1 {
				deadline = time.Now().Add(enough)
			}
		}
	}
	if len(trips) == 0 {
		return Path{}, errUnanswered
	}
	path := summarise(trips)
	tooLarge := func(size int) bool {
		for range attempts {
			if _, ok := s.trip(to, size, 4*path.Delay+150*time.Millisecond); ok {
				return false
			}
		}
		return true
	}
	if path.MTU = size; tooLarge(size) {
		path.MTU = sort.Search(size, tooLarge) - 1
	}
	return path, nil
}

// summarise assumes only that no packet arrives before it left: the offset is
// below every time out, and above the negative of every time back.
func summarise(trips []trip) Path {
	quickest := trips[0]
	rounds := make([]time.Duration, len(trips))
	for i, t := range trips {
		quickest, rounds[i] = trip{min(quickest.out, t.out), min(quickest.back, t.back)}, t.out+t.back
	}
	slices.Sort(rounds)
	return Path{
		Delay:  rounds[len(rounds)/2] / 2,
		Offset: launch.Offset{Value: (quickest.out - quickest.back) / 2, Error: (quickest.out+quickest.back).Abs()/2 + 1},
	}
}
