// Package plot draws line, bar and scatter charts as SVG, sized for one column
// of a paper. Every series has a marker as well as a colour, and the legend lies
// above the frame.
//
// It stands in for gonum/plot because this binary also runs in every node of a
// lab, and importing that library adds 8 MB to the binary and its image, 3.8 MB
// of resident memory (0.4 MB of it private) and 2 ms to the start of each process.
package plot

import (
	"fmt"
	"math"

	"github.com/queuelab/queuelab/dashboards/internal/svg"
)

// A Kind is a way to draw series.
type Kind int

// The kinds of charts.
const (
	// Lines are solid, because dashes blur a noisy series.
	Lines Kind = iota
	// Curves are smooth lines, which also differ in their dashes.
	Curves
	// Bars stand side by side in each of the chart's categories. X is the category's index.
	Bars
	// Scatter draws markers alone.
	Scatter
	// Dots is a scatter chart whose X is the index of a category.
	Dots
)

// A Chart is one plot.
type Chart struct {
	// Title is for screen readers: a paper sets its own caption.
	Title      string
	Kind       Kind
	X, Y       Axis
	Categories []string
	Series     []Series
	// Warmup, if positive, shades the X values below it.
	Warmup float64
}

// A Point that is not finite leaves a gap.
type Point struct{ X, Y float64 }

// A Series is one entry of the legend.
type Series struct {
	Name string
	// Style numbers the colour, marker and dashes, or is [Reference].
	Style  int
	Points []Point
	// Faint points of a scatter chart lie behind the others.
	Faint []Point
	// Reach, if positive, is the length of a bar above and below each of its Points.
	Reach float64
	// Outline, in a scatter chart, is a closed shape that is shaded in the series' colour.
	Outline []Point
}

// A Size is the width of a drawing and the height of its frame. The legend and
// the axes add to the height.
type Size struct{ Width, Frame float64 }

// Column is the size of a figure in a two-column paper: its text then has about 7 points.
var Column = Size{440, 190}

const fontSize = 12

func (p Point) finite() bool { return !math.IsNaN(p.X+p.Y) && !math.IsInf(p.X+p.Y, 0) }

// Empty reports whether the chart has no point to draw.
func (c *Chart) Empty() bool {
	for range c.points {
		return false
	}
	return true
}

func (c *Chart) points(yield func(Point) bool) {
	for _, s := range c.Series {
		for _, points := range [][]Point{s.Points, s.Faint, s.Outline} {
			for _, p := range points {
				if p.finite() && !yield(p) {
					return
				}
			}
		}
	}
}

// A frame maps data to the canvas.
type frame struct {
	*svg.Canvas
	x, y                     scale
	left, right, top, bottom float64
}

func (f *frame) at(p Point) svg.Point {
	return svg.Point{X: f.left + f.x.share(p.X)*(f.right-f.left), Y: f.bottom - f.y.share(p.Y)*(f.bottom-f.top)}
}

// SVG draws the chart. For a script that adds a cursor, the rectangle of class
// "frame" carries the X values of its edges as data-min and data-max.
func (c *Chart) SVG(size Size) string {
	f := &frame{Canvas: new(svg.Canvas), right: size.Width - 18, left: 58}
	f.x, f.y = c.scales(size)
	for _, t := range f.y.ticks {
		f.left = max(f.left, 32+svg.Width(t.label, fontSize))
	}
	f.top = c.legend(f)
	f.bottom = f.top + size.Frame
	c.axes(f)
	for i, s := range c.Series {
		switch c.Kind {
		case Lines, Curves:
			c.line(f, i)
		case Bars:
			c.bars(f, i)
		case Scatter, Dots:
			scatter(f, s)
		}
	}
	return f.Document(size.Width, f.bottom+46, c.Title)
}

func (c *Chart) scales(size Size) (x, y scale) {
	xs, ys := noExtent, noExtent
	for p := range c.points {
		xs, ys = xs.with(p.X), ys.with(p.Y)
	}
	for _, s := range c.Series {
		for _, p := range s.Points {
			if s.Reach > 0 && p.finite() {
				ys = ys.with(p.Y - s.Reach).with(p.Y + s.Reach)
			}
		}
	}
	y = c.Y.scale(ys, 5, c.Kind == Scatter || c.Kind == Dots)
	if c.Kind != Bars && c.Kind != Dots {
		return c.X.scale(xs, int(size.Width/70), c.Kind == Scatter), y
	}
	x = scale{extent: extent{-0.5, float64(max(len(c.Categories), 1)) - 0.5}, label: c.X.Label}
	for i, name := range c.Categories {
		x.ticks = append(x.ticks, tick{float64(i), svg.Fit(name, fontSize, (size.Width-76)/float64(len(c.Categories)))})
	}
	return x, y
}

// legend returns the height that it took.
func (c *Chart) legend(f *frame) float64 {
	const key, gap, row = 28, 12, 17
	at := svg.Point{X: f.left, Y: 10}
	for _, s := range c.Series {
		name := svg.Fit(s.Name, fontSize, f.right-f.left-key)
		width := key + svg.Width(name, fontSize)
		if at.X > f.left && at.X+width > f.right {
			at = svg.Point{X: f.left, Y: at.Y + row}
		}
		if c.Kind == Lines || c.Kind == Curves {
			f.Line(at, svg.Point{X: at.X + key - 5, Y: at.Y}, c.stroke(s.Style))
		}
		mark(f.Canvas, svg.Point{X: at.X + (key-5)/2.0, Y: at.Y}, s.Style, 3.6)
		f.Text(svg.Point{X: at.X + key, Y: at.Y}, svg.Start, fontSize, svg.Ink, name)
		at.X += width + gap
	}
	return at.Y + 18
}

func (c *Chart) axes(f *frame) {
	if width := min(f.at(Point{X: c.Warmup}).X, f.right) - f.left; c.Warmup > 0 && width > 0 {
		f.Group("warm-up", svg.Fill("#f1f3f5"), func() { f.Rect(svg.Point{X: f.left, Y: f.top}, width, f.bottom-f.top, "") })
	}
	for _, t := range f.y.ticks {
		y := f.at(Point{Y: t.value}).Y
		f.Line(svg.Point{X: f.left, Y: y}, svg.Point{X: f.right, Y: y}, svg.Stroke(svg.Grid, 0.8))
		f.Text(svg.Point{X: f.left - 7, Y: y}, svg.End, fontSize, svg.Muted, t.label)
	}
	for _, t := range f.x.ticks {
		x := f.at(Point{X: t.value}).X
		f.Line(svg.Point{X: x, Y: f.bottom}, svg.Point{X: x, Y: f.bottom + 4}, svg.Stroke(svg.Muted, 0.8))
		f.Text(svg.Point{X: x, Y: f.bottom + 14}, svg.Middle, fontSize, svg.Muted, t.label)
	}
	f.Line(svg.Point{X: f.left, Y: f.bottom}, svg.Point{X: f.right, Y: f.bottom}, svg.Stroke(svg.Muted, 0.8))
	f.Rect(svg.Point{X: f.left, Y: f.top}, f.right-f.left, f.bottom-f.top,
		fmt.Sprintf(`class="frame" fill="none" data-min="%g" data-max="%g"`, f.x.min, f.x.max))
	f.Text(svg.Point{X: (f.left + f.right) / 2, Y: f.bottom + 34}, svg.Middle, fontSize, svg.Ink, f.x.label)
	f.Group("", `transform="rotate(-90)"`, func() {
		f.Text(svg.Point{X: -(f.top + f.bottom) / 2, Y: 10}, svg.Middle, fontSize, svg.Ink, f.y.label)
	})
}
