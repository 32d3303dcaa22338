// Package nstest runs a package's tests in a network namespace of their own, which has no route out.
package nstest

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"syscall"
	"testing"
)

const inside = "QUEUELAB_TEST_IN_NAMESPACE"

// Main is a whole TestMain. It runs the test binary again, inside a user namespace too unless it is root.
func Main(m *testing.M) {
	if os.Getenv(inside) != "" {
		os.Exit(m.Run())
	}
	if flag.Parse(); testing.Short() {
		return // not every user may make a namespace
	}
	runtime.LockOSThread() // Pdeathsig follows the thread
	cmd := exec.Command("/proc/self/exe", os.Args[1:]...)
	cmd.Env, cmd.Stdout, cmd.Stderr = append(os.Environ(), inside+"=1"), os.Stdout, os.Stderr
	cmd.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWNET, Pdeathsig: syscall.SIGKILL}
	if os.Geteuid() != 0 {
		cmd.SysProcAttr.Cloneflags |= syscall.CLONE_NEWUSER
		cmd.SysProcAttr.UidMappings = []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: 1}}
		cmd.SysProcAttr.GidMappings = []syscall.SysProcIDMap{{HostID: os.Getegid(), Size: 1}}
	}
	err := cmd.Run()
	if err == nil {
		os.Exit(0)
	}
	if !errors.As(err, new(*exec.ExitError)) {
		fmt.Fprintln(os.Stderr, "these tests need a network namespace:", err)
	}
	os.Exit(1)
}
