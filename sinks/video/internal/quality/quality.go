// Package quality measures luma against a source, with the arithmetic of
// ffmpeg's psnr and ssim filters, and splits the result among a mask's objects.
package quality

import (
	"bytes"
	"math"

	"github.com/queuelab/queuelab/internal/video/picture"
)

// MaxPSNR stands for a picture with no error, whose PSNR is infinite.
const MaxPSNR = 100

// A Sum is the error of some pixels, of one frame or of many.
type Sum struct {
	Squares, Pixels int64
	// Similarity adds up the SSIM of the Windows.
	Similarity float64
	Windows    int64
}

// Add takes in more pixels.
func (s *Sum) Add(t Sum) {
	s.Squares += t.Squares
	s.Pixels += t.Pixels
	s.Similarity += t.Similarity
	s.Windows += t.Windows
}

// PSNR is that of the mean squared error, in dB.
func (s Sum) PSNR() float64 {
	if s.Squares == 0 {
		return MaxPSNR
	}
	return min(MaxPSNR, 10*math.Log10(255*255*float64(s.Pixels)/float64(s.Squares)))
}

// SSIM is the mean over the windows, or 1 if there are none.
func (s Sum) SSIM() float64 {
	if s.Windows == 0 {
		return 1
	}
	return s.Similarity / float64(s.Windows)
}

// Parts is one frame's error, indexed by object. The SSIM windows that straddle
// the objects are under [picture.Mixed], so neither's score depends on the other.
type Parts [3]Sum

// Whole is the error of the whole picture.
func (p Parts) Whole() Sum {
	var s Sum
	for _, part := range p {
		s.Add(part)
	}
	return s
}

// A cell holds the sums that SSIM needs of 4x4 pixels of pictures a and b.
type cell struct{ a, b, squares, products int32 }

// A Meter compares frames of one format.
type Meter struct {
	format picture.Format
	mask   []byte
	// plain tells that the cells cover the picture, and that it is all one object.
	plain bool
	// owners and cells have a row of cols for each row of cells.
	cols   int
	owners []byte
	cells  []cell
}

// NewMeter returns a meter that needs SetMask before it measures.
func NewMeter(f picture.Format) *Meter {
	cols := f.Width / picture.Cell
	n := cols * (f.Height / picture.Cell)
	return &Meter{format: f, cols: cols, owners: make([]byte, n), cells: make([]cell, n)}
}

// SetMask applies to the frames that follow. The meter keeps the mask.
func (m *Meter) SetMask(mask []byte) {
	m.mask = mask
	m.plain = len(m.cells)*picture.Cell*picture.Cell == len(mask) && bytes.IndexByte(mask, picture.Background) < 0
	m.format.Windows(mask, func(col, row int, object byte) { m.owners[row*m.cols+col] = object })
}

// Measure compares the luma planes at the start of two frames.
func (m *Meter) Measure(source, frame []byte) Parts {
	m.sumCells(source, frame)
	parts := m.squaredErrors(source, frame)
	for row := range len(m.cells)/m.cols - 1 {
		for i := row * m.cols; i < (row+1)*m.cols-1; i++ {
			part := &parts[m.owners[i]]
			part.Similarity += similarity(&m.cells[i], &m.cells[i+1], &m.cells[i+m.cols], &m.cells[i+m.cols+1])
			part.Windows++
		}
	}
	return parts
}

func (m *Meter) squaredErrors(source, frame []byte) (parts Parts) {
	if m.plain {
		for i := range m.cells {
			parts[0].Squares += int64(m.cells[i].squares - 2*m.cells[i].products)
		}
		parts[0].Pixels = int64(len(m.mask))
		return parts
	}
	// Runs of one object, which may span rows.
	for from := 0; from < len(m.mask); {
		object, to := m.mask[from], len(m.mask)
		if n := bytes.IndexByte(m.mask[from:], object^1); n >= 0 {
			to = from + n
		}
		parts[object].Squares += squaredError(source[from:to], frame[from:to])
		parts[object].Pixels += int64(to - from)
		from = to
	}
	return parts
}

func squaredError(a, b []byte) (sum int64) {
	b = b[:len(a)]
	for i := range a {
		d := int64(a[i]) - int64(b[i])
		sum += d * d
	}
	return sum
}

// sumCells takes most of the time of scoring. One multiplication gives a pixel's
// three products: with a and b in fields of 21 bits, (a + b·2²¹)² = a² + 2ab·2²¹ + b²·2⁴²,
// and the sums over a cell stay within their fields.
func (m *Meter) sumCells(source, frame []byte) {
	const field, width = 21, picture.Cell
	const mask = 1<<field - 1
	for row := range len(m.cells) / m.cols {
		cells := m.cells[row*m.cols:][:m.cols]
		for col := range cells {
			var sums, squares uint64
			for at, y := width*(row*m.format.Width+col), 0; y < width; at, y = at+m.format.Width, y+1 {
				a, b := (*[width]byte)(source[at:]), (*[width]byte)(frame[at:])
				p0, p1 := uint64(a[0])|uint64(b[0])<<field, uint64(a[1])|uint64(b[1])<<field
				p2, p3 := uint64(a[2])|uint64(b[2])<<field, uint64(a[3])|uint64(b[3])<<field
				sums += p0 + p1 + p2 + p3
				squares += p0*p0 + p1*p1 + p2*p2 + p3*p3
			}
			cells[col] = cell{
				a: int32(sums & mask), b: int32(sums >> field),
				squares: int32(squares&mask + squares>>(2*field)), products: int32(squares >> field & mask / 2),
			}
		}
	}
}

// similarity is the SSIM of one 8x8 window, with its constants scaled to sums as ffmpeg scales them.
func similarity(p, q, r, s *cell) float64 {
	const (
		n  = 64
		c1 = 0.01 * 0.01 * 255 * 255 * n
		c2 = 0.03 * 0.03 * 255 * 255 * n * (n - 1)
	)
	a, b := float64(p.a+q.a+r.a+s.a), float64(p.b+q.b+r.b+s.b)
	variances := n*float64(p.squares+q.squares+r.squares+s.squares) - a*a - b*b
	covariance := n*float64(p.products+q.products+r.products+s.products) - a*b
	return (2*a*b + c1) * (2*covariance + c2) / ((a*a + b*b + c1) * (variances + c2))
}
