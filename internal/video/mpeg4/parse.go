// Package mpeg4 reads the structure of an MPEG-4 Part 2 elementary stream
// (ISO/IEC 14496-2, Simple Profile) and maps it to RTP payloads by RFC 6416.
package mpeg4

import (
	"bytes"
	"errors"
	"fmt"
	"math/bits"

	"github.com/queuelab/queuelab/internal/video/internal/bitstream"
)

// The byte that follows a start code's prefix.
const (
	codeLayerFirst = 0x20
	codeLayerLast  = 0x2f
	codeSequence   = 0xb0
	codeGroup      = 0xb3
	codeVOP        = 0xb6
	codeStuffing   = 0xc3
)

const (
	startPrefix   = "\x00\x00\x01"
	startCodeSize = len(startPrefix) + 1
)

// A Stream is one rectangular, progressive video object of I- and P-VOPs.
type Stream struct {
	// Config is the first sequence, object and layer headers: SDP's "config".
	Config        []byte
	Width, Height int
	Frames        []Frame

	timeBits int
}

// A Frame is one video object plane (VOP).
type Frame struct {
	Intra bool
	// Headers is the configuration and the group header before the VOP, if any.
	Headers []byte
	// VideoPackets are the parts that decode on their own. The first begins
	// with the VOP's header, and each other with a resync marker.
	VideoPackets [][]byte
}

// Parse splits a stream that begins with its configuration. The result refers to data.
func Parse(data []byte) (*Stream, error) {
	if !hasCode(data, codeSequence) {
		return nil, errors.New("mpeg4: no sequence header")
	}
	s := new(Stream)
	headers := 0
	for at := 0; at < len(data); {
		if len(data)-at < startCodeSize {
			return nil, errors.New("mpeg4: truncated start code")
		}
		end := len(data)
		if n := bytes.Index(data[at+startCodeSize:], []byte(startPrefix)); n >= 0 {
			end = at + startCodeSize + n
		}
		code := data[at+len(startPrefix)]
		if s.Config == nil && (code == codeGroup || code == codeVOP) {
			s.Config = data[:at]
		}
		switch {
		case code >= codeLayerFirst && code <= codeLayerLast:
			if err := s.parseLayer(data[at+startCodeSize : end]); err != nil {
				return nil, err
			}
		case code == codeVOP:
			frame, err := s.parseVOP(data[at:end])
			if err != nil {
				return nil, fmt.Errorf("mpeg4: frame %d: %w", len(s.Frames), err)
			}
			frame.Headers = data[headers:at]
			s.Frames = append(s.Frames, frame)
			headers = end
		}
		at = end
	}
	if len(s.Frames) == 0 {
		return nil, errors.New("mpeg4: no frame")
	}
	return s, nil
}

func hasCode(data []byte, code byte) bool {
	return len(data) >= startCodeSize && string(data[:len(startPrefix)]) == startPrefix && data[len(startPrefix)] == code
}

// parseLayer reads VideoObjectLayer() as far as the picture's size.
func (s *Stream) parseLayer(data []byte) error {
	r := bitstream.Reader{Data: data}
	r.Read(1 + 8) // random_accessible_vol, video_object_type_indication
	if r.Flag() { // is_object_layer_identifier
		r.Read(4 + 3)
	}
	if r.Read(4) == 15 { // aspect_ratio_info is extended
		r.Read(8 + 8)
	}
	if r.Flag() { // vol_control_parameters
		r.Read(2 + 1)
		if r.Flag() { // vbv_parameters
			r.Pos += 79
		}
	}
	shape := r.Read(2)
	r.Read(1)
	resolution := r.Read(16)
	r.Read(1)
	s.timeBits = max(1, bits.Len(uint(max(resolution, 1)-1)))
	if r.Flag() { // fixed_vop_rate
		r.Read(s.timeBits)
	}
	r.Read(1)
	s.Width = r.Read(13)
	r.Read(1)
	s.Height = r.Read(13)
	r.Read(1)
	interlaced := r.Flag()
	switch {
	case r.Overrun || resolution == 0 || s.Width == 0 || s.Height == 0:
		return errors.New("mpeg4: damaged layer header")
	case shape != 0 || interlaced:
		return errors.New("mpeg4: the layer is not rectangular and progressive")
	}
	return nil
}

func (s *Stream) parseVOP(data []byte) (Frame, error) {
	if s.timeBits == 0 {
		return Frame{}, errors.New("no layer header")
	}
	r := bitstream.Reader{Data: data[startCodeSize:]}
	kind := r.Read(2)
	if kind > 1 {
		return Frame{}, errors.New("neither an I- nor a P-VOP")
	}
	for r.Flag() { // modulo_time_base
		continue
	}
	r.Read(1 + s.timeBits + 1)
	fcode := 1
	if coded := r.Flag(); coded && kind == 1 {
		r.Read(1 + 3 + 5) // vop_rounding_type, intra_dc_vlc_thr, vop_quant
		fcode = r.Read(3)
	}
	if r.Overrun || fcode == 0 {
		return Frame{}, errors.New("damaged header")
	}

	// A resync marker is 15+fcode zeros and a one, starting on a byte.
	frame := Frame{Intra: kind == 0}
	from := 0
	for i := startCodeSize; i+2 < len(data); i++ {
		if data[i] == 0 && data[i+1] == 0 && data[i+2]>>(8-fcode) == 1 {
			frame.VideoPackets = append(frame.VideoPackets, data[from:i])
			from = i
		}
	}
	frame.VideoPackets = append(frame.VideoPackets, data[from:])
	return frame, nil
}
