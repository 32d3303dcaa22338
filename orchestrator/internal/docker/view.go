package docker

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"syscall"

	"github.com/docker/docker/api/types/mount"
	"golang.org/x/sys/unix"

	"github.com/queuelab/queuelab/nodeimage"
	"github.com/queuelab/queuelab/orchestrator/internal/proc"
)

// BecomeCommand is the hidden subcommand that runs [Become].
const BecomeCommand = "__become"

// A user is who a program runs as, and where.
type user struct {
	UID, GID int
	Groups   []int
	Dir      string
}

// viewMachine makes a container run a program as if the user had started it
// here: with the machine's folders in their places, and with the user's
// identity, environment and directory. It can touch the files that the user can.
func (e *Engine) viewMachine(s *spec, program []string) (err error) {
	var u user
	// The root of a rootless engine is the user already.
	if !e.rootless() {
		u.UID, u.GID = os.Geteuid(), os.Getegid()
		if u.Groups, err = os.Getgroups(); err != nil {
			return err
		}
	}
	if u.Dir, err = os.Getwd(); err != nil {
		return err
	}
	who, err := json.Marshal(u)
	if err != nil {
		return err
	}
	s.config.Cmd, s.config.Env = append([]string{BecomeCommand, string(who)}, program...), os.Environ()
	s.host.CapAdd = slices.Concat(nodeCaps, []string{"SETUID", "SETGID", "CHOWN"})
	if u.UID == 0 {
		s.host.CapAdd = append(s.host.CapAdd, "DAC_OVERRIDE", "FOWNER")
	}
	s.host.SecurityOpt = append(s.host.SecurityOpt, "label=disable")
	s.host.Mounts, err = machineFolders()
	return err
}

// machineFolders binds the folders one by one, so that the engine can put the
// container's own /proc, /dev, /sys and /etc/hosts among them. Most of /run stays
// out: its name services would answer for the machine, not for the lab.
func machineFolders() ([]mount.Mount, error) {
	top, err := os.ReadDir("/")
	if err != nil {
		return nil, err
	}
	paths := []string{"/run/user", "/run/media", "/run/current-system"}
	for _, entry := range top {
		if path := "/" + entry.Name(); !slices.Contains([]string{"/proc", "/dev", "/sys", "/run", "/lost+found", nodeimage.Dir}, path) {
			paths = append(paths, path)
		}
	}
	var mounts []mount.Mount
	for _, path := range paths {
		if info, err := os.Stat(path); err == nil && info.IsDir() {
			// In a writable /etc the engine would create the files that it mounts over.
			mounts = append(mounts, mount.Mount{Type: mount.TypeBind, Source: path, Target: path, ReadOnly: path == "/etc"})
		}
	}
	return mounts, nil
}

// Become takes a user in JSON and a program, and turns into that program. The
// engine could change the user too, but would leave it no capability.
func Become(args []string) int {
	var u user
	if len(args) < 2 || json.Unmarshal([]byte(args[0]), &u) != nil {
		fmt.Fprintln(os.Stderr, BecomeCommand, "is not for use by hand")
		return 2
	}
	runtime.LockOSThread() // capabilities belong to a thread
	if err := u.become(); err != nil {
		fmt.Fprintf(os.Stderr, "queuelab: cannot act as user %d in the container: %v\n", u.UID, err)
		return 1
	}
	if err := os.Chdir(u.Dir); err != nil {
		fmt.Fprintf(os.Stderr, "queuelab: containers cannot use this working directory, so change to another: %v\n", err)
		return 1
	}
	path, err := exec.LookPath(args[1])
	if err == nil {
		err = syscall.Exec(path, args[1:], os.Environ())
	}
	return proc.CannotRun(args[1], err)
}

func (u user) become() error {
	if u.UID == 0 {
		return nil
	}
	for fd := range 3 {
		_ = unix.Fchown(fd, u.UID, u.GID) // at worst the program cannot open /dev/stdout by name
	}
	if err := unix.Prctl(unix.PR_SET_KEEPCAPS, 1, 0, 0, 0); err != nil {
		return err
	}
	if err := syscall.Setgroups(u.Groups); err != nil {
		return err
	}
	if err := syscall.Setgid(u.GID); err != nil {
		return err
	}
	if err := syscall.Setuid(u.UID); err != nil {
		return err
	}
	kept := []uintptr{unix.CAP_NET_RAW, unix.CAP_NET_ADMIN, unix.CAP_SYS_NICE}
	var mask uint32
	for _, c := range kept {
		mask |= 1 << c
	}
	sets := [2]unix.CapUserData{{Effective: mask, Permitted: mask, Inheritable: mask}}
	if err := unix.Capset(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &sets[0]); err != nil {
		return err
	}
	for _, c := range kept {
		if err := unix.Prctl(unix.PR_CAP_AMBIENT, unix.PR_CAP_AMBIENT_RAISE, c, 0, 0); err != nil {
			return err
		}
	}
	return nil
}
