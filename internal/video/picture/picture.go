// Package picture is raw video, as the encoder and the scorer share it.
//
// A frame is planar YUV 4:2:0. A mask has one byte for each luma pixel: the
// index of the object to which the pixel belongs.
package picture

import (
	"fmt"
	"io"
	"math"
)

// The objects of a video of two, as a mask names them.
const (
	Foreground = 0
	Background = 1
)

// Macroblock is the side of the squares that MPEG-4 codes, in luma pixels.
const Macroblock = 16

// Grey fills all planes where there is nothing to show.
const Grey = 128

// A Format has an even width and height.
type Format struct {
	Width, Height int
	FPS           float64
}

// Pixels is the size of the luma plane, and of a mask.
func (f Format) Pixels() int { return f.Width * f.Height }

// FrameSize is in bytes.
func (f Format) FrameSize() int { return f.Pixels() * 3 / 2 }

// Rate returns FPS as a fraction whose numerator fits MPEG-4's 16-bit clock.
func (f Format) Rate() string {
	num, den := 1.0, 1.0
	for _, d := range []float64{1, 10, 100, 1000, 1001, 10000} {
		if n := math.Round(f.FPS * d); n >= 1 && n <= math.MaxUint16 && math.Abs(n/d-f.FPS) < math.Abs(num/den-f.FPS) {
			num, den = n, d
		}
	}
	return fmt.Sprintf("%.0f/%.0f", num, den)
}

// A Loop is the frames that a video repeats, kept on disk. It is safe for concurrent use.
type Loop struct {
	Format
	Frames int
	// Masks is 0 for a video of one object, 1 for a mask that stays, or Frames.
	Masks int
	// Data holds the frames and then the masks.
	Data io.ReaderAt
}

// Size is the length of Data.
func (l *Loop) Size() int64 { return l.maskOffset(l.Masks) }

func (l *Loop) maskOffset(i int) int64 {
	return int64(l.Frames)*int64(l.FrameSize()) + int64(i)*int64(l.Pixels())
}

// ReadFrame fills dst with the start of frame i, which may lie in any repetition.
func (l *Loop) ReadFrame(dst []byte, i int) error {
	_, err := l.Data.ReadAt(dst, int64(i%l.Frames)*int64(l.FrameSize()))
	return err
}

// ReadMask fills dst with the mask of frame i, which may lie in any repetition.
func (l *Loop) ReadMask(dst []byte, i int) error {
	if l.Masks == 0 {
		clear(dst)
		return nil
	}
	_, err := l.Data.ReadAt(dst, l.maskOffset(i%l.Masks))
	return err
}
