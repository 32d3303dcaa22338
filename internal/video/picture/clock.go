package picture

import (
	"math"
	"time"

	"github.com/queuelab/queuelab/internal/video/media"
)

// Ticks returns the RTP time of frame i of a loop. For i = Frames it is the loop's length.
func (f Format) Ticks(i int) int64 { return int64(math.Round(float64(i) * media.ClockRate / f.FPS)) }

// Capture returns the time of frame i of a loop. For i = Frames it is the loop's length.
func (f Format) Capture(i int) time.Duration {
	return time.Duration(math.Round(float64(i) * float64(time.Second) / f.FPS))
}

// FrameAt is the inverse of [Format.Ticks].
func (f Format) FrameAt(ticks int64) int {
	return int(math.Round(float64(ticks) * f.FPS / media.ClockRate))
}
