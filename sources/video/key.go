package video

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/plan"
	"github.com/queuelab/queuelab/internal/video/raw"
)

// cacheVersion must change with whatever changes an encoding but not the embedded ones.
const cacheVersion = 4

// hashedBytes bounds the reading of a long file, whose time of change stands in for the rest.
const hashedBytes = 256 << 20

// key names everything on which the encoding depends.
func (r request) key(encoder string) (string, error) {
	h := sha256.New()
	fmt.Fprintln(h, cacheVersion, encoder, r.Width, r.Height, r.FPS, r.GOP, r.channels, r.Codec, r.Adapt != "", r.IntraOnRequest, r.Input)
	for _, data := range [][]byte{embeddedForeground, embeddedBackground, embeddedWhole} {
		h.Write(data)
	}
	for _, input := range []struct{ what, path string }{{"file", r.File}, {"mask", r.Mask}} {
		fmt.Fprintln(h, input.what)
		if input.path == "" {
			continue
		}
		// The name of a raw file is part of its content.
		if raw.Is(input.path) || r.Input != (plan.Input{}) {
			fmt.Fprintln(h, filepath.Base(input.path))
		}
		if err := hashFile(h, input.path); err != nil {
			if pathErr := new(fs.PathError); errors.As(err, &pathErr) {
				err = pathErr.Err
			}
			return "", badinput.Errorf("cannot read the %s %q: %w; give the path of a local video or image file", input.what, input.path, err)
		}
	}
	return hex.EncodeToString(h.Sum(nil)), nil
}

func hashFile(h io.Writer, path string) error {
	// Before opening, which would wait for ever on a named pipe.
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	if !info.Mode().IsRegular() {
		return errors.New("not a regular file")
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	fmt.Fprintln(h, info.Size())
	if info.Size() > hashedBytes {
		fmt.Fprintln(h, info.ModTime().UnixNano())
	}
	_, err = io.Copy(h, io.LimitReader(file, hashedBytes))
	return err
}
