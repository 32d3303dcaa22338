//go:build linux

package clock

import (
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// The runtime keeps these two for outside use: see go.dev/issue/67401.

//go:linkname entersyscallblock runtime.entersyscallblock
func entersyscallblock()

//go:linkname exitsyscall runtime.exitsyscall
func exitsyscall()

// ppoll tells the runtime that the call will block. Left to find out, its
// monitor thread wakes some 25 times in each wait, which triples the cost of a light lab.
// The stack must not move between the two runtime calls.
//
//go:nosplit
//go:norace
func ppoll(fds []unix.PollFd, timeout *unix.Timespec) (ready int) {
	first, count := &fds[0], uintptr(len(fds))
	entersyscallblock()
	n, _, _ := syscall.RawSyscall6(unix.SYS_PPOLL, uintptr(unsafe.Pointer(first)), count, uintptr(unsafe.Pointer(timeout)), 0, 0, 0)
	exitsyscall()
	return int(n)
}
