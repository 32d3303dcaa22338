package keeper

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/text"
)

const entrySuffix, socketSuffix = ".json", ".sock"

// A registry is the open folder of a user's labs. A lab lives for as long as
// its socket takes connections, which the kernel ends however the keeper dies.
type registry struct{ dir *os.File }

// withRegistry runs f while no other process reads or changes the folder.
func withRegistry(f func(registry) error) error {
	path := fmt.Sprintf("/tmp/queuelab-%d", os.Geteuid())
	// Under sudo the variable may name the folder of another user.
	runtime := os.Getenv("XDG_RUNTIME_DIR")
	if info, err := os.Stat(runtime); err == nil && filepath.IsAbs(runtime) && isOwn(info) {
		path = filepath.Join(runtime, "queuelab")
	}
	if err := os.Mkdir(path, 0o700); err != nil && !errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("make the folder of the labs' sockets: %w", err)
	}
	dir, err := os.OpenFile(path, os.O_RDONLY|syscall.O_DIRECTORY|syscall.O_NOFOLLOW, 0)
	if err == nil {
		defer dir.Close()
		var info fs.FileInfo
		if info, err = dir.Stat(); err == nil && (!isOwn(info) || info.Mode().Perm()&0o077 != 0) {
			err = errors.New("it is open to other users")
		}
	}
	if err != nil {
		return fmt.Errorf("%s cannot hold the labs' sockets (%w): remove it, or set XDG_RUNTIME_DIR to a folder of your own", path, err)
	}
	if err := syscall.Flock(int(dir.Fd()), syscall.LOCK_EX); err != nil {
		return fmt.Errorf("lock %s: %w", path, err)
	}
	// A child between fork and exec shares the lock, so closing would not be enough.
	return errors.Join(f(registry{dir}), syscall.Flock(int(dir.Fd()), syscall.LOCK_UN))
}

func isOwn(info fs.FileInfo) bool { return int(info.Sys().(*syscall.Stat_t).Uid) == os.Geteuid() }

// path goes through the open folder: that is the one that was checked, and a
// socket's path may have only 107 bytes.
func (r registry) path(file string) string {
	return fmt.Sprintf("/proc/self/fd/%d/%s", r.dir.Fd(), file)
}

func (r registry) file(name, suffix string) string {
	sum := sha256.Sum256([]byte(name))
	return r.path(fmt.Sprintf("%x%s", sum[:16], suffix))
}

func (r registry) dial(name string) (*net.UnixConn, error) {
	return net.DialUnix("unix", nil, &net.UnixAddr{Name: r.file(name, socketSuffix)})
}

func (r registry) alive(name string) bool {
	conn, err := r.dial(name)
	if err == nil {
		conn.Close()
	}
	return !errors.Is(err, syscall.ECONNREFUSED) && !errors.Is(err, fs.ErrNotExist)
}

// claim takes a name, from a lab that is over if need be, which it returns.
func (r registry) claim(lab *Lab) (listener *net.UnixListener, old *Lab, err error) {
	if r.alive(lab.Name) {
		return nil, nil, badinput.Errorf("there is a lab %q already: choose another --name, or end it with `%s`", lab.Name, Command("down", lab.Name))
	}
	old, _ = r.read(r.file(lab.Name, entrySuffix)) // usually there is none
	if err := r.remove(lab.Name); err != nil {
		return nil, nil, err
	}
	socket := r.file(lab.Name, socketSuffix)
	if listener, err = net.ListenUnix("unix", &net.UnixAddr{Name: socket}); err != nil {
		return nil, nil, fmt.Errorf("open the lab's socket in %s: %w", r.dir.Name(), err)
	}
	listener.SetUnlinkOnClose(false)
	if err := cmp.Or(os.Chmod(socket, 0o600), r.write(lab)); err != nil {
		return nil, nil, errors.Join(err, listener.Close(), r.remove(lab.Name))
	}
	return listener, old, nil
}

func (r registry) write(lab *Lab) error {
	data, err := json.Marshal(lab)
	if err != nil {
		return err
	}
	next := r.path("next")
	if err = os.WriteFile(next, data, 0o600); err == nil {
		err = os.Rename(next, r.file(lab.Name, entrySuffix))
	}
	if err != nil {
		os.Remove(next)
		return fmt.Errorf("write the lab's entry in %s: %w", r.dir.Name(), errors.Unwrap(err))
	}
	return nil
}

func (r registry) read(path string) (*Lab, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	lab := new(Lab)
	if err := json.Unmarshal(data, lab); err != nil {
		return nil, fmt.Errorf("%s is damaged (%w): remove it", filepath.Join(r.dir.Name(), filepath.Base(path)), err)
	}
	if !lab.over() && !r.alive(lab.Name) {
		lab.State = Killed
	}
	return lab, nil
}

func (r registry) list() ([]Lab, error) {
	files, err := os.ReadDir(r.path(""))
	labs := []Lab{}
	for _, f := range files {
		if !strings.HasSuffix(f.Name(), entrySuffix) {
			continue
		}
		if lab, failed := r.read(r.path(f.Name())); failed == nil {
			labs = append(labs, *lab)
		} else {
			err = errors.Join(err, failed)
		}
	}
	slices.SortFunc(labs, func(a, b Lab) int { return cmp.Compare(a.Name, b.Name) })
	return labs, err
}

func (r registry) find(name string) (*Lab, error) {
	lab, err := r.read(r.file(name, entrySuffix))
	if !errors.Is(err, fs.ErrNotExist) {
		return lab, err
	}
	labs, _ := r.list() // those that can be read will do for a hint
	if len(labs) == 0 {
		return nil, badinput.Errorf("there is no lab %q, nor any other of this user: start one with `%s`", name, Command("up", "SCENARIO", "--name", name))
	}
	names := make([]string, len(labs))
	for i := range labs {
		names[i] = fmt.Sprintf("%q", labs[i].Name)
	}
	return nil, badinput.Errorf("there is no lab %q: choose one of %s", name, strings.Join(names, ", "))
}

func (r registry) remove(name string) error {
	for _, suffix := range []string{socketSuffix, entrySuffix} {
		if err := os.Remove(r.file(name, suffix)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

// Command returns a command line of this program for the user to paste.
func Command(args ...string) string {
	return text.ShellLine(append([]string{filepath.Base(os.Args[0])}, args...))
}
