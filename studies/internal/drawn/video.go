package drawn

import (
	"fmt"
	"strings"
)

// The side of a drawn picture, and the length of its clip.
const side, frames = 48, 6

func (d *drawer) video() string {
	rate := d.rate * d.between(0.2, 1.5)
	treatment := func() string { return d.treatment(rate, true, "frame-type", "alternate") }
	streams := entries(key("rate", d.bits(rate)), treatment())
	switch d.IntN(3) {
	case 0:
		streams = entries(key("rate", d.bits(rate)), d.maybe(0.7, "adapt", d.pick("tfrc", "prague")),
			d.maybe(0.7, "repair", d.pick("nack", "intra", "[nack, intra]")))
	case 1:
		object := func(name string) string { return mapping(key("name", name), key("rate", d.bits(rate/2)), treatment()) }
		streams = entries(key("objects", list(object("foreground"), object("background"))), d.maybe(0.5, "mask", d.mask()))
	}
	return entries("kind: video", streams, key("file", d.clip()), key("input", mapping(key("size", fmt.Sprint(side, "x", side)), d.maybe(0.5, "fps", "15"))),
		d.maybe(0.5, "codec", d.pick("mpeg4", "h264")), d.maybe(0.3, "size", "32x32"), d.maybe(0.5, "fps", d.pick("5", "15")),
		d.maybe(0.5, "gop", d.pick("1", "4")), d.maybe(0.3, "deadline", span(d.part(0.02, 0.5))))
}

// clip writes raw video in which a pattern drifts.
func (d *drawer) clip() string {
	var clip strings.Builder
	for frame := range frames {
		for i := range side * side {
			clip.WriteByte(byte((i%side + 3*frame) * (i/side + 1)))
		}
		clip.WriteString(strings.Repeat("\x80", side*side/2))
	}
	return d.file("yuv", clip.String())
}

// mask writes a picture whose upper half is the foreground.
func (d *drawer) mask() string {
	half := side * side / 2
	return d.file("pgm", fmt.Sprintf("P5 %d %d 255\n", side, side)+strings.Repeat("\xff", half)+strings.Repeat("\x00", half))
}
