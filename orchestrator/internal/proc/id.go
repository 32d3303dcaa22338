package proc

import (
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"syscall"
)

// A Place is where process numbers have one meaning.
type Place struct {
	// Boot is the kernel's boot id. Places that share it share their clocks.
	Boot         string `json:"boot"`
	PIDNamespace string `json:"pid_namespace"`
}

// Here returns the place of this process.
func Here() (Place, error) {
	boot, err := os.ReadFile("/proc/sys/kernel/random/boot_id")
	if err != nil {
		return Place{}, fmt.Errorf("identify this machine: %w", err)
	}
	namespace, err := os.Readlink("/proc/self/ns/pid")
	if err != nil {
		return Place{}, fmt.Errorf("identify this machine: %w", err)
	}
	return Place{strings.TrimSpace(string(boot)), namespace}, nil
}

// An ID names one process for ever, although its number will be used again.
type ID struct {
	Place
	PID int `json:"pid"`
	// Start is in clock ticks since boot.
	Start string `json:"start"`
}

// Identify returns the ID of a running process.
func Identify(pid int) (ID, error) {
	here, err := Here()
	if err != nil {
		return ID{}, err
	}
	fields, err := stat(strconv.Itoa(pid))
	if err != nil {
		return ID{}, fmt.Errorf("identify process %d: %w", pid, err)
	}
	return ID{here, pid, fields[statStart]}, nil
}

// A State is what can be told about a process from here.
type State int

// The states of a process.
const (
	Unknown State = iota // it is in another place, or hidden from this user
	Alive
	Gone
)

// State looks the process up.
func (id ID) State() State {
	if here, err := Here(); err != nil || here != id.Place || id.PID <= 0 {
		return Unknown
	}
	fields, err := stat(strconv.Itoa(id.PID))
	switch {
	case err == nil && fields[statStart] == id.Start && fields[statState] != "Z":
		return Alive
	case err == nil, absent(id.PID):
		return Gone
	}
	return Unknown
}

// absent tells a process that does not exist from one that /proc hides.
func absent(pid int) bool {
	p, err := os.FindProcess(pid)
	if err != nil {
		return false
	}
	defer func() { _ = p.Release() }() // it only closes a handle
	return errors.Is(p.Signal(syscall.Signal(0)), os.ErrProcessDone)
}
