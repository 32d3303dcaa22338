package ffmpeg

import "syscall"

// A group of its own keeps the console's Ctrl-C from it. An orphan ends when it finds its pipes closed.
func detached() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{CreationFlags: syscall.CREATE_NEW_PROCESS_GROUP}
}
