package picture

import (
	"bytes"
	"testing"

	"pgregory.net/rapid"
)

func TestIsolatedObjectsComposeToTheSource(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		f := Format{Width: 2 * rapid.IntRange(16, 40).Draw(t, "w"), Height: 2 * rapid.IntRange(16, 40).Draw(t, "h")}
		source := make([]byte, f.FrameSize())
		for i := range source {
			source[i] = byte(i % 127)
		}
		mask := bytes.Repeat([]byte{Background}, f.Pixels())
		Fill(mask, f.Width, rapid.IntRange(0, 15).Draw(t, "x0"), rapid.IntRange(16, 20).Draw(t, "y0"),
			rapid.IntRange(16, f.Width).Draw(t, "x1"), rapid.IntRange(21, f.Height).Draw(t, "y1"), Foreground)
		objects := [][]byte{bytes.Clone(source), bytes.Clone(source)}
		f.Isolate(objects[Foreground], mask, Foreground)
		f.Isolate(objects[Background], mask, Background)
		if top := objects[Foreground][:Macroblock*f.Width]; bytes.Count(top, []byte{Grey}) != len(top) {
			t.Fatal("the foreground shows macroblocks of the background")
		}
		got := make([]byte, f.FrameSize())
		if f.Compose(got, objects, mask); !bytes.Equal(got, source) {
			t.Fatal("the composed picture differs")
		}
	})
}

func TestClock(t *testing.T) {
	for fps, rate := range map[float64]string{10: "10/1", 12.5: "125/10", 29.97: "2997/100", 30000.0 / 1001: "30000/1001", 0.2: "2/10"} {
		f := Format{FPS: fps}
		if f.Rate() != rate {
			t.Errorf("%g: rate %s", fps, f.Rate())
		}
		for i := range 3000 {
			if got := f.FrameAt(f.Ticks(i)); got != i {
				t.Fatalf("%g: frame %d comes back as %d", fps, i, got)
			}
		}
	}
}
