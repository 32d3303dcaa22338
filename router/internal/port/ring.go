// Package port moves Ethernet frames between a router and all the interfaces of
// its network namespace, in batches.
package port

import (
	"fmt"
	"os"
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/queuelab/queuelab/internal/system"
)

// A Ring receives from every interface through one memory-mapped packet ring,
// so frames come in the order of their timestamps and cost no system call. It
// is TPACKET_V2: V3 hands over whole blocks, on a timer of milliseconds.
type Ring struct {
	fd                  int
	mem                 []byte
	frameSize, perBlock int
	blockSize, frames   int
	next                int
}

// A Frame is valid until the next [Ring.Release].
type Frame struct {
	Interface int
	// Data is cut short if the frame did not fit; Len is its true length.
	Data []byte
	Len  int
	// Stamp is the kernel's time of arrival, since 1970.
	Stamp time.Duration
}

// frameOverhead covers the ring's header for a frame, with its alignment.
const frameOverhead = 96

// NewRing maps about size bytes for frames of up to maxFrame bytes.
func NewRing(maxFrame, size int) (*Ring, error) {
	fd, err := packetSocket()
	if err != nil {
		return nil, err
	}
	r := &Ring{fd: fd, frameSize: (maxFrame + frameOverhead + 63) &^ 63, blockSize: max(32<<10, os.Getpagesize())}
	for r.blockSize < r.frameSize {
		r.blockSize *= 2
	}
	r.perBlock = r.blockSize / r.frameSize
	blocks := max(size/r.blockSize, 2)
	r.frames = blocks * r.perBlock
	if err := r.attach(blocks); err != nil {
		r.Close()
		return nil, fmt.Errorf("set up the packet ring: %w", err)
	}
	return r, nil
}

func (r *Ring) attach(blocks int) (err error) {
	if err := unix.SetsockoptInt(r.fd, unix.SOL_PACKET, unix.PACKET_VERSION, unix.TPACKET_V2); err != nil {
		return err
	}
	request := unix.TpacketReq{
		Block_size: uint32(r.blockSize), Block_nr: uint32(blocks),
		Frame_size: uint32(r.frameSize), Frame_nr: uint32(r.frames),
	}
	if err := unix.SetsockoptTpacketReq(r.fd, unix.SOL_PACKET, unix.PACKET_RX_RING, &request); err != nil {
		return err
	}
	if r.mem, err = unix.Mmap(r.fd, 0, blocks*r.blockSize, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED); err != nil {
		return err
	}
	return unix.Bind(r.fd, &unix.SockaddrLinklayer{Protocol: networkOrder(unix.ETH_P_ALL)})
}

func packetSocket() (int, error) {
	fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return 0, fmt.Errorf("open a packet socket (a router needs CAP_NET_RAW): %w", err)
	}
	return fd, nil
}

func (r *Ring) slot() []byte {
	at := r.next/r.perBlock*r.blockSize + r.next%r.perBlock*r.frameSize
	return r.mem[at : at+r.frameSize]
}

func (r *Ring) waiting() bool {
	return atomic.LoadUint32((*uint32)(unsafe.Pointer(&r.slot()[0])))&unix.TP_STATUS_USER != 0
}

// Peek reads the oldest frame into f, and reports whether there is one.
func (r *Ring) Peek(f *Frame) bool {
	slot := r.slot()
	h := (*unix.Tpacket2Hdr)(unsafe.Pointer(&slot[0]))
	if atomic.LoadUint32(&h.Status)&unix.TP_STATUS_USER == 0 {
		return false
	}
	from := (*unix.RawSockaddrLinklayer)(unsafe.Pointer(&slot[unix.SizeofTpacket2Hdr]))
	f.Interface, f.Len = int(from.Ifindex), int(h.Len)
	f.Data = slot[h.Mac:][:h.Snaplen]
	f.Stamp = time.Duration(h.Sec)*time.Second + time.Duration(h.Nsec)
	return true
}

// Release gives the frame that Peek returned back to the kernel.
func (r *Ring) Release() {
	atomic.StoreUint32((*uint32)(unsafe.Pointer(&r.slot()[0])), unix.TP_STATUS_KERNEL)
	if r.next++; r.next == r.frames {
		r.next = 0
	}
}

// Drops returns the number of frames that found the ring full since the last call.
func (r *Ring) Drops() (int64, error) {
	stats, err := system.GetSockopt[unix.TpacketStats](r.fd, unix.SOL_PACKET, unix.PACKET_STATISTICS)
	if err != nil {
		return 0, fmt.Errorf("read the packet ring's statistics: %w", err)
	}
	return int64(stats.Drops), nil
}

// Close frees the ring.
func (r *Ring) Close() error {
	if r.mem != nil {
		_ = unix.Munmap(r.mem) // fails only for memory that is not mapped
	}
	return unix.Close(r.fd)
}
