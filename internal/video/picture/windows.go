package picture

// Cell is the step between SSIM's windows, each of which is two cells square.
const Cell = 4

// Mixed stands for a window that holds pixels of both objects.
const Mixed = 2

// Windows visits each SSIM window, by the column and row of its first cell,
// with the object to which all its pixels belong.
func (f Format) Windows(mask []byte, visit func(col, row int, object byte)) {
	cols, rows := f.Width/Cell, f.Height/Cell
	// Masks hold zeros and ones, so a sum tells whether an area is uniform.
	above, sums := make([]byte, cols), make([]byte, cols)
	for row := range rows {
		above, sums = sums, above
		clear(sums)
		for y := row * Cell; y < (row+1)*Cell; y++ {
			for x, object := range mask[y*f.Width:][:cols*Cell] {
				sums[x/Cell] += object
			}
		}
		for col := 0; row > 0 && col < cols-1; col++ {
			switch above[col] + above[col+1] + sums[col] + sums[col+1] {
			case 0:
				visit(col, row-1, Foreground)
			case 4 * Cell * Cell:
				visit(col, row-1, Background)
			default:
				visit(col, row-1, Mixed)
			}
		}
	}
}
