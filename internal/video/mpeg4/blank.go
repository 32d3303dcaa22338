package mpeg4

import (
	"slices"

	"github.com/queuelab/queuelab/internal/video/internal/bitstream"
)

// Blank implements [media.Coded].
func (s *Stream) Blank() []byte {
	w := s.intraHeader()
	// With no coefficient and no DC difference, a block is the default prediction, 128.
	for range (s.Width + 15) / 16 * ((s.Height + 15) / 16) {
		w.Write(6, 0b1_0_0011)         // mcbpc, ac_pred_flag, cbpy
		w.Write(12, 0b011_011_011_011) // dct_dc_size_luminance
		w.Write(4, 0b11_11)            // dct_dc_size_chrominance
	}
	align(&w)
	return slices.Concat(s.Config, w.Data)
}

// lostIntraStart stands in for an I-VOP's first video packet. Its macroblocks
// are illegal, so a decoder conceals them and resumes at the next resync
// marker, which brings its own quantiser.
func (s *Stream) lostIntraStart() []byte {
	w := s.intraHeader()
	w.Write(9, 0) // no mcbpc has nine zeros
	align(&w)
	return w.Data
}

func (s *Stream) intraHeader() bitstream.Writer {
	w := bitstream.Writer{Data: append([]byte(startPrefix), codeVOP), Pos: 8 * startCodeSize}
	w.Write(2, 0)          // I-VOP
	w.Write(2, 0b01)       // modulo_time_base, marker
	w.Write(s.timeBits, 0) // vop_time_increment
	w.Write(2, 0b11)       // marker, vop_coded
	w.Write(3, 0)          // intra_dc_vlc_thr
	w.Write(5, 2)          // vop_quant
	return w
}

// align writes next_start_code(): a zero, and ones up to a byte's end.
func align(w *bitstream.Writer) {
	w.Write(1, 0)
	for w.Pos%8 != 0 {
		w.Write(1, 1)
	}
}
