package plot

import (
	"math"
	"strings"

	"github.com/queuelab/queuelab/dashboards/internal/svg"
)

// Reference is the style of a grey, dashed line to measure the others against.
const Reference = -1

// palette is Okabe and Ito's, without the yellow that vanishes on white.
var palette = [...]string{"#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"}

// Colours is the number of styles before a colour repeats, with another marker.
const Colours = len(palette)

var dashes = [...]string{"none", "7 3", "2 2.5", "8 3 2 3", "4 4", "12 3", "1 4"}

// Colour returns a style's colour.
func Colour(style int) string {
	if style == Reference {
		return "#8793a0"
	}
	return palette[style%Colours]
}

func (c *Chart) stroke(style int) string {
	switch {
	case style == Reference:
		return svg.Stroke(Colour(style), 1.1) + ` stroke-dasharray="4 3"`
	case c.Kind == Curves:
		return svg.Stroke(Colour(style), 1.7) + ` stroke-dasharray="` + dashes[style%len(dashes)] + `"`
	}
	return svg.Stroke(Colour(style), 1.3) + ` stroke-linejoin="round" stroke-linecap="round"`
}

// mark draws a style's marker: one of four shapes, filled or hollow.
func mark(c *svg.Canvas, at svg.Point, style int, radius float64) {
	if style == Reference {
		return
	}
	attrs := svg.Fill(Colour(style)) + ` stroke="#fff" stroke-width="0.6"`
	if style/4%2 == 1 {
		attrs = `fill="#fff" stroke-width="1.3" stroke="` + Colour(style) + `"`
	}
	polygon := func(corners int, turn, stretch float64) {
		var d []string
		for i := range corners {
			sin, cos := math.Sincos(2 * math.Pi * (float64(i)/float64(corners) + turn))
			d = append(d, svg.Point{X: at.X + stretch*radius*sin, Y: at.Y - stretch*radius*cos}.String())
		}
		c.Path("M"+strings.Join(d, "L")+"Z", attrs)
	}
	switch style % 4 {
	case 0:
		c.Circle(at, radius, attrs)
	case 1:
		polygon(4, 0.125, 1.3)
	case 2:
		polygon(3, 0, 1.4)
	case 3:
		polygon(4, 0, 1.3)
	}
}

func (c *Chart) line(f *frame, index int) {
	s := c.Series[index]
	var d strings.Builder
	var drawn []svg.Point
	for i, p := range s.Points {
		if !p.finite() {
			continue
		}
		at := f.at(p)
		if i == 0 || !s.Points[i-1].finite() {
			// The empty stroke shows a point between two gaps as a dot.
			d.WriteString("M" + at.String() + "h0")
		} else {
			d.WriteString("L" + at.String())
		}
		drawn = append(drawn, at)
	}
	if len(drawn) == 0 {
		return
	}
	f.Path(d.String(), c.stroke(s.Style))
	// Markers are staggered, so that series that coincide all stay visible.
	const markers = 5
	offset := (float64(index) + 0.5) / float64(len(c.Series))
	for i := range markers {
		mark(f.Canvas, drawn[int((float64(i)+offset)/markers*float64(len(drawn)))], s.Style, 3.2)
	}
}

func (c *Chart) bars(f *frame, index int) {
	s := c.Series[index]
	count := float64(len(c.Series))
	width := min(0.8*(f.right-f.left)/(f.x.max-f.x.min)/count, 30)
	for _, p := range s.Points {
		if !p.finite() || p.Y <= 0 {
			continue
		}
		top := f.at(p)
		top.X += (float64(index) - (count-1)/2) * width
		f.Rect(svg.Point{X: top.X - 0.45*width, Y: top.Y}, 0.9*width, f.bottom-top.Y, svg.Fill(Colour(s.Style)))
		mark(f.Canvas, svg.Point{X: top.X, Y: top.Y - 5}, s.Style, min(3, 0.45*width))
	}
}

func scatter(f *frame, s Series) {
	draw := func(points []Point, radius float64) {
		for _, p := range points {
			if p.finite() {
				mark(f.Canvas, f.at(p), s.Style, radius)
			}
		}
	}
	var corners []string
	for _, p := range s.Outline {
		if p.finite() {
			corners = append(corners, f.at(p).String())
		}
	}
	if colour := Colour(s.Style); len(corners) > 0 {
		f.Path("M"+strings.Join(corners, "L")+"Z", svg.Fill(colour)+` fill-opacity="0.14" stroke-width="1.1" stroke="`+colour+`"`)
	}
	f.Group("", `opacity="0.4"`, func() { draw(s.Faint, 3) })
	for _, p := range s.Points {
		if s.Reach > 0 && p.finite() {
			top, bottom := f.at(Point{p.X, p.Y + s.Reach}), f.at(Point{p.X, p.Y - s.Reach})
			f.Path("M"+top.String()+"m-5 0h10m-5 0L"+bottom.String()+"m-5 0h10", svg.Stroke(Colour(s.Style), 1.3))
		}
	}
	draw(s.Points, 5.5)
}
