//go:build linux

package router

import (
	"os"
	"runtime"
	"strconv"
	"unsafe"

	"golang.org/x/sys/unix"
)

// realTimePriority is above that of the sources: a router that waits makes every packet late.
const realTimePriority = 11

// takePriority asks for real-time priority for every thread of the process, as
// any of them may run the forwarding goroutine, and reports whether it got it.
// Threads that start later inherit it. Round robin, unlike FIFO, lets no thread
// keep its core from the others for good.
//
// It first leaves the process one Go processor. With two, the collector's sweeper
// (runtime.bgsweep) spins while another thread is in the middle of a sweep, and
// never yields its core, on which that very thread may be waiting.
func takePriority() bool {
	runtime.GOMAXPROCS(1)
	attr := unix.SchedAttr{Size: unix.SizeofSchedAttr, Policy: unix.SCHED_RR, Priority: realTimePriority}
	if !setAll(&attr) {
		// A user's limit may be just the sources' priority.
		if attr.Priority--; !setAll(&attr) {
			return false
		}
	}
	// A second round finds a thread that started during the first.
	return setAll(&attr)
}

// setAll must not enter Go's runtime while only some threads have the priority.
// The runtime spins when it waits for its own threads, and a real-time thread
// that spins starves the very thread that it waits for. So the list comes first,
// and the system calls are raw.
func setAll(attr *unix.SchedAttr) bool {
	const self = 0
	threads := []int{self}
	entries, _ := os.ReadDir("/proc/self/task")
	for _, entry := range entries {
		if id, err := strconv.Atoi(entry.Name()); err == nil {
			threads = append(threads, id)
		}
	}
	for _, id := range threads {
		_, _, errno := unix.RawSyscall(unix.SYS_SCHED_SETATTR, uintptr(id), uintptr(unsafe.Pointer(attr)), 0)
		if errno != 0 && id == self { // another thread may have ended
			return false
		}
	}
	return true
}
