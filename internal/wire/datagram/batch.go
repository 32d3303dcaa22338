//go:build linux

package datagram

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/queuelab/queuelab/internal/node/endpoint"
)

// BatchSize is the most packets that one system call moves.
const BatchSize = 32

type mmsghdr struct {
	unix.Msghdr
	length uint32
}

// A slot is what one message's header points to.
type slot struct {
	control [64]byte // first, for the alignment that control messages need
	iov     unix.Iovec
	addr    unix.RawSockaddrInet4
	data    []byte
}

type batch struct {
	headers [BatchSize]mmsghdr
	slots   [BatchSize]slot
}

func (b *batch) init(payload int) {
	for i := range b.slots {
		s, h := &b.slots[i], &b.headers[i]
		s.data = make([]byte, payload)
		s.iov.Base = &s.data[0]
		s.iov.SetLen(payload)
		h.Name, h.Namelen = (*byte)(unsafe.Pointer(&s.addr)), unix.SizeofSockaddrInet4
		h.Iov, h.Control = &s.iov, &s.control[0]
		h.SetIovlen(1)
	}
}

func (s *slot) port() []byte { return (*[2]byte)(unsafe.Pointer(&s.addr.Port))[:] }

// A Writer gathers packets, each with its own address and TOS byte, for one sendmmsg.
type Writer struct {
	batch
	n int
}

// NewWriter returns a writer for payloads of up to the given size.
func NewWriter(payload int) *Writer {
	w := new(Writer)
	w.init(payload)
	for i := range w.slots {
		c := (*unix.Cmsghdr)(unsafe.Pointer(&w.slots[i].control))
		c.Level, c.Type = unix.IPPROTO_IP, unix.IP_TOS
		c.SetLen(unix.CmsgLen(4))
		w.headers[i].SetControllen(unix.CmsgSpace(4))
	}
	return w
}

// Add copies a packet into the batch, which must hold fewer than [BatchSize].
func (w *Writer) Add(to netip.AddrPort, tos uint8, payload []byte) {
	w.AddPadded(to, tos, payload, len(payload)+Overhead)
}

// AddPadded is [Writer.Add] for a packet of size IP bytes, whose payload goes on with zeros.
func (w *Writer) AddPadded(to netip.AddrPort, tos uint8, payload []byte, size int) {
	s := &w.slots[w.n]
	w.n++
	data := s.data[:size-Overhead]
	clear(data[copy(data, payload):])
	s.iov.SetLen(len(data))
	s.addr.Family, s.addr.Addr = unix.AF_INET, to.Addr().As4()
	binary.BigEndian.PutUint16(s.port(), to.Port())
	binary.NativeEndian.PutUint32(s.control[unix.CmsgLen(0):], uint32(tos))
}

// Flush empties the batch, and returns how many packets went before the socket refused one.
func (w *Writer) Flush(s Socket) (sent int) {
	for sent < w.n {
		n, _, errno := unix.RawSyscall6(unix.SYS_SENDMMSG, uintptr(s), uintptr(unsafe.Pointer(&w.headers[sent])), uintptr(w.n-sent), 0, 0, 0)
		if errno == 0 {
			sent += int(n)
		} else if errno != unix.EINTR {
			break
		}
	}
	w.n = 0
	return sent
}

// Discard empties the batch without sending it.
func (w *Writer) Discard() { w.n = 0 }

// A Message is a received packet.
type Message struct {
	From netip.AddrPort
	// Size is the IP length, even if Payload was cut short.
	Size    int
	Payload []byte
	TOS     uint8
	// Wall is the kernel's time of arrival, since 1970.
	Wall time.Duration
}

// A Reader receives packets with recvmmsg.
type Reader struct {
	batch
	messages [BatchSize]Message
}

// NewReader returns a reader that keeps up to the given number of bytes of each payload.
func NewReader(payload int) *Reader {
	r := new(Reader)
	r.init(payload)
	return r
}

// Read returns the waiting packets, valid until the next call. Fewer than
// [BatchSize] mean that the socket is empty.
func (r *Reader) Read(s Socket) ([]Message, error) {
	for i := range r.headers {
		r.headers[i].SetControllen(len(r.slots[i].control))
	}
	n, _, errno := unix.RawSyscall6(unix.SYS_RECVMMSG, uintptr(s), uintptr(unsafe.Pointer(&r.headers)), BatchSize, unix.MSG_TRUNC, 0, 0)
	if errno == unix.EAGAIN {
		return nil, nil
	} else if errno != 0 {
		return nil, fmt.Errorf("receive datagrams: %w", errno)
	}
	for i := range int(n) {
		s, h, m := &r.slots[i], &r.headers[i], &r.messages[i]
		*m = Message{
			From:    netip.AddrPortFrom(netip.AddrFrom4(s.addr.Addr), binary.BigEndian.Uint16(s.port())),
			Size:    int(h.length) + Overhead,
			Payload: s.data[:min(int(h.length), len(s.data))],
		}
		m.readControl(s.control[:h.Controllen])
	}
	return r.messages[:n], nil
}

// Arrival returns the message as an end of its flow takes it. Offset turns the wall clock into lab time.
func (m *Message) Arrival(offset time.Duration) endpoint.Arrival {
	return endpoint.Arrival{At: m.Wall - offset, Size: m.Size, Marked: m.TOS&CE == CE, Payload: m.Payload}
}

func (m *Message) readControl(b []byte) {
	for len(b) > unix.CmsgLen(0) {
		c, data := (*unix.Cmsghdr)(unsafe.Pointer(&b[0])), b[unix.CmsgLen(0):]
		switch {
		case c.Level == unix.SOL_SOCKET && c.Type == unix.SCM_TIMESTAMPNS:
			m.Wall = time.Duration((*unix.Timespec)(unsafe.Pointer(&data[0])).Nano())
		case c.Level == unix.IPPROTO_IP && c.Type == unix.IP_TOS:
			m.TOS = data[0]
		}
		b = b[min(unix.CmsgSpace(int(c.Len)-unix.CmsgLen(0)), len(b)):]
	}
}
