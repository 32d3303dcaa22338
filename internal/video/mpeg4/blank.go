package mpeg4

import "slices"

// Blank returns the configuration and an intra frame of mid-grey: what a
// receiver that has read the SDP shows before the first packet.
func (s *Stream) Blank() []byte {
	w := s.intraHeader()
	// With no coefficient and no DC difference, a block is the default prediction, 128.
	for range (s.Width + 15) / 16 * ((s.Height + 15) / 16) {
		w.write(6, 0b1_0_0011)         // mcbpc, ac_pred_flag, cbpy
		w.write(12, 0b011_011_011_011) // dct_dc_size_luminance
		w.write(4, 0b11_11)            // dct_dc_size_chrominance
	}
	w.align()
	return slices.Concat(s.Config, w.data)
}

// lostIntraStart stands in for an I-VOP's first video packet. Its macroblocks
// are illegal, so a decoder conceals them and resumes at the next resync
// marker, which brings its own quantiser.
func (s *Stream) lostIntraStart() []byte {
	w := s.intraHeader()
	w.write(9, 0) // no mcbpc has nine zeros
	w.align()
	return w.data
}

func (s *Stream) intraHeader() bitWriter {
	w := bitWriter{data: append([]byte(startPrefix), codeVOP)}
	w.write(2, 0)          // I-VOP
	w.write(2, 0b01)       // modulo_time_base, marker
	w.write(s.timeBits, 0) // vop_time_increment
	w.write(2, 0b11)       // marker, vop_coded
	w.write(3, 0)          // intra_dc_vlc_thr
	w.write(5, 2)          // vop_quant
	return w
}
