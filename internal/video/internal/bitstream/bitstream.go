// Package bitstream reads and writes the bit fields of video headers, most significant bit first.
package bitstream

import "math/bits"

// A Reader yields zeros beyond its data, and remembers that it did.
type Reader struct {
	Data []byte
	// Pos counts bits.
	Pos     int
	Overrun bool
}

// Read returns the next n bits.
func (r *Reader) Read(n int) int {
	v := 0
	for range n {
		v <<= 1
		if r.Pos/8 < len(r.Data) {
			v |= int(r.Data[r.Pos/8] >> (7 - r.Pos%8) & 1)
		} else {
			r.Overrun = true
		}
		r.Pos++
	}
	return v
}

// Flag returns the next bit.
func (r *Reader) Flag() bool { return r.Read(1) == 1 }

// Golomb returns the next unsigned Exp-Golomb number. One of more than 30 bits is an overrun.
func (r *Reader) Golomb() int {
	zeros := 0
	for !r.Flag() {
		if zeros++; zeros > 30 {
			r.Overrun = true
			return 0
		}
	}
	return 1<<zeros - 1 + r.Read(zeros)
}

// A Writer replaces the bits of Data from Pos on, and lengthens it as needed.
type Writer struct {
	Data []byte
	Pos  int
}

// Write puts the low n bits of v.
func (w *Writer) Write(n, v int) {
	for i := n - 1; i >= 0; i-- {
		if w.Pos/8 == len(w.Data) {
			w.Data = append(w.Data, 0)
		}
		shift := 7 - w.Pos%8
		w.Data[w.Pos/8] = w.Data[w.Pos/8]&^(1<<shift) | byte(v>>i&1)<<shift
		w.Pos++
	}
}

// Golomb puts an unsigned Exp-Golomb number.
func (w *Writer) Golomb(v int) { w.Write(2*bits.Len(uint(v+1))-1, v+1) }
