package picture

import "bytes"

// Isolate paints grey every macroblock that has no pixel of the object. Those
// on its outline stay whole, since an edge inside a block would cost bits and ring.
func (f Format) Isolate(frame, mask []byte, object byte) {
	for y0 := 0; y0 < f.Height; y0 += Macroblock {
		for x0 := 0; x0 < f.Width; x0 += Macroblock {
			x1, y1 := min(x0+Macroblock, f.Width), min(y0+Macroblock, f.Height)
			used := false
			for y := y0; y < y1 && !used; y++ {
				used = bytes.IndexByte(mask[y*f.Width+x0:y*f.Width+x1], object) >= 0
			}
			if used {
				continue
			}
			Fill(frame, f.Width, x0, y0, x1, y1, Grey)
			Fill(frame[f.Pixels():], f.Width/2, x0/2, y0/2, x1/2, y1/2, Grey)
			Fill(frame[f.Pixels()*5/4:], f.Width/2, x0/2, y0/2, x1/2, y1/2, Grey)
		}
	}
}

// Fill sets a rectangle of a plane, up to but without x1 and y1.
func Fill(plane []byte, stride, x0, y0, x1, y1 int, value byte) {
	for y := y0; y < y1; y++ {
		row := plane[y*stride+x0 : y*stride+x1]
		for x := range row {
			row[x] = value
		}
	}
}

// Compose takes each pixel of dst from the frame of the object that the mask names.
func (f Format) Compose(dst []byte, objects [][]byte, mask []byte) {
	u, v := f.Pixels(), f.Pixels()*5/4
	for y := range f.Height {
		row := mask[y*f.Width:][:f.Width]
		for x0 := 0; x0 < len(row); {
			x1 := len(row)
			if n := bytes.IndexByte(row[x0:], row[x0]^1); n >= 0 {
				x1 = x0 + n
			}
			src := objects[row[x0]]
			copy(dst[y*f.Width+x0:], src[y*f.Width+x0:y*f.Width+x1])
			if y%2 == 0 {
				from, to := y/2*(f.Width/2)+(x0+1)/2, y/2*(f.Width/2)+(x1+1)/2
				copy(dst[u+from:], src[u+from:u+to])
				copy(dst[v+from:], src[v+from:v+to])
			}
			x0 = x1
		}
	}
}
