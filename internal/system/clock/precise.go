//go:build linux

package clock

import (
	"runtime"
	"time"

	"golang.org/x/sys/unix"
)

// Precise binds the calling goroutine to its thread for good and makes that
// thread's timers exact. It reports whether the thread also got real-time
// priority, which needs CAP_SYS_NICE or an rtprio limit.
func Precise() (realTime bool) {
	runtime.LockOSThread()
	_ = unix.Prctl(unix.PR_SET_TIMERSLACK, 1, 0, 0, 0) // at worst the default of 50 µs stays
	attr := unix.SchedAttr{Policy: unix.SCHED_FIFO, Priority: 10, Flags: unix.SCHED_FLAG_RESET_ON_FORK}
	return unix.SchedSetAttr(0, &attr, 0) == nil
}

// A Waiter sleeps more exactly than Go's timers, which overshoot by most of a
// millisecond. Use it from a goroutine that called [Precise].
type Waiter struct {
	fds []unix.PollFd
}

// NewWaiter returns a waiter that also wakes when one of the descriptors is readable.
func NewWaiter(readable ...int) (*Waiter, error) {
	event, err := unix.Eventfd(0, unix.EFD_CLOEXEC|unix.EFD_NONBLOCK)
	if err != nil {
		return nil, err
	}
	w := &Waiter{}
	for _, fd := range append([]int{event}, readable...) {
		w.fds = append(w.fds, unix.PollFd{Fd: int32(fd), Events: unix.POLLIN})
	}
	return w, nil
}

// Wait returns after d, after a [Waiter.Wake], when a descriptor is readable, or
// on a signal: the caller looks at the time and at its work again.
func (w *Waiter) Wait(d time.Duration) {
	timeout := unix.NsecToTimespec(int64(max(d, 0)))
	if ppoll(w.fds, &timeout) > 0 && w.fds[0].Revents != 0 {
		var count [8]byte
		_, _ = unix.Read(int(w.fds[0].Fd), count[:])
	}
}

// Wake ends the present or the next Wait. Any goroutine may call it.
func (w *Waiter) Wake() {
	_, _ = unix.Write(int(w.fds[0].Fd), []byte{1, 0, 0, 0, 0, 0, 0, 0})
}

// Close frees the waiter, but not the descriptors that it watched.
func (w *Waiter) Close() error { return unix.Close(int(w.fds[0].Fd)) }
