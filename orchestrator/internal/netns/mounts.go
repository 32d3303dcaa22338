package netns

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/queuelab/queuelab/orchestrator/internal/wire"
)

// mountViews makes the supervisor's mount namespace show the lab's names and
// processes. The rest stays the user's machine.
func mountViews(layout wire.Layout) error {
	if err := unix.Mount("", "/", "", unix.MS_REC|unix.MS_SLAVE, ""); err != nil {
		return fmt.Errorf("make the lab's mounts private: %w", err)
	}
	files := map[string]string{"/etc/hosts": hostsFile(layout), "/etc/resolv.conf": "nameserver " + wire.Nameserver + "\n"}
	if services, err := os.ReadFile("/etc/nsswitch.conf"); err == nil {
		files["/etc/nsswitch.conf"] = hostsFromFiles(string(services))
	}
	for path, text := range files {
		if err := cover(path, text); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("give the lab its own %s: %w", path, err)
		}
	}
	// nscd would answer from the machine's hosts file. Most machines have none.
	_ = unix.Mount("tmpfs", "/var/run/nscd", "tmpfs", unix.MS_RDONLY, "")
	// The kernel refuses this where a container masks parts of /proc. The old
	// one then serves: only its process numbers are not the lab's.
	_ = unix.Mount("proc", "/proc", "proc", unix.MS_NOSUID|unix.MS_NODEV|unix.MS_NOEXEC, "")
	return nil
}

// scratch is where a file system stands while parts of it are mounted elsewhere.
// It exists everywhere, and no file of /etc links into it.
const scratch = "/dev"

// becomeMachine gives the thread, which has a network namespace of its own, a
// host name and a /sys that shows that namespace's interfaces.
func becomeMachine(hostname string) error {
	if err := unix.Unshare(unix.CLONE_NEWUTS | unix.CLONE_NEWNS); err != nil {
		return fmt.Errorf("make the namespaces for its name and its files: %w", err)
	}
	if err := unix.Sethostname([]byte(hostname)); err != nil {
		return fmt.Errorf("set its host name: %w", err)
	}
	if err := cover("/etc/hostname", hostname+"\n"); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("give it its own /etc/hostname: %w", err)
	}
	// Only these are replaced, so that what is mounted elsewhere below /sys stays in view.
	const interfaces, devices = "/class/net", "/devices/virtual/net"
	err := unix.Mount("sysfs", scratch, "sysfs", unix.MS_RDONLY|unix.MS_NOSUID|unix.MS_NODEV|unix.MS_NOEXEC, "")
	if err == nil {
		err = errors.Join(
			unix.Mount(scratch+interfaces, "/sys"+interfaces, "", unix.MS_BIND, ""),
			unix.Mount(scratch+devices, "/sys"+devices, "", unix.MS_BIND, ""))
		if err := unix.Unmount(scratch, unix.MNT_DETACH); err != nil {
			return err
		}
	}
	if err != nil {
		// The kernel refuses where a container masks parts of /sys. No figures are better than the machine's.
		_ = unix.Mount("tmpfs", "/sys"+interfaces, "tmpfs", unix.MS_RDONLY, "") // there may be no /sys
	}
	return nil
}

// cover mounts text over a file. The text lives in a tmpfs that only that mount keeps.
func cover(path, text string) error {
	if err := unix.Mount("tmpfs", scratch, "tmpfs", 0, ""); err != nil {
		return err
	}
	source := filepath.Join(scratch, filepath.Base(path))
	err := errors.Join(os.WriteFile(source, []byte(text), 0o644), os.Chmod(source, 0o644))
	if err == nil {
		err = unix.Mount(source, path, "", unix.MS_BIND, "")
	}
	return errors.Join(err, unix.Unmount(scratch, unix.MNT_DETACH))
}

func hostsFile(layout wire.Layout) string {
	var text strings.Builder
	text.WriteString("127.0.0.1\tlocalhost\n::1\tlocalhost ip6-localhost ip6-loopback\n")
	for _, n := range layout.Names() {
		fmt.Fprintf(&text, "%s\t%s\n", n.Addr, n.Name)
	}
	return text.String()
}

// hostsFromFiles rewrites nsswitch.conf so that no resolver outside the lab is asked first.
func hostsFromFiles(services string) string {
	lines := slices.DeleteFunc(strings.Split(services, "\n"), func(line string) bool {
		return strings.HasPrefix(strings.TrimSpace(line), "hosts:")
	})
	return strings.Join(append(lines, "hosts: files\n"), "\n")
}
