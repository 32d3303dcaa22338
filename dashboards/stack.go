package dashboards

import (
	"bytes"
	"embed"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/queuelab/queuelab/internal/system/folder"
)

//go:embed grafana
var stack embed.FS

// WriteStack writes the compose file for InfluxDB and Grafana into dir, with the
// dashboards and their provisioning. It changes no file that is there, and
// returns those that differ from its own.
func WriteStack(dir string) (differing []string, err error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	err = fs.WalkDir(stack, "grafana", func(path string, entry fs.DirEntry, err error) error {
		name, inside := strings.CutPrefix(path, "grafana/")
		if err != nil || !inside {
			return err
		}
		// Grafana runs as another user, who must read these whatever the umask is.
		mode, data := fs.FileMode(0o755), []byte(nil)
		if entry.IsDir() {
			err = folder.Mkdir(dir, name)
		} else if data, err = stack.ReadFile(path); err == nil {
			mode, err = 0o644, folder.Write(dir, name, data)
		}
		if err == nil {
			return os.Chmod(filepath.Join(dir, name), mode)
		}
		if !errors.Is(err, fs.ErrExist) {
			return err
		}
		if there, _ := folder.Read(dir, name); !entry.IsDir() && !bytes.Equal(there, data) {
			differing = append(differing, name)
		}
		return nil
	})
	return differing, err
}
