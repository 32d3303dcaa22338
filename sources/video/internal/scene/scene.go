// Package scene draws the built-in clips: a robot that sways, blinks and waves
// before a village by a lake, seen by a fixed camera or as in a call.
package scene

import (
	"math"
	"slices"

	"github.com/queuelab/queuelab/internal/video/picture"
)

// The scene's own format, and the length of one cycle of its motion.
const (
	Width, Height = 176, 144
	FPS           = 10
	Seconds       = 10
	Frames        = Seconds * FPS
)

// A Scene renders frames of one format.
type Scene struct {
	backdrop []pixel
	canvas   canvas
}

// New paints the backdrop.
func New(f picture.Format) *Scene {
	c := newCanvas(f.Width, f.Height, point{float64(f.Width) / Width, float64(f.Height) / Height})
	landscape(&c)
	return &Scene{backdrop: slices.Clone(c.pixels), canvas: c}
}

// Render fills a frame with the scene at a time counted in cycles.
func (s *Scene) Render(frame []byte, phase float64) {
	copy(s.canvas.pixels, s.backdrop)
	robot(&s.canvas, phase)
	s.canvas.store(frame)
}

func landscape(c *canvas) {
	c.rect(-2, -2, Width+2, 96, 0x3d8bd9, 0xd9eefa)
	c.disc(point{152, 20}, 10, 0xfff3b0, 0xffd65c)
	for _, cloud := range []point{{26, 20}, {112, 12}} {
		c.disc(cloud.at(-3, -3, 0), 6, 0xffffff, 0xffffff)
		c.disc(cloud.at(5, -1, 0), 5, 0xffffff, 0xffffff)
		c.rod(cloud.at(-11, 2, 0), cloud.at(12, 2, 0), 3.5, 0xffffff, 0xe4eef8)
	}
	peaks := func(x float64) float64 {
		return 2*math.Sin(x/4) + min(40+0.9*math.Abs(x-22), 58+0.5*math.Abs(x-84), 42+0.8*math.Abs(x-150))
	}
	c.ridge(36, 0xffffff, 0xb8c8e8, peaks)
	c.ridge(48, 0x7487b8, 0xa9c4dc, func(x float64) float64 { return max(peaks(x)-1, 52+2*math.Sin(x/2)) })
	c.ridge(70, 0x58a064, 0x2f7450, func(x float64) float64 { return 79 + 5*math.Sin(x/21+2.6) })
	c.rect(-2, 96, Width+2, 128, 0x8cc8e8, 0x3584bd)
	for i, wall := range []colour{0xf6ecd4, 0xf2c96b, 0xf6ecd4, 0xe9b3a0} {
		house(c, point{[]float64{10, 29, 147, 166}[i], 96}, wall)
	}
	c.rod(point{147, 111}, point{161, 111}, 1.6, 0x7a3b2a, 0x7a3b2a)
	c.paint(point{146, 98}, point{162, 109}, 0xffffff, 0xeef2f6, func(p point) float64 {
		return max(p.y-108.5, 0.8*(math.Abs(p.x-154)-0.6*(p.y-98)))
	})
	c.ridge(114, 0x8fca5c, 0x4d9a40, func(x float64) float64 { return 121 + 3*math.Sin(x/17+4) })
	for i, x := range []float64{7, 19, 30, 146, 158, 169} {
		petal := []colour{0xfff6e0, 0xffd23f, 0xf2607a}[i%3]
		c.disc(point{x, 131 + 6*float64(i%2)}, 2.4, petal, petal)
	}
}

func house(c *canvas, foot point, wall colour) {
	x, y := foot.x, foot.y
	c.rect(x-7, y-11, x+7, y, wall, wall)
	c.paint(point{x - 10, y - 19}, point{x + 10, y - 10}, 0xd2553f, 0xa83a2e, func(p point) float64 {
		return max(p.y-(y-10.5), 0.7*(math.Abs(p.x-x)-1.1*(p.y-(y-19))))
	})
	c.rect(x-5, y-8, x-1, y-4, 0x3c5578, 0x3c5578)
	c.rect(x+1.5, y-7, x+5, y, 0x6b4230, 0x6b4230)
}

func robot(c *canvas, phase float64) {
	const (
		shell, shellShade = 0xffa53d, 0xe2621b
		steel, steelShade = 0xf3f6fa, 0xb4c0d0
		dark, glow        = 0x1e2a44, 0x7df3ff
	)
	// Whole numbers of beats in a cycle, so that the clip loops without a jump.
	beat := func(n, offset float64) float64 { return math.Sin(2 * math.Pi * (n*phase + offset)) }
	lean := 0.025 * beat(1, 0)
	hip := point{86 + beat(1, 0), 150}

	shoulder := hip.at(-21, -44, lean)
	elbow := shoulder.at(0, 20, 0.3)
	c.rod(shoulder, elbow, 4.5, steel, steelShade)
	c.rod(elbow, elbow.at(0, 20, -0.1), 4.5, steel, steelShade)

	shoulder = hip.at(21, -44, lean)
	elbow = shoulder.at(0, 16, -1.0)
	hand := elbow.at(0, -22, 0.05+0.3*beat(4, 0))
	c.rod(shoulder, elbow, 4.5, steel, steelShade)
	c.rod(elbow, hand, 4, steel, steelShade)
	c.disc(hand, 6.5, shell, shellShade)

	neck := hip.at(0, -56, lean)
	c.box(neck, 6, 6, 1, lean, dark, dark)
	c.box(hip.at(0, -22, lean), 21, 31, 10, lean, shell, shellShade)
	c.box(hip.at(0, -32, lean), 13, 10, 3, lean, dark, dark)
	// The display on its chest is a queue that fills and drains.
	for i := range 4 {
		bar := colour(0x3b4d73)
		if float64(i) < 2+2.2*beat(3, 0.6) {
			bar = []colour{0x6ee07a, 0x6ee07a, 0xffd23f, 0xff5d5d}[i]
		}
		c.box(hip.at(-8.25+5.5*float64(i), -32, lean), 1.9, 6, 0.8, lean, bar, bar)
	}

	tilt := lean + 0.1*beat(2, 0.2)
	head := neck.at(0, -21, tilt)
	tip := head.at(0, -28, tilt)
	c.rod(head.at(0, -16, tilt), tip, 1.2, dark, dark)
	c.disc(tip, 3.5, 0xff6b6b, 0xd62f3f)
	c.box(head, 27, 6, 3, tilt, shell, shellShade)
	c.box(head, 23, 18, 10, tilt, steel, steelShade)
	c.box(head, 18, 13, 7, tilt, dark, 0x2b3c60)
	open := 4.5
	if beat(3, 0.9) > 0.985 {
		open = 1
	}
	for _, x := range []float64{-8, 8} {
		c.box(head.at(x+2*beat(2, 0.55), -3, tilt), 3.2, open, min(3.2, open), tilt, glow, glow)
	}
	for _, x := range []float64{-1, 1} {
		c.rod(head.at(0, 8.5, tilt), head.at(3*x, 8, tilt), 1.2, glow, glow)
		c.rod(head.at(3*x, 8, tilt), head.at(6*x, 6, tilt), 1.2, glow, glow)
	}
}
