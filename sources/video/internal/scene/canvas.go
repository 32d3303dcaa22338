package scene

import "math"

// A colour is 0xRRGGBB.
type colour uint32

// A pixel is Y, Cb and Cr by BT.601, in studio range.
type pixel [3]float32

func (c colour) pixel() pixel {
	r, g, b := float32(c>>16&0xff), float32(c>>8&0xff), float32(c&0xff)
	return pixel{16 + 0.2568*r + 0.5041*g + 0.0979*b, 128 - 0.1482*r - 0.2910*g + 0.4392*b, 128 + 0.4392*r - 0.3678*g - 0.0714*b}
}

func (p pixel) mix(q pixel, share float64) pixel {
	for i := range p {
		p[i] += (q[i] - p[i]) * float32(share)
	}
	return p
}

// A point is in the scene's units, whatever the canvas's size.
type point struct{ x, y float64 }

// at returns the point at an offset in a frame that has its origin at p and is turned clockwise.
func (p point) at(dx, dy, turn float64) point {
	sin, cos := math.Sincos(turn)
	return point{p.x + dx*cos - dy*sin, p.y + dx*sin + dy*cos}
}

// A canvas paints shapes given by their signed distance, which makes soft edges cheap.
type canvas struct {
	width, height int
	pixels        []pixel
	// corner is the point at the top left, and scale the pixels to a unit of the scene.
	corner, scale point
}

func newCanvas(width, height int, scale point) canvas {
	return canvas{width: width, height: height, pixels: make([]pixel, width*height), scale: scale}
}

// at returns the middle of a pixel.
func (c *canvas) at(x, y int) point {
	return point{c.corner.x + (float64(x)+0.5)/c.scale.x, c.corner.y + (float64(y)+0.5)/c.scale.y}
}

// paint fills the shape within a box, shading from one colour at the box's top to another at its bottom.
func (c *canvas) paint(from, to point, top, bottom colour, distance func(point) float64) {
	sx, sy := c.scale.x, c.scale.y
	const softness = 1.3 // pixels
	upper, lower := top.pixel(), bottom.pixel()
	for y := max(0, int((from.y-c.corner.y)*sy)-2); y < min(c.height, int((to.y-c.corner.y)*sy)+3); y++ {
		shade := upper.mix(lower, unit((c.at(0, y).y-from.y)/(to.y-from.y)))
		for x := max(0, int((from.x-c.corner.x)*sx)-2); x < min(c.width, int((to.x-c.corner.x)*sx)+3); x++ {
			if cover := unit(0.5 - distance(c.at(x, y))*sx/softness); cover > 0 {
				p := &c.pixels[y*c.width+x]
				*p = p.mix(shade, cover)
			}
		}
	}
}

func unit(x float64) float64 { return min(max(x, 0), 1) }

func length(x, y float64) float64 { return math.Sqrt(x*x + y*y) }

// box paints a turned rectangle of half-sides w and h with round corners.
func (c *canvas) box(centre point, w, h, corner, turn float64, top, bottom colour) {
	sin, cos := math.Sincos(turn)
	rx, ry := w*math.Abs(cos)+h*math.Abs(sin), w*math.Abs(sin)+h*math.Abs(cos)
	c.paint(point{centre.x - rx, centre.y - ry}, point{centre.x + rx, centre.y + ry}, top, bottom, func(p point) float64 {
		x, y := p.x-centre.x, p.y-centre.y
		dx, dy := math.Abs(x*cos+y*sin)-w+corner, math.Abs(y*cos-x*sin)-h+corner
		return length(max(dx, 0), max(dy, 0)) + min(max(dx, dy), 0) - corner
	})
}

func (c *canvas) rect(x0, y0, x1, y1 float64, top, bottom colour) {
	c.box(point{(x0 + x1) / 2, (y0 + y1) / 2}, (x1-x0)/2, (y1-y0)/2, 0, 0, top, bottom)
}

func (c *canvas) disc(centre point, radius float64, top, bottom colour) {
	c.box(centre, radius, radius, radius, 0, top, bottom)
}

// rod paints a line with round ends.
func (c *canvas) rod(a, b point, radius float64, top, bottom colour) {
	centre := point{(a.x + b.x) / 2, (a.y + b.y) / 2}
	c.box(centre, length(b.x-a.x, b.y-a.y)/2+radius, radius, radius, math.Atan2(b.y-a.y, b.x-a.x), top, bottom)
}

// ridge paints from a skyline, which stays below the height of peak, to the bottom of the scene.
func (c *canvas) ridge(peak float64, top, bottom colour, skyline func(x float64) float64) {
	c.paint(point{0, peak}, point{Width, Height}, top, bottom, func(p point) float64 { return 0.8 * (skyline(p.x) - p.y) })
}

// store writes the canvas as a 4:2:0 frame.
func (c *canvas) store(frame []byte) {
	n := len(c.pixels)
	for i, p := range c.pixels {
		frame[i] = byte(p[0] + 0.5)
	}
	for y := range c.height / 2 {
		for x := range c.width / 2 {
			i := 2*y*c.width + 2*x
			mean := c.pixels[i].mix(c.pixels[i+1], 0.5).mix(c.pixels[i+c.width].mix(c.pixels[i+c.width+1], 0.5), 0.5)
			frame[n+y*(c.width/2)+x] = byte(mean[1] + 0.5)
			frame[n*5/4+y*(c.width/2)+x] = byte(mean[2] + 0.5)
		}
	}
}
