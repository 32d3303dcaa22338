package playout

import (
	"bytes"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"github.com/queuelab/queuelab/internal/video/ffmpeg"
	"github.com/queuelab/queuelab/internal/video/picture"
)

func TestLongBusyVideoKeepsToTheBudget(t *testing.T) {
	if testing.Short() {
		t.Skip("needs ffmpeg")
	}
	// 450 s of noise, which would take several times the budget at full quality.
	f, frames := picture.Format{Width: 96, Height: 96, FPS: 4}, 1800
	for _, saver := range []Saver{{H264: true}, {H264: false}} {
		path := filepath.Join(t.TempDir(), "-a:b%d.mp4")
		err := saver.Save(t.Context(), path, f, frames, func(w io.Writer) error {
			random, frame := rand.NewChaCha8([32]byte{}), make([]byte, f.FrameSize())
			for range frames {
				_, _ = random.Read(frame)
				for i := range frame {
					frame[i] = 96 + frame[i]/4
				}
				if _, err := w.Write(frame); err != nil {
					return err
				}
			}
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
		data, _ := os.ReadFile(path)
		if len(data) > 3_200_000 || len(data) < 1_500_000 || bytes.Contains(data, []byte("avcC")) != saver.H264 {
			t.Errorf("%+v: %d bytes", saver, len(data))
		}
		if got, err := ffmpeg.Frames(t.Context(), ffmpeg.File{Path: path}, f, 2*frames, io.Discard); err != nil || got != frames {
			t.Errorf("%+v: %d frames: %v", saver, got, err)
		}
	}
}
