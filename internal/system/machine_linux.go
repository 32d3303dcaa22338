package system

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// Kernel returns the system's name and release.
func Kernel() string {
	var name unix.Utsname
	if unix.Uname(&name) != nil {
		return "unknown"
	}
	return unix.ByteSliceToString(name.Sysname[:]) + " " + unix.ByteSliceToString(name.Release[:])
}

// Memory returns the machine's memory in bytes, or zero if that is not known.
func Memory() float64 {
	var machine unix.Sysinfo_t
	if unix.Sysinfo(&machine) != nil {
		return 0
	}
	return float64(machine.Totalram) * float64(machine.Unit)
}

// Writable returns why this user cannot make files in a folder, or nil.
func Writable(dir string) error { return unix.Access(dir+"/.", unix.W_OK) }

// Lock takes an open folder until it is closed, unless another process has it. A file system without locks goes without.
func Lock(dir *os.File) (taken bool) {
	return !errors.Is(unix.Flock(int(dir.Fd()), unix.LOCK_EX|unix.LOCK_NB), unix.EWOULDBLOCK)
}
