package h264

import (
	"slices"

	"github.com/queuelab/queuelab/internal/video/internal/bitstream"
)

// Blank implements [media.Coded].
func (s *Stream) Blank() []byte {
	var w bitstream.Writer
	w.Write(8, 3<<5|typeIDR)
	w.Golomb(0)                // first_mb_in_slice
	w.Golomb(7)                // slice_type: all slices are intra
	w.Golomb(0)                // pic_parameter_set_id
	w.Write(s.frameNumBits, 0) // frame_num
	w.Golomb(2)                // idr_pic_id, which must differ from the encoder's 0 and 1
	w.Write(2, 0)              // dec_ref_pic_marking()
	w.Golomb(0)                // slice_qp_delta
	if s.deblockingControl {
		w.Golomb(1) // no filter
	}
	// With no neighbour and no coefficient, the DC prediction is 128.
	for range s.macroblocks {
		w.Golomb(3)       // mb_type: 16x16, DC prediction, no AC coefficients
		w.Write(3, 0b111) // DC prediction of chroma, no mb_qp_delta, no DC coefficients
	}
	w.Write(1, 1) // rbsp_stop_one_bit
	return appendUnit(s.parameterSets(), w.Data)
}

func (s *Stream) parameterSets() []byte {
	return slices.Concat([]byte(startCode), s.sps, []byte(startCode), s.pps)
}
