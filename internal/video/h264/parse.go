// Package h264 reads the structure of an H.264 byte stream as calls have it
// (Constrained Baseline, one reference frame, pictures in the order of display)
// and maps it to RTP payloads by RFC 6184.
package h264

import (
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"

	"github.com/queuelab/queuelab/internal/video/internal/bitstream"
	"github.com/queuelab/queuelab/internal/video/media"
)

// The types of NAL units, and of the payloads that RFC 6184 adds.
const (
	typeSlice     = 1
	typeIDR       = 5
	typeSPS       = 7
	typePPS       = 8
	typeFiller    = 12
	typeAggregate = 24 // STAP-A
	typeFragment  = 28 // FU-A

	typeMask = 0x1f
)

const (
	startCode = "\x00\x00\x01"
	baseline  = 66
)

// A Stream is a sequence of IDR and P frames under one pair of parameter sets.
type Stream struct {
	sps, pps      []byte
	width, height int
	// frames holds the slices of each frame.
	frames [][][]byte

	macroblocks, frameNumBits int
	// deblockingControl tells that slice headers end with the filter's settings.
	deblockingControl bool
}

// Parse splits a byte stream into frames. The result refers to data.
func Parse(data []byte) (*Stream, error) {
	s := new(Stream)
	for _, unit := range units(data) {
		switch kind := unit[0] & typeMask; {
		case kind == typeSPS && s.sps == nil:
			s.sps = unit
		case kind == typePPS && s.pps == nil:
			s.pps = unit
		case kind != typeSlice && kind != typeIDR:
		case len(unit) > 1 && unit[1]&0x80 != 0: // first_mb_in_slice is zero
			s.frames = append(s.frames, [][]byte{unit})
		case len(s.frames) == 0:
			return nil, errors.New("h264: the stream begins within a frame")
		default:
			s.frames[len(s.frames)-1] = append(s.frames[len(s.frames)-1], unit)
		}
	}
	if s.sps == nil || s.pps == nil || len(s.frames) == 0 {
		return nil, errors.New("h264: no parameter sets, or no frame")
	}
	if err := errors.Join(s.parseSPS(), s.parsePPS()); err != nil {
		return nil, err
	}
	return s, nil
}

// units returns the NAL units of a byte stream, none of them empty.
func units(data []byte) (all [][]byte) {
	for unit := range bytes.SplitSeq(data, []byte(startCode)) {
		if unit = bytes.TrimRight(unit, "\x00"); len(unit) > 0 {
			all = append(all, unit)
		}
	}
	return all
}

func (s *Stream) parseSPS() error {
	r := bitstream.Reader{Data: unescape(s.sps[1:])}
	profile := r.Read(8)
	r.Read(8 + 8) // constraints, level_idc
	id := r.Golomb()
	s.frameNumBits = r.Golomb() + 4
	order, references := r.Golomb(), r.Golomb()
	r.Read(1) // gaps_in_frame_num_value_allowed_flag
	cols, rows := r.Golomb()+1, r.Golomb()+1
	progressive := r.Flag()
	r.Read(1) // direct_8x8_inference_flag
	s.macroblocks, s.width, s.height = cols*rows, 16*cols, 16*rows
	if cropped := r.Flag(); cropped {
		s.width -= 2 * (r.Golomb() + r.Golomb())
		s.height -= 2 * (r.Golomb() + r.Golomb())
	}
	if r.Overrun || profile != baseline || id != 0 || s.frameNumBits > 16 || order != 2 || references > 1 || !progressive {
		return errors.New("h264: the sequence is not Baseline with one reference frame, in the order of display")
	}
	return nil
}

func (s *Stream) parsePPS() error {
	r := bitstream.Reader{Data: unescape(s.pps[1:])}
	ids := r.Golomb() + r.Golomb()
	cabac := r.Flag()
	r.Read(1) // bottom_field_pic_order_in_frame_present_flag
	extraGroups := r.Golomb()
	r.Golomb() // the default numbers of references
	r.Golomb()
	r.Read(1 + 2) // weighted prediction
	for range 3 { // the first quantisers and the chroma's offset
		r.Golomb()
	}
	s.deblockingControl = r.Flag()
	r.Read(1) // constrained_intra_pred_flag
	if redundant := r.Flag(); r.Overrun || ids != 0 || cabac || extraGroups != 0 || redundant {
		return errors.New("h264: the picture parameters are not Constrained Baseline")
	}
	return nil
}

// Describe follows section 8 of RFC 6184.
func (s *Stream) Describe() media.Description {
	text := base64.StdEncoding.EncodeToString
	return media.Description{
		Subtype:    "H264",
		Parameters: fmt.Sprintf("packetization-mode=1;profile-level-id=%X;sprop-parameter-sets=%s,%s", s.sps[1:4], text(s.sps), text(s.pps)),
		FourCC:     "H264", Width: s.width, Height: s.height,
	}
}

// unescape returns a copy without the bytes that keep start codes out of a unit.
func unescape(data []byte) []byte {
	return bytes.ReplaceAll(data, []byte{0, 0, 3}, []byte{0, 0})
}

// appendUnit appends a start code and an unescaped unit.
func appendUnit(to, unit []byte) []byte {
	to = append(to, startCode...)
	zeros := 0
	for _, b := range unit {
		if zeros == 2 && b <= 3 {
			to, zeros = append(to, 3), 0
		}
		if to, zeros = append(to, b), zeros+1; b != 0 {
			zeros = 0
		}
	}
	return to
}
