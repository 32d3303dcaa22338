//go:build linux

package system

import (
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// GetSockopt reads an option whose value has the layout of T.
func GetSockopt[T any](fd, level, option int) (*T, error) {
	value := new(T)
	size := uint32(unsafe.Sizeof(*value))
	_, _, errno := unix.RawSyscall6(unix.SYS_GETSOCKOPT, uintptr(fd), uintptr(level), uintptr(option),
		uintptr(unsafe.Pointer(value)), uintptr(unsafe.Pointer(&size)), 0)
	if errno != 0 {
		return nil, os.NewSyscallError("getsockopt", errno)
	}
	return value, nil
}

// SetSockoptInt sets an option whose value is a number.
func SetSockoptInt(fd, level, option, value int) error {
	v := int32(value)
	_, _, errno := unix.RawSyscall6(unix.SYS_SETSOCKOPT, uintptr(fd), uintptr(level), uintptr(option),
		uintptr(unsafe.Pointer(&v)), unsafe.Sizeof(v), 0)
	if errno != 0 {
		return os.NewSyscallError("setsockopt", errno)
	}
	return nil
}

// TCPInfo reads a connection's state.
func TCPInfo(fd int) (*unix.TCPInfo, error) {
	return GetSockopt[unix.TCPInfo](fd, unix.IPPROTO_TCP, unix.TCP_INFO)
}
