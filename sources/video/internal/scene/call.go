package scene

import (
	"math"
	"math/rand/v2"

	"github.com/queuelab/queuelab/internal/video/picture"
)

// The call's own size, and the length of one cycle of its motion.
const (
	CallWidth, CallHeight = 640, 360
	CallSeconds           = 4
)

// The camera sees at most this much of the scene, and sways by up to this much either way.
const (
	viewWidth, viewHeight = 160, 124
	swayX, swayY          = 4.0, 2.0
)

// A Call is the scene as a hand-held camera would film it. The plain drawing
// is perfect at a tenth of a call's rate; with texture, sway, ripples, falling
// leaves and grain, every higher rate gives a better picture.
type Call struct {
	backdrop, canvas canvas
	rest             point // the view's corner when the camera does not sway
	leaves           []leaf
	grain            *rand.Rand
}

type leaf struct {
	x, offset, size float64
	colour          colour
}

// NewCall paints the backdrop.
func NewCall(f picture.Format) *Call {
	scale := max(float64(f.Width)/viewWidth, float64(f.Height)/viewHeight)
	view := point{float64(f.Width) / scale, float64(f.Height) / scale}
	c := &Call{rest: point{(Width - view.x) / 2, 76 - view.y/2}, grain: rand.New(rand.NewPCG(1, 1))}
	c.canvas = newCanvas(f.Width, f.Height, point{scale, scale})
	c.backdrop = newCanvas(f.Width+int(2*(swayX+1)*scale)+2, f.Height+int(2*(swayY+1)*scale)+2, point{scale, scale})
	c.backdrop.corner = point{c.rest.x - swayX - 1, c.rest.y - swayY - 1}
	landscape(&c.backdrop)
	roughen(&c.backdrop)
	for i := range 70 {
		c.leaves = append(c.leaves, leaf{
			Width * c.grain.Float64(), c.grain.Float64(), 0.9 + c.grain.Float64(), []colour{0xf2c14e, 0xd9622b, 0xa8402a}[i%3],
		})
	}
	return c
}

// Render fills a frame with the call at a time counted in cycles.
func (c *Call) Render(frame []byte, phase float64) {
	turn := 2 * math.Pi * phase
	c.canvas.corner = point{c.rest.x + swayX*(0.8*math.Sin(turn)+0.2*math.Sin(3*turn)), c.rest.y + swayY*math.Sin(2*turn+1)}
	c.film(turn)
	robot(&c.canvas, phase)
	for _, l := range c.leaves {
		_, fall := math.Modf(phase + l.offset)
		swing := 2 * math.Pi * (2*fall + l.offset)
		c.canvas.box(point{l.x + 6*math.Sin(swing), fall * Height}, l.size, l.size/2, l.size/2, swing, l.colour, 0x7a3b2a)
	}
	for i := range c.canvas.pixels {
		p := &c.canvas.pixels[i]
		p[0] = min(max(p[0]+3*(c.grain.Float32()-0.5), 16), 235)
	}
	c.canvas.store(frame)
}

// film copies the view from the backdrop, with ripples on the lake.
func (c *Call) film(turn float64) {
	to, from := &c.canvas, &c.backdrop
	for y := range to.height {
		shift, depth := to.corner.x-from.corner.x, to.corner.y+float64(y)/to.scale.y
		if depth > 97 && depth < 118 {
			shift += 0.8 * math.Sin(1.7*depth+5*turn)
		}
		col, right := math.Modf(shift * to.scale.x)
		row, down := math.Modf((depth - from.corner.y) * to.scale.y)
		upper := from.pixels[int(row)*from.width+int(col):]
		lower := upper[from.width:]
		left := upper[0].mix(lower[0], down)
		for x := range to.width {
			next := upper[x+1].mix(lower[x+1], down)
			to.pixels[y*to.width+x], left = left.mix(next, right), next
		}
	}
}

// roughen gives the land a texture at several scales, and the sky a faint one.
func roughen(c *canvas) {
	for i := range c.pixels {
		at := c.at(i%c.width, i/c.width)
		rough := 0.0
		for size := 5.0; size > 0.3; size /= 2 {
			rough += noise(at.x/size, 1.5*at.y/size)
		}
		c.pixels[i][0] += float32(rough * (2 + 14*unit((at.y-38)/25)))
	}
}

// noise is smooth, lies within a half of zero, and changes over a distance of one.
func noise(x, y float64) float64 {
	knot := func(x, y float64) float64 {
		h := uint32(int32(x))*0x9e3779b1 ^ uint32(int32(y))*0x85ebca6b
		h = (h ^ h>>15) * 0x2c1b3c6d
		return float64((h^h>>13)&0xffff)/0xffff - 0.5
	}
	x0, y0 := math.Floor(x), math.Floor(y)
	along := func(y float64) float64 { return knot(x0, y) + (knot(x0+1, y)-knot(x0, y))*(x-x0) }
	return along(y0) + (along(y0+1)-along(y0))*(y-y0)
}
