package h264

import (
	"bytes"
	"encoding/binary"
	"slices"

	"github.com/pion/rtp/codecs"

	"github.com/queuelab/queuelab/internal/video/internal/bitstream"
	"github.com/queuelab/queuelab/internal/video/media"
)

// Cut gives each slice a payload of its own, or fragments if it is too long.
// The parameter sets share one payload before every intra frame.
func (s *Stream) Cut(limit int) []media.CutFrame {
	frames := make([]media.CutFrame, len(s.frames))
	var payloader codecs.H264Payloader
	for i, frame := range s.frames {
		f := &frames[i]
		if f.Intra = frame[0][0]&typeMask == typeIDR; f.Intra {
			f.Headers = aggregate(s.sps, s.pps)
		}
		for _, slice := range frame {
			f.Payloads = append(f.Payloads, payloader.Payload(uint16(limit), slice)...)
		}
	}
	return frames
}

// aggregate makes a STAP-A that is as important as its first unit.
func aggregate(units ...[]byte) []byte {
	payload := []byte{units[0][0]&^typeMask | typeAggregate}
	for _, unit := range units {
		payload = append(binary.BigEndian.AppendUint16(payload, uint16(len(unit))), unit...)
	}
	return payload
}

// Stuff adds a unit of filler data, which a fragment cannot share its payload with.
func (s *Stream) Stuff(payload []byte, n int) []byte {
	const aggregation, emptyFiller = 1 + 2 + 2, 2
	if len(payload) > 0 {
		n -= aggregation
	}
	if n < emptyFiller || len(payload) > 0 && payload[0]&typeMask >= typeAggregate {
		return nil
	}
	filler := slices.Concat([]byte{typeFiller}, bytes.Repeat([]byte{0xff}, n-emptyFiller), []byte{0x80})
	if len(payload) == 0 {
		return filler
	}
	return aggregate(payload, filler)
}

// An assembler numbers the frames anew, so that the decoder sees no gap where
// one was lost. After a gap ffmpeg can take the next frames for old ones, and
// withhold them; with none, it predicts each from the last that it has.
type assembler struct {
	stream *Stream
	frame  []byte
	// number is the frame_num of the last frame that had a slice.
	number int

	unpacker codecs.H264Packet
	// next is the sequence number that continues a fragmented slice, or -1.
	next int64
}

// NewAssembler implements [media.Coded].
func (s *Stream) NewAssembler() media.Assembler { return &assembler{stream: s, next: -1} }

func (a *assembler) Add(seq int64, payload []byte) {
	const first, last = 0x80, 0x40
	if len(payload) > 1 && payload[0]&typeMask == typeFragment {
		if payload[1]&first != 0 {
			a.unpacker = codecs.H264Packet{}
		} else if seq != a.next {
			return // the rest of a slice that lost an earlier part
		}
		if a.next = seq + 1; payload[1]&last != 0 {
			a.next = -1
		}
	}
	data, err := a.unpacker.Unmarshal(payload)
	if err != nil {
		return
	}
	for _, unit := range units(data) {
		if kind := unit[0] & typeMask; kind == typeSlice || kind == typeIDR {
			a.addSlice(unescape(unit), kind == typeIDR)
		}
	}
}

func (a *assembler) addSlice(slice []byte, intra bool) {
	r := bitstream.Reader{Data: slice, Pos: 8}
	for range 3 { // first_mb_in_slice, slice_type, pic_parameter_set_id
		r.Golomb()
	}
	if r.Overrun {
		return
	}
	if intra {
		a.number = 0
	} else if len(a.frame) == 0 {
		a.number++
	}
	w := bitstream.Writer{Data: slice, Pos: r.Pos}
	w.Write(a.stream.frameNumBits, a.number)
	a.frame = appendUnit(a.frame, w.Data)
}

func (a *assembler) Take() []byte {
	frame := a.frame
	a.frame, a.next = a.frame[:0], -1
	return frame
}
