// Package playout turns packets into pictures, and pictures into files that players open.
package playout

import (
	"bufio"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"strconv"

	"github.com/queuelab/queuelab/internal/video/ffmpeg"
	"github.com/queuelab/queuelab/internal/video/media"
)

// Packets visits an object's RTP payloads in the order of their sequence numbers.
type Packets func(visit func(seq int64, frame int, payload []byte) error) error

// clock is the frame rate that ffmpeg is told. Any will do: timestamps count frames.
const clock = 25

// Decode writes exactly the first frames of an object to w, as raw video.
//
// ffmpeg conceals the damage within a frame, and returns nothing for a frame
// that is missing or beyond repair. So each frame goes in with its number as
// timestamp, and the fps filter repeats the picture before each gap. A blank
// frame at either end, which is not written, gives every gap two sides.
func Decode(ctx context.Context, object media.Coded, packets Packets, frames int, w io.Writer) error {
	return ffmpeg.Job{
		Args: []string{
			"-max_error_rate", "1", "-threads", "1", "-flags", "+bitexact", "-ec", "guess_mvs+deblock",
			// Damage must not be mistaken for the quirks of some old encoder.
			"-bug", "0",
			"-probesize", "32", "-f", "ivf", "-i", "pipe:0",
			"-filter_threads", "1", "-vf", fmt.Sprintf("fps=%d,trim=start_frame=1,select='lt(n,%d)',setpts=PTS-STARTPTS", clock, frames),
			// From ffmpeg 7 on, setpts leaves the output with no rate unless one is stated.
			"-r", strconv.Itoa(clock), "-threads", "1", "-f", "rawvideo", "-pix_fmt", "yuv420p", "pipe:1",
		},
		Feed:   func(w io.Writer) error { return writeIVF(w, object, packets, frames) },
		Output: w,
	}.Run(ctx)
}

// writeIVF uses the simplest container that has timestamps.
func writeIVF(to io.Writer, object media.Coded, packets Packets, frames int) error {
	le := binary.LittleEndian
	format := object.Describe()
	header := []byte("DKIF\x00\x00\x20\x00" + format.FourCC) // version 0, header of 32 bytes
	header = le.AppendUint16(le.AppendUint16(header, uint16(format.Width)), uint16(format.Height))
	header = le.AppendUint32(le.AppendUint32(header, clock), 1)
	header = le.AppendUint64(header, uint64(frames)+2)
	w := bufio.NewWriter(to)
	if _, err := w.Write(header); err != nil {
		return err
	}
	write := func(frame int, data []byte) error {
		if len(data) == 0 {
			return nil
		}
		_, err := w.Write(append(le.AppendUint64(le.AppendUint32(nil, uint32(len(data))), uint64(frame+1)), data...))
		return err
	}

	if err := write(-1, object.Blank()); err != nil {
		return err
	}
	assembler := object.NewAssembler()
	current := 0
	err := packets(func(seq int64, frame int, payload []byte) error {
		if frame < current || frame >= frames {
			return nil
		}
		if frame > current {
			if err := write(current, assembler.Take()); err != nil {
				return err
			}
			current = frame
		}
		assembler.Add(seq, payload)
		return nil
	})
	if err != nil {
		return err
	}
	if err := write(current, assembler.Take()); err != nil {
		return err
	}
	if err := write(frames, object.Blank()); err != nil {
		return err
	}
	return w.Flush()
}
