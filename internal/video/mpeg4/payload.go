package mpeg4

import (
	"bytes"
	"slices"

	"github.com/queuelab/queuelab/internal/video/media"
)

// Cut implements [media.Coded].
func (s *Stream) Cut(limit int) []media.CutFrame {
	frames := make([]media.CutFrame, len(s.Frames))
	for i, f := range s.Frames {
		frames[i] = media.CutFrame{Intra: f.Intra, Headers: f.Headers, Payloads: f.Payloads(limit)}
	}
	return frames
}

// Payloads cuts a frame's VOP into RTP payloads of at most limit bytes, by
// section 5.2 of RFC 6416. Whole video packets share a payload while they fit.
// One that is too long is split, and nothing follows its last part, because a
// payload that holds a header must begin with one.
func (f Frame) Payloads(limit int) [][]byte {
	var out [][]byte
	open := false
	for _, packet := range f.VideoPackets {
		if last := len(out) - 1; open && len(out[last])+len(packet) <= limit {
			out[last] = slices.Concat(out[last], packet)
			continue
		}
		open = len(packet) <= limit
		for len(packet) > 0 {
			n := min(limit, len(packet))
			if n < len(packet) && n > 1 && startsWithHeader(packet[n:]) {
				n-- // the receiver must be able to tell a part from a header
			}
			out, packet = append(out, packet[:n:n]), packet[n:]
		}
	}
	return out
}

func startsWithHeader(payload []byte) bool {
	return len(payload) >= 2 && payload[0] == 0 && payload[1] == 0
}

// Stuff implements [media.Coded].
func (s *Stream) Stuff(payload []byte, n int) []byte {
	if n < startCodeSize {
		return nil
	}
	return slices.Concat(payload, []byte(startPrefix), []byte{codeStuffing}, bytes.Repeat([]byte{0xff}, n-startCodeSize))
}

type assembler struct {
	stream *Stream
	vop    []byte
	next   int64
	// intra is true once the frame's stream headers have come: only an I-VOP follows them.
	intra bool
}

// NewAssembler implements [media.Coded].
func (s *Stream) NewAssembler() media.Assembler { return &assembler{stream: s} }

func (a *assembler) Add(seq int64, payload []byte) {
	switch {
	case hasCode(payload, codeVOP):
		a.vop = append(a.vop[:0], payload...)
	case hasCode(payload, codeSequence):
		a.intra = true
		return
	case len(a.vop) == 0 && a.intra && startsWithHeader(payload) && !hasCode(payload, codeStuffing):
		a.vop = append(a.stream.lostIntraStart(), payload...)
	case len(a.vop) == 0:
		return // the rest of a VOP that lost its header
	case seq == a.next || startsWithHeader(payload):
		a.vop = append(a.vop, payload...)
	default:
		return // the rest of a video packet that lost an earlier part
	}
	a.next = seq + 1
}

func (a *assembler) Take() []byte {
	vop := a.vop
	a.vop, a.intra = a.vop[:0], false
	if n := bytes.Index(vop, append([]byte(startPrefix), codeStuffing)); n >= 0 {
		return vop[:n]
	}
	return vop
}
