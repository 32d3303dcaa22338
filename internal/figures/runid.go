package figures

import (
	"crypto/rand"
	"path/filepath"
	"strings"
	"time"

	"github.com/queuelab/queuelab/internal/text"
)

// NewRunID returns an ID that sorts by time, and is unique among the labs that share an engine or a database.
func NewRunID() string {
	return time.Now().UTC().Format("20060102-150405-") + strings.ToLower(rand.Text()[:6])
}

// RunDir returns a folder below the working directory. name may be any text.
func RunDir(id, name string) string {
	return filepath.Join("runs", id+"-"+text.FileName([]string{name}, 0))
}
