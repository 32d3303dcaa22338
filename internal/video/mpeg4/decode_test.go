package mpeg4

import (
	"bytes"
	"io"
	"strings"
	"testing"

	"github.com/queuelab/queuelab/internal/video/ffmpeg"
)

// decodeStrictly fails the test on any error in the stream.
func decodeStrictly(t *testing.T, data []byte) []byte {
	t.Helper()
	if testing.Short() {
		t.Skip("needs ffmpeg")
	}
	var out bytes.Buffer
	err := ffmpeg.Job{
		Args:   strings.Fields("-xerror -err_detect explode+bitstream -f m4v -i pipe:0 -f rawvideo -"),
		Feed:   func(w io.Writer) error { _, err := w.Write(data); return err },
		Output: &out,
	}.Run(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}
