// Package folder reads and writes files in a folder that may also hold a user's
// own files and links. No name leads out of the folder, whatever links it passes,
// and only [Replace] changes a file that was there.
//
// An error for a name that is taken is [fs.ErrExist].
package folder

import (
	"crypto/rand"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

var errNotAFile = errors.New("it is not a plain file")

// Create makes a new file, and the folders between dir and it.
func Create(dir, name string) (*os.File, error) {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, err
	}
	defer root.Close()
	return create(root, name)
}

func create(root *os.Root, name string) (*os.File, error) {
	if err := root.MkdirAll(filepath.Dir(name), 0o777); err != nil {
		return nil, err
	}
	return root.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
}

// Mkdir makes a new folder, and those between dir and it. What is written in it
// by path, as by another program, meets nothing of the user's.
func Mkdir(dir, name string) error {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	defer root.Close()
	if err := root.MkdirAll(filepath.Dir(name), 0o777); err != nil {
		return err
	}
	return root.Mkdir(name, 0o777)
}

// Write makes a new file, which appears whole or not at all.
func Write(dir, name string, data []byte) error {
	return place(dir, name, data, func(root *os.Root, temporary string) error {
		err := root.Link(temporary, name)
		if err == nil {
			return nil
		}
		if _, absent := root.Lstat(name); absent == nil {
			return &fs.PathError{Op: "create", Path: name, Err: fs.ErrExist}
		}
		return root.Rename(temporary, name) // the file system has no hard links
	})
}

// Replace is [Write] for a file that the caller knows to be queuelab's own. The
// earlier file stays whole if it fails. A link is replaced, and not its target.
func Replace(dir, name string, data []byte) error {
	return place(dir, name, data, func(root *os.Root, temporary string) error { return root.Rename(temporary, name) })
}

func place(dir, name string, data []byte, publish func(root *os.Root, temporary string) error) error {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	defer root.Close()
	temporary := filepath.Join(filepath.Dir(name), ".queuelab-"+rand.Text())
	f, err := create(root, temporary)
	if err != nil {
		return err
	}
	if err = writeAndClose(f, data); err == nil {
		err = publish(root, temporary)
	}
	_ = root.Remove(temporary) // it is gone if it was renamed
	return err
}

// Append adds to a file that [Create] or [Write] has made.
func Append(dir, name string, data []byte) error {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	defer root.Close()
	if info, err := root.Lstat(name); err != nil {
		return err
	} else if !info.Mode().IsRegular() {
		return &fs.PathError{Op: "append to", Path: name, Err: errNotAFile}
	}
	f, err := root.OpenFile(name, os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		return err
	}
	return writeAndClose(f, data)
}

func writeAndClose(f *os.File, data []byte) error {
	_, err := f.Write(data)
	return errors.Join(err, f.Close())
}

// Open opens a file for reading. It refuses pipes and devices, which could block for ever.
func Open(dir, name string) (*os.File, error) {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, err
	}
	defer root.Close()
	f, err := root.OpenFile(name, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	if info, err := f.Stat(); err != nil || !info.Mode().IsRegular() {
		f.Close()
		return nil, &fs.PathError{Op: "open", Path: name, Err: errNotAFile}
	}
	return f, nil
}

// Read returns the contents of a file that [Open] opens.
func Read(dir, name string) ([]byte, error) {
	f, err := Open(dir, name)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return io.ReadAll(f)
}

// Taken returns what stands in the way of the first of the names that cannot be
// made in dir: the name itself, or a file or link in the place of one of its
// folders. It returns "" if all are free.
func Taken(dir string, names ...string) string {
	for _, name := range names {
		for at := filepath.Clean(name); at != filepath.Dir(at); at = filepath.Dir(at) {
			if info, err := os.Lstat(filepath.Join(dir, at)); err == nil && (at == filepath.Clean(name) || !info.IsDir()) {
				return at
			}
		}
	}
	return ""
}
