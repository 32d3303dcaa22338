package mpeg4

// A bitReader yields zeros beyond its data, and remembers that it did.
type bitReader struct {
	data    []byte
	pos     int
	overrun bool
}

func (r *bitReader) read(n int) int {
	v := 0
	for range n {
		v <<= 1
		if r.pos/8 < len(r.data) {
			v |= int(r.data[r.pos/8] >> (7 - r.pos%8) & 1)
		} else {
			r.overrun = true
		}
		r.pos++
	}
	return v
}

func (r *bitReader) flag() bool { return r.read(1) == 1 }

type bitWriter struct {
	data []byte
	pos  int
}

func (w *bitWriter) write(n, v int) {
	for i := n - 1; i >= 0; i-- {
		if w.pos%8 == 0 {
			w.data = append(w.data, 0)
		}
		w.data[len(w.data)-1] |= byte(v>>i&1) << (7 - w.pos%8)
		w.pos++
	}
}

// align writes next_start_code(): a zero, and ones up to a byte's end.
func (w *bitWriter) align() {
	w.write(1, 0)
	for w.pos%8 != 0 {
		w.write(1, 1)
	}
}
