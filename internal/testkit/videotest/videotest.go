// Package videotest checks encoded video against ffmpeg's decoders.
package videotest

import (
	"bytes"
	"io"
	"strings"
	"testing"

	"github.com/queuelab/queuelab/internal/video/ffmpeg"
)

// DecodeStrictly returns the raw frames of a stream in one of ffmpeg's formats. It fails the test on any error in the stream.
func DecodeStrictly(t *testing.T, format string, data []byte) []byte {
	t.Helper()
	if testing.Short() {
		t.Skip("needs ffmpeg")
	}
	var out bytes.Buffer
	err := ffmpeg.Job{
		Args:   strings.Fields("-xerror -err_detect explode+bitstream -f " + format + " -i pipe:0 -f rawvideo -"),
		Feed:   func(w io.Writer) error { _, err := w.Write(data); return err },
		Output: &out,
	}.Run(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}
