package footage

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/queuelab/queuelab/internal/video/picture"
)

const (
	// noise is the largest change of luma that is not motion.
	noise = 10
	// A macroblock moves if it has this share of the busiest one's changes.
	movingShare = 0.02
	// mostMoving is the share of moving macroblocks above which nothing is still.
	mostMoving = 0.8
)

// motionMask makes one mask for the whole loop, of whole macroblocks. A mask
// that followed the outline from frame to frame would spend most of a low rate on its own edge.
func (l *loader) motionMask() error {
	const side = picture.Macroblock
	f := l.loop.Format
	// The slivers at the right and the bottom go with their neighbours.
	g := grid{cols: f.Width / side, rows: f.Height / side}
	changes := make([]float64, g.cols*g.rows)
	previous, luma := make([]byte, f.Pixels()), make([]byte, f.Pixels())
	for i := 1; i < l.distinct; i++ {
		// Against a second before, since slow motion hides in the noise between neighbours.
		before := max(0, i-int(math.Ceil(f.FPS)))
		if err := errors.Join(l.loop.ReadFrame(luma, i), l.loop.ReadFrame(previous, before)); err != nil {
			return err
		}
		for y := range g.rows * side {
			for x, value := range luma[y*f.Width:][:g.cols*side] {
				if d := int(value) - int(previous[y*f.Width+x]); d > noise || d < -noise {
					changes[y/side*g.cols+x/side]++
				}
			}
		}
	}

	moving, note := g.foreground(changes)
	if note != "" {
		l.note("%s; give a mask to choose it yourself", note)
	}
	mask := luma
	for y := range f.Height {
		for x := range f.Width {
			mask[y*f.Width+x] = picture.Background
			if moving[min(y/side, g.rows-1)*g.cols+min(x/side, g.cols-1)] {
				mask[y*f.Width+x] = picture.Foreground
			}
		}
	}
	return l.appendMask(mask)
}

// A grid numbers macroblocks row by row.
type grid struct{ cols, rows int }

// foreground picks some macroblocks but never all, and says how if it was not by motion alone.
func (g grid) foreground(changes []float64) (chosen []bool, note string) {
	peak := slices.Max(changes)
	if peak == 0 {
		nearness := make([]float64, len(changes))
		for i := range nearness {
			nearness[i] = -math.Hypot((float64(i%g.cols)+0.5)/float64(g.cols)-0.5, (float64(i/g.cols)+0.5)/float64(g.rows)-0.5)
		}
		return upperHalf(nearness), "nothing moves, so the foreground is the middle of the picture"
	}
	chosen = make([]bool, len(changes))
	for i, n := range changes {
		chosen[i] = n >= movingShare*peak
	}
	if g.fillHoles(chosen) > int(mostMoving*float64(len(chosen))) {
		return upperHalf(changes), "nearly everything moves, so the foreground is the busier half of the picture"
	}
	return chosen, ""
}

// fillHoles adds what cannot be reached from the top or the sides, such as the
// plain inside of a figure that stands on the bottom edge. It returns the new count.
func (g grid) fillHoles(chosen []bool) int {
	outside := make([]bool, len(chosen))
	var flood func(col, row int)
	flood = func(col, row int) {
		i := row*g.cols + col
		if col < 0 || col >= g.cols || row < 0 || row >= g.rows || chosen[i] || outside[i] {
			return
		}
		outside[i] = true
		flood(col-1, row)
		flood(col+1, row)
		flood(col, row-1)
		flood(col, row+1)
	}
	for col := range g.cols {
		flood(col, 0)
	}
	for row := range g.rows {
		flood(0, row)
		flood(g.cols-1, row)
	}
	count := 0
	for i := range chosen {
		if chosen[i] = !outside[i]; chosen[i] {
			count++
		}
	}
	return count
}

func upperHalf(values []float64) []bool {
	order := make([]int, len(values))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(values[b], values[a]) })
	chosen := make([]bool, len(values))
	for _, i := range order[:len(order)/2] {
		chosen[i] = true
	}
	return chosen
}
