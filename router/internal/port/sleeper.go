package port

import (
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"sync/atomic"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/queuelab/queuelab/internal/system/clock"
)

// A Sleeper waits for a frame or for an exact time, inside Go's own poller.
//
// That costs one context switch, and lets the process's other goroutines run. A
// thread that blocks in ppoll costs four, as the runtime's monitor wakes to hand
// its processor on, and Go's timers are late by most of a millisecond. All system
// calls here are raw for the same reason.
type Sleeper struct {
	ring        *Ring
	timer, wake int
	// epoll holds the three, and is itself watched by the runtime.
	epoll  *os.File
	conn   syscall.RawConn
	poll   func(fd uintptr) bool
	events [3]unix.EpollEvent
	woken  atomic.Bool
	// set is the alarm that the timer has.
	set time.Duration
	// watching is false once the ring has fired: a busy ring must not wake the poller for each frame.
	watching bool

	// These describe the present sleep.
	alarm        time.Duration
	deaf, parked bool
}

// NewSleeper returns a sleeper that the ring's frames wake.
func NewSleeper(r *Ring) (*Sleeper, error) {
	s := &Sleeper{ring: r, timer: -1, wake: -1, watching: true}
	s.poll = s.ready
	if err := s.open(); err != nil {
		s.Close()
		return nil, fmt.Errorf("set up the router's timer: %w", err)
	}
	return s, nil
}

func (s *Sleeper) open() (err error) {
	if s.timer, err = unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_CLOEXEC|unix.TFD_NONBLOCK); err != nil {
		return err
	}
	if s.wake, err = unix.Eventfd(0, unix.EFD_CLOEXEC|unix.EFD_NONBLOCK); err != nil {
		return err
	}
	epoll, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return err
	}
	err = unix.SetNonblock(epoll, true)
	s.epoll = os.NewFile(uintptr(epoll), "epoll")
	for fd, mode := range map[int]uint32{s.ring.fd: unix.EPOLLONESHOT, s.timer: unix.EPOLLET, s.wake: unix.EPOLLET} {
		err = errors.Join(err, unix.EpollCtl(epoll, unix.EPOLL_CTL_ADD, fd, &unix.EpollEvent{Events: unix.EPOLLIN | mode, Fd: int32(fd)}))
	}
	if err == nil {
		s.conn, err = s.epoll.SyscallConn()
	}
	return err
}

// Sleep returns when CLOCK_MONOTONIC reaches alarm, when [Sleeper.Wake] is called
// or, unless it is deaf, when a frame waits. It may return sooner. A deaf sleep
// lets other goroutines run even if the alarm is past.
func (s *Sleeper) Sleep(alarm time.Duration, deaf bool) {
	s.alarm, s.deaf, s.parked = alarm, deaf, false
	_ = s.conn.Read(s.poll) // fails only once closed
}

// ready is called before the goroutine parks, and again each time that it wakes.
func (s *Sleeper) ready(epoll uintptr) bool {
	if !s.parked {
		s.parked = true
		return !s.arm(epoll)
	}
	n, _, errno := unix.RawSyscall6(unix.SYS_EPOLL_PWAIT, epoll, uintptr(unsafe.Pointer(&s.events[0])), uintptr(len(s.events)), 0, 0, 0)
	if errno != 0 {
		return true
	}
	done := s.woken.Swap(false)
	for _, event := range s.events[:n] {
		switch int(event.Fd) {
		case s.ring.fd:
			s.watching, done = false, done || !s.deaf
		case s.timer:
			s.set, done = 0, true
		}
	}
	return done
}

// arm reports whether there is cause to sleep. The poller has just forgotten all
// earlier events, so it looks for itself at what they would have told.
func (s *Sleeper) arm(epoll uintptr) bool {
	if s.woken.Swap(false) || !s.deaf && s.ring.waiting() {
		return false
	}
	if !s.deaf && !s.watching {
		s.watching = true
		event := unix.EpollEvent{Events: unix.EPOLLIN | unix.EPOLLONESHOT, Fd: int32(s.ring.fd)}
		_, _, _ = unix.RawSyscall6(unix.SYS_EPOLL_CTL, epoll, unix.EPOLL_CTL_MOD, uintptr(s.ring.fd), uintptr(unsafe.Pointer(&event)), 0, 0)
	}
	if s.alarm != s.set || s.alarm <= clock.Monotonic()+clockError {
		s.set = s.alarm
		spec := unix.ItimerSpec{Value: unix.NsecToTimespec(int64(s.alarm))}
		_, _, _ = unix.RawSyscall6(unix.SYS_TIMERFD_SETTIME, uintptr(s.timer), unix.TFD_TIMER_ABSTIME, uintptr(unsafe.Pointer(&spec)), 0, 0, 0)
	}
	return true
}

// clockError is more than [clock.Monotonic] can be behind the kernel.
const clockError = 50 * time.Microsecond

// Wake ends the present or the next Sleep. Any goroutine may call it.
func (s *Sleeper) Wake() {
	s.woken.Store(true)
	_, _ = unix.Write(s.wake, binary.NativeEndian.AppendUint64(nil, 1)) // 64 bits do not fill up
}

// Close frees the sleeper, but not the ring.
func (s *Sleeper) Close() error {
	return errors.Join(s.epoll.Close(), unix.Close(s.timer), unix.Close(s.wake))
}
