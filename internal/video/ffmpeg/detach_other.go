//go:build unix && !linux

package ffmpeg

import "syscall"

// There is no parent-death signal here: an orphan ends when it finds its pipes closed.
func detached() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setpgid: true} }
