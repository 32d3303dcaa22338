package proc

import (
	"os/exec"
	"syscall"
)

// Detached returns a command that runs this program again in a session of its
// own, where the terminal's signals do not reach it.
func Detached(args ...string) *exec.Cmd {
	line := Self(args...)
	cmd := exec.Command(line[0], line[1:]...)
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	return cmd
}
