package folder

import (
	"crypto/rand"
	"os"
	"path/filepath"
	"runtime"
)

// Unnamed returns a new file on the file system of dir that no exit leaves behind.
func Unnamed(dir string) (*os.File, error) {
	const create = os.O_RDWR | os.O_CREATE | os.O_EXCL
	name := filepath.Join(dir, ".queuelab-"+rand.Text())
	if runtime.GOOS == "windows" {
		const deleteOnClose = 0x04000000 // there, an open file cannot be removed
		return os.OpenFile(name, create|deleteOnClose, 0o600)
	}
	f, err := os.OpenFile(name, create, 0o600)
	if err != nil {
		return nil, err
	}
	if err := os.Remove(name); err != nil {
		f.Close()
		return nil, err
	}
	return f, nil
}
